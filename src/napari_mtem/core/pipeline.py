"""Bands to masks: thresholds, two cuts and clean-up, each redone only when its inputs change."""

import threading
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from napari_mtem.core.adaptive.evidence import Evidence
from napari_mtem.core.adaptive.stages import AdaptiveStages, apply_sensitivities
from napari_mtem.core.arrays import Array, Box, Mask, relative, whole
from napari_mtem.core.bands import Bands
from napari_mtem.core.baselines import BaselineStages
from napari_mtem.core.control import UNWATCHED, Control
from napari_mtem.core.corrections import Corrections
from napari_mtem.core.diagnosis import diagnose
from napari_mtem.core.errors import MtemWarning
from napari_mtem.core.paper import PaperStages, apply_limits
from napari_mtem.core.profile import PAPER, Profile
from napari_mtem.core.region import Region, as_region, extent
from napari_mtem.core.segmentation import THRESHOLD_LAYERS, Segmentation, Thresholded
from napari_mtem.core.settings import Settings
from napari_mtem.core.stages import Stages

Outcome = TypeVar("Outcome")


class Stage(IntEnum):
    THRESHOLDS = 0
    CONTOURS = 1
    FINAL = 2


STAGE_LAYERS = {Stage.THRESHOLDS: THRESHOLD_LAYERS, Stage.CONTOURS: ("M_CC",), Stage.FINAL: ("S_I", "S_P")}


@dataclass(frozen=True)
class Recipe:
    """All that the masks depend on, besides the bands."""

    settings: Settings = field(default_factory=Settings)
    profile: Profile = PAPER
    region: Region = ()
    corrections: Corrections = field(default_factory=Corrections)

    def key(self, stage: Stage) -> tuple[Hashable, ...]:
        """Equal keys give equal masks at this stage."""
        s = self.settings
        key: tuple[Hashable, ...] = (s.method, self.region)
        if s.method == "paper":
            key += (self.profile.limits(s),)
        elif s.method == "adaptive":
            key += (s.parchment_sensitivity, s.ink_sensitivity, s.contour_sensitivity)
        if stage >= Stage.CONTOURS:
            key += (*(self.corrections[layer] for layer in THRESHOLD_LAYERS), s.smoothness, s.clean_contours)
        if stage >= Stage.FINAL:
            key += (s.solver, s.clean_up)
        return key


class _Workspace:
    """The methods on one region of the bands."""

    def __init__(self, bands: Bands, region: Region) -> None:
        self.region = region
        self.box, self.inside = extent(region, bands.shape)
        self.bands = bands.crop(self.box) if region else bands
        self.adaptive = AdaptiveStages(self.bands, self.inside)

    def stages(self, method: str) -> Stages:
        if method == "adaptive":
            return self.adaptive
        return (PaperStages if method == "paper" else BaselineStages)(self.bands, self.inside)


