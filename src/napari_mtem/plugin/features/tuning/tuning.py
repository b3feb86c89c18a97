"""Tuning that takes more than setting a value: profiles, calibration, fitting, bands and the region."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from napari_mtem.annotation.untouched import with_free_sliders
from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES
from napari_mtem.core.methods.paper.calibration import Reference, calibrate, reference_from_strokes
from napari_mtem.core.methods.registry import BY_NAME
from napari_mtem.core.pipeline.fit import fit_settings
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.profile import REGIONS, Profile
from napari_mtem.core.values.settings import Settings
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.profiles import load_profile, save_profile
from napari_mtem.plugin.features.review.comparison import comparison_of
from napari_mtem.plugin.features.review.correcting import mark_material
from napari_mtem.plugin.features.review.importing import choose_masks
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command


def use_method(session: Session, method: str) -> None:
    decisions = session.work.decisions.tuned(method=method)
    if BY_NAME[method].sliders == "percentiles":
        decisions = with_free_sliders(decisions)
    session.work.decide(decisions)


def use_profile(session: Session, profile: Profile) -> None:
    own_percentiles = {f"{region}_percentile": None for region in REGIONS}
    work = session.work
    work.tune(profile=profile, method="paper", limits=None, exposure=1, contour_thickness=1, **own_percentiles)


def reset(session: Session) -> None:
    work = session.work
    now = work.settings
    work.tune(settings=Settings(method=now.method, ppi=now.ppi, locate=now.locate, linked=now.linked))


def choose_profile(session: Session) -> None:
    start = session.app.last_folder
    if path := dialogs.file_to_open(session.app.canvas.window, "Load a profile", start, dialogs.PROFILES):
        use_profile(session, load_profile(path))


def store_profile(session: Session) -> None:
    """Save the profile, with the sliders' positions as its starting percentiles."""
    work = session.work
    start = (session.app.last_folder or Path.home()) / f"{file_stem(work.profile.name)}.json"
    if path := dialogs.file_to_save(session.app.canvas.window, "Save the profile", start, dialogs.PROFILES):
        save_profile(work.profile.starting_at(work.settings).replace(name=path.stem), path)
        settings = work.settings
        is_partial = settings.limits or settings.exposure != 1 or settings.contour_thickness != 1
        note = " Limits set directly, scaling and thickness are not part of a profile." if is_partial else ""
        session.app.tell(f"Saved {path}.{note}")


def _calibrate(session: Session, source: str, reference: Callable[[], Reference]) -> None:
    name = f"{session.work.name} ({source})"

    def use(profile: Profile) -> None:
        use_profile(session, profile)
        session.app.tell("Calibrated. Save the profile to use it again or with mtem segment.")

    session.submit("tune", "Calibrating", lambda _: calibrate([reference()], name), use)


def calibrate_from_files(session: Session) -> None:
    bands = session.work.with_bands().picture
    if masks := choose_masks(session, "Calibrate"):
        ink = masks[0]
        parchment = session.work.state.mask("S_P") if masks[1] is None else masks[1]
        _calibrate(session, "mask files", lambda: Reference(bands, ink, parchment))


def calibrate_from_result(session: Session) -> None:
    bands = session.work.with_bands().picture
    state = session.work.state
    _calibrate(session, "masks", lambda: Reference(bands, state.mask("S_I"), state.mask("S_P")))


def calibrate_from_strokes(session: Session) -> None:
    work = session.work
    bands = work.with_bands().picture
    strokes = work.corrections[SAMPLES].read(whole(work.state.shape))
    ink, parchment = (strokes == MATERIALS.index(name) + 1 for name in ("ink", "parchment"))
    _calibrate(session, "strokes", lambda: reference_from_strokes(bands, ink, parchment))


def fit(session: Session) -> None:
    """Move the sliders to where the result agrees best with what it is compared with."""
    pipeline = session.work.pipeline
    recipe = session.work.state.recipe
    comparison = comparison_of(session)
    if comparison is None:
        raise MtemError("Fit needs ground truth. Load it with Corrections, Compare with…, on the Review tab.")
    ink, parchment, _ = comparison.other

    def use(settings: Settings) -> None:
        if session.work.settings == recipe.settings:  # or the user has moved on
            session.work.tune(settings=settings)
            session.app.tell("The sliders are at the best positions found.")

    session.submit(
        "tune",
        "Fitting",
        lambda job: fit_settings(pipeline, recipe, ink, parchment, job),
        use,
    )


def use_pair(session: Session, first: int, last: int) -> None:
    fragment = session.work.with_bands().with_pair(first, last)

    def read(_: object) -> Fragment:
        _ = fragment.picture
        return fragment

    session.submit("bands", "Reading the bands", read, session.work.use_bands)


def set_live(session: Session, live: bool) -> None:
    session.app.live = live
    if live:
        session.computing.run()


def _flip_live(session: Session) -> None:
    set_live(session, not session.app.live)


def _show_spectra(session: Session) -> None:
    session.app.canvas.show_dock("Spectra")


def _has_many_bands(session: Session) -> bool:
    return session.work.fragment is not None and len(session.work.fragment.bands) > 1


_calibrating = partial(Command, place="Calibrate, load…")
COMMANDS = (
    Command("Reset", reset, about="Back to the method's own settings. Corrections stay.", place="Options"),
    Command(
        "Fit",
        fit,
        about="Find the best slider positions for the masks being compared.",
        place="Options",
        applies=lambda session: comparison_of(session) is not None,
    ),
    Command(
        "Live update",
        _flip_live,
        about="Segment again whenever something changes.",
        place="Options",
        is_checked=lambda session: session.app.live,
    ),
    Command("Spectra…", _show_spectra, about="How each material looks.", place="Options", applies=_has_many_bands),
    _calibrating("Load a profile…", choose_profile),
    _calibrating("Save this profile…", store_profile),
    _calibrating("Calibrate from mask files…", calibrate_from_files, starts_group=True),
    _calibrating("Calibrate from the current masks", calibrate_from_result),
    _calibrating("1. Draw strokes inside a few letters", partial(mark_material, material="ink"), starts_group=True),
    _calibrating("2. Draw strokes on bare parchment", partial(mark_material, material="parchment")),
    _calibrating("3. Calibrate from the strokes", calibrate_from_strokes),
)
