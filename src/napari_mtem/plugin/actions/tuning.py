"""Tuning that takes more than setting a value: profiles, calibration, fitting, bands and the region."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES
from napari_mtem.core.frames.locate import locate_fragment
from napari_mtem.core.methods.paper.calibration import Reference, calibrate, reference_from_strokes
from napari_mtem.core.methods.paper.profile import REGIONS, Profile
from napari_mtem.core.pipeline.fit import fit_settings
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.segmentation import BACKGROUND, INK
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.profiles import load_profile, save_profile, shipped_profiles
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.state.session import Session

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace


class Tuner:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._runner = workspace, workspace.runner
        self._profiles = list(shipped_profiles().values())

    @property
    def profiles(self) -> list[Profile]:
        """The shipped ones, and all that this window has used."""
        current = self._workspace.current
        if current and current.work.profile not in self._profiles:
            self._profiles.append(current.work.profile)
        return self._profiles

    def use_profile(self, profile: Profile, session: Session | None = None) -> None:
        own_percentiles = {f"{region}_percentile": None for region in REGIONS}
        work = (session or self._workspace.session).work
        work.tune(profile=profile, method="paper", limits=None, exposure=1, contour_thickness=1, **own_percentiles)

    def reset(self) -> None:
        work = self._workspace.session.work
        now = work.settings
        work.tune(settings=Settings(method=now.method, ppi=now.ppi, locate=now.locate))

    def load_profile(self) -> None:
        start = self._workspace.opener.last_folder
        if path := dialogs.file_to_open(self._workspace.window, "Load a profile", start, dialogs.PROFILES):
            self.use_profile(load_profile(path))

    def save_profile(self) -> None:
        """With the sliders' positions as its starting percentiles."""
        work = self._workspace.session.work
        start = (self._workspace.opener.last_folder or Path.home()) / f"{file_stem(work.profile.name)}.json"
        if path := dialogs.file_to_save(self._workspace.window, "Save the profile", start, dialogs.PROFILES):
            now = {f"{region}_percentile": work.profile.percentile(region, work.settings) for region in REGIONS}
            save_profile(work.profile.replace(name=path.stem, **now), path)
            settings = work.settings
            is_partial = settings.limits or settings.exposure != 1 or settings.contour_thickness != 1
            note = " Limits set directly, scaling and thickness are not part of a profile." if is_partial else ""
            self._workspace.tell(f"Saved {path}.{note}")

    def _calibrate(self, source: str, reference: Callable[[], Reference]) -> None:
        session = self._workspace.session
        name = f"{session.work.name} ({source})"

        def use(profile: Profile) -> None:
            self.use_profile(profile, session)
            self._workspace.tell("Calibrated. Save the profile to use it again or with mtem segment.")

        self._runner.submit((session, "tune"), "Calibrating", lambda _: calibrate([reference()], name), use)

    def calibrate_from_files(self) -> None:
        bands = self._workspace.session.work.with_bands().used
        if masks := self._workspace.saver.choose_masks("Calibrate"):
            self._calibrate("mask files", lambda: Reference(bands, *masks))

    def calibrate_from_result(self) -> None:
        session = self._workspace.session
        bands, state = session.work.with_bands().used, session.work.state
        self._calibrate("masks", lambda: Reference(bands, state.mask("S_I"), state.mask("S_P")))

    def calibrate_from_strokes(self) -> None:
        work = self._workspace.session.work
        bands, strokes = work.with_bands().used, work.corrections[SAMPLES].read(whole(work.state.shape))
        ink, parchment = (strokes == MATERIALS.index(name) + 1 for name in ("ink", "parchment"))
        self._calibrate("strokes", lambda: reference_from_strokes(bands, ink, parchment))

    def fit(self) -> None:
        session = self._workspace.session
        truth, pipeline, recipe = session.truth, session.work.pipeline, session.work.state.recipe
        if truth is None:
            raise MtemError("Fit needs ground truth. Load it on the Save tab.")

        def use(settings: Settings) -> None:
            if session.work.settings == recipe.settings:  # or the user has moved on
                session.work.tune(settings=settings)
                self._workspace.tell("The sliders are at the best positions found.")

        self._runner.submit(
            (session, "tune"),
            "Fitting",
            lambda job: fit_settings(pipeline, recipe, truth == INK, truth != BACKGROUND, job),
            use,
        )

    def use_pair(self, first: int, last: int) -> None:
        session = self._workspace.session
        fragment = session.work.with_bands().with_pair(first, last)

        def read(_: object) -> Fragment:
            _ = fragment.used
            return fragment

        self._runner.submit((session, "bands"), "Reading the bands", read, session.work.use_bands)

    def find_fragment(self) -> None:
        session = self._workspace.session
        bands, ppi = session.work.with_bands().used, session.work.settings.ppi

        def use(region: Region) -> None:
            session.work.tune(region=region or None, locate=True)
            if not region:
                self._workspace.tell("No colour bar, ruler or label was found that needs leaving out.")

        self._runner.submit((session, "tune"), "Finding the fragment", lambda _: locate_fragment(bands, ppi), use)