class Pipeline:
    """Runs recipes on one pair of bands, from any thread. The masks that it returns are read-only."""

    def __init__(self, bands: Bands) -> None:
        self.bands = bands
        self._workspace = _Workspace(bands, ())
        self._outcomes: dict[str, tuple[Hashable, Any]] = {}
        self._running = threading.Lock()

    def run(
        self, recipe: Recipe, until: Stage = Stage.FINAL, control: Control = UNWATCHED
    ) -> dict[str, Mask]:
        """The masks up to a stage, each without the corrections to its own layer."""
        with self._running:
            workspace = self._on(recipe.region)
            masks = self._run(workspace, recipe, until, control)
            return {name: self._framed(workspace, mask) for name, mask in masks.items()}

    def _run(self, workspace: _Workspace, recipe: Recipe, until: Stage, control: Control) -> dict[str, Mask]:
        settings, stages = recipe.settings, workspace.stages(recipe.settings.method)

        def step(title: str, share: float, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
            if title not in self._outcomes or self._outcomes[title][0] != key:
                control.report(title, share)
                self._outcomes.pop(title, None)
                self._outcomes[title] = key, compute()
            return self._outcomes[title][1]

        def threshold() -> Thresholded:
            limits = recipe.profile.limits(settings)
            return Thresholded(*map(stages.within, stages.threshold(settings, limits, control)))

        thresholded = step("Thresholds", 0.0, recipe.key(Stage.THRESHOLDS), threshold)
        masks = thresholded._asdict()
        if until == Stage.THRESHOLDS:
            return masks
        given = Thresholded(
            *(stages.within(recipe.corrections[name].applied(masks[name], workspace.box)) for name in masks)
        )
        key = recipe.key(Stage.CONTOURS)
        first = step("Stage 1", 0.5, key, lambda: stages.first_cut(given, settings, control))
        masks["M_CC"] = first.contours
        if until == Stage.CONTOURS:
            return masks
        key += (settings.solver,)
        final = step("Stage 2", 0.65, key, lambda: stages.second_cut(given, first, settings, control))
        if settings.clean_up:
            final = step("Clean-up", 0.95, key, lambda: tuple(map(stages.within, stages.clean_up(*final))))
        masks["S_I"], masks["S_P"] = final
        return masks

    def evidence(self, region: Region, control: Control = UNWATCHED) -> tuple[Box, Mask | None, Evidence]:
        """The region's box and mask, and the adaptive method's belief in that box."""
        with self._running:
            workspace = self._on(region)
            return workspace.box, workspace.inside, workspace.adaptive.evidence(control)

    def preview(self, recipe: Recipe, view: Box, step: int) -> Thresholded | None:
        """The thresholds at every `step`-th pixel of `view`, at once. None if that needs long work first."""
        workspace, settings = self._workspace, recipe.settings
        evidence = workspace.adaptive.known_evidence
        usable = settings.method == "paper" or (settings.method == "adaptive" and evidence is not None)
        if workspace.region != recipe.region or not usable:
            return None
        # The part of the view's lattice that lies in the region's box, in that box's coordinates.
        lattice = [np.arange(side.start, side.stop, step) for side in view]
        first_row, end_row = np.searchsorted(lattice[0], (workspace.box[0].start, workspace.box[0].stop))
        first_column, end_column = np.searchsorted(
            lattice[1], (workspace.box[1].start, workspace.box[1].stop)
        )
        seen = relative(view, workspace.box)
        picked = (
            slice(seen[0].start + first_row * step, max(seen[0].stop, 0), step),
            slice(seen[1].start + first_column * step, max(seen[1].stop, 0), step),
        )
        masks = np.zeros((3, *map(len, lattice)), bool)
        if first_row < end_row and first_column < end_column:
            if settings.method == "paper":
                bands = workspace.bands.crop(picked)
                part = apply_limits(bands.first, bands.difference, recipe.profile.limits(settings))
            elif evidence is not None:
                part = apply_sensitivities(Evidence(*(odds[picked] for odds in evidence)), settings)
            for mask, values in zip(masks, part, strict=True):
                inside = workspace.inside
                mask[first_row:end_row, first_column:end_column] = (
                    values if inside is None else values & inside[picked]
                )
        return Thresholded(*masks)

    def _on(self, region: Region) -> _Workspace:
        if self._workspace.region != region:
            self._workspace = _Workspace(self.bands, region)
        return self._workspace

    def _framed(self, workspace: _Workspace, mask: Mask) -> Mask:
        if workspace.box != whole(self.bands.shape):
            frame = np.zeros(self.bands.shape, bool)
            frame[workspace.box] = mask
            mask = frame
        mask.flags.writeable = False
        return mask


def segmentation_of(masks: dict[str, Mask], notes: tuple[str, ...]) -> Segmentation:
    other = Thresholded(*(masks[name] for name in THRESHOLD_LAYERS)).other
    return Segmentation(**{name: mask.copy() for name, mask in masks.items()}, M_O=other, warnings=notes)


def segment(
    first: Array,
    last: Array,
    method: str | None = None,
    *,
    profile: Profile = PAPER,
    settings: Settings | None = None,
    region: Any = (),
    **options: Any,
) -> Segmentation:
    """Segment a fragment from the raw values of its first and last band.

    `method` and `options` override fields of `settings`. `region` is a list of polygons of (row, column)
    corners. Doubts about the result are in its `warnings`; those with a known cause are also warned.
    """
    settings = (settings or Settings()).replace(**options, **({"method": method} if method else {}))
    bands = Bands(first, last)
    masks = Pipeline(bands).run(Recipe(settings, profile, as_region(region)))
    problems = diagnose(bands, settings, profile, masks)
    for problem in problems:
        if problem.remedy is not None:
            warnings.warn(problem.text, MtemWarning, stacklevel=2)
    return segmentation_of(masks, tuple(problem.text for problem in problems))
