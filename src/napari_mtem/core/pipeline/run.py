"""Bands to masks: thresholds, two cuts and clean-up, each redone only when its inputs change."""

import threading
import warnings
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.doubt import belief_of
from napari_mtem.core.methods.adaptive.approach import approach_to
from napari_mtem.core.methods.adaptive.overview import overview_of
from napari_mtem.core.methods.adaptive.places import region_around
from napari_mtem.core.methods.belief import Evidence, Reader
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.methods.teaching.model import Adjustment
from napari_mtem.core.methods.teaching.tutor import Tutor
from napari_mtem.core.pipeline.diagnosis import Seen, diagnose
from napari_mtem.core.pipeline.recipe import Recipe, Stage
from napari_mtem.core.pipeline.scope import Scope
from napari_mtem.core.values.arrays import Array, Box, Mask, in_threads, overlap, relative, whole
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.cube import Cube
from napari_mtem.core.values.errors import MtemWarning
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import as_region
from napari_mtem.core.values.segmentation import THRESHOLD_LAYERS, Segmentation, Thresholded
from napari_mtem.core.values.settings import Settings

Outcome = TypeVar("Outcome")
_Outcomes = dict[str, tuple[Hashable, Any]]  # of each step, with its key


def _lattice(view: slice, scope: slice, step: int) -> tuple[slice, slice]:
    """Along one axis, the view's every `step`-th pixel that is in scope: by its rank, and within the scope."""
    points = np.arange(view.start, view.stop, step) - scope.start
    first, end = np.searchsorted(points, (0, scope.stop - scope.start)).tolist()
    if first == end:
        return slice(0, 0), slice(0, 1)  # one pixel, which broadcasts to none
    return slice(first, end), slice(int(points[first]), int(points[end - 1]) + 1, step)


class Pipeline:
    """Runs recipes on one pair of bands, from any thread. The masks that it returns are read-only."""

    def __init__(self, bands: Bands, cube: Cube | None = None) -> None:
        self.bands, self.cube = bands, cube or Cube.of(bands)
        self._scope = Scope(bands, self.cube, Recipe())
        self._outcomes: _Outcomes = {}
        self._running = threading.Lock()

    def run(self, recipe: Recipe, until: Stage = Stage.FINAL, control: Control = UNWATCHED) -> dict[str, Mask]:
        """The masks up to a stage, each without the corrections to its own layer."""
        with self._running:
            scope = self._on(recipe)
            masks = self._run(scope.stages(recipe), scope.box, recipe, until, control, self._outcomes)
            return {name: self._framed(scope, mask) for name, mask in masks.items()}

    def run_on(self, recipe: Recipe, box: Box) -> tuple[Box, dict[str, Mask]] | None:
        """An estimate of the masks, as if the part of `box` in the region were all. It waits for no other run."""
        scope = self._at_hand(recipe)
        part = overlap(box, scope.box)
        if part is None or (recipe.teaching_key and scope is not self._scope):  # teaching needs all of the scope read
            return None
        inside = None if scope.inside is None else scope.inside[relative(part, scope.box)]
        stages = recipe.method.rough_stages(self.bands.crop(part), inside) or scope.belief(recipe).part(
            self.bands, part, inside
        )
        return part, self._run(stages, part, recipe, Stage.FINAL, UNWATCHED, {})

    @staticmethod
    def _run(
        stages: Stages, box: Box, recipe: Recipe, until: Stage, control: Control, outcomes: _Outcomes
    ) -> dict[str, Mask]:
        settings = recipe.settings

        def step(title: str, share: float, key: Hashable, compute: Callable[[], Outcome]) -> Outcome:
            if title not in outcomes or outcomes[title][0] != key:
                control.report(title, share)
                outcomes.pop(title, None)
                outcomes[title] = key, compute()
            return outcomes[title][1]

        def threshold() -> Thresholded:
            limits = recipe.profile.limits(settings)
            return Thresholded(*map(stages.within, stages.threshold(settings, limits, control)))

        thresholded = step("Thresholds", 0.0, recipe.key(Stage.THRESHOLDS), threshold)
        masks = thresholded._asdict()
        if until == Stage.THRESHOLDS:
            return masks
        given = Thresholded(*(stages.within(recipe.corrections[name].applied(masks[name], box)) for name in masks))
        key = recipe.key(Stage.CONTOURS)
        first = step("Stage 1", 0.5, key, lambda: stages.first_cut(given, settings, control))
        masks["M_CC"] = first.contours
        if until == Stage.CONTOURS:
            return masks
        key += (settings.solver,)
        final = step("Stage 2", 0.65, key, lambda: stages.second_cut(given, first, settings, control))
        if settings.clean_up:
            final = step("Clean-up", 0.95, key, lambda: stages.clean_up(*final))
        masks["S_I"], masks["S_P"] = map(stages.within, final)
        return masks

    def evidence(self, recipe: Recipe, control: Control = UNWATCHED) -> tuple[Box, Mask | None, Evidence]:
        """The region's box and mask, and the method's belief in that box."""
        with self._running:
            scope = self._on(recipe)
            return scope.box, scope.inside, scope.belief(recipe).evidence(control)

    def belief(self, recipe: Recipe, control: Control = UNWATCHED) -> tuple[Box, Mask | None, Array]:
        """As `evidence`, but the mean of several readings, as `doubt.belief_of` gives it."""
        with self._running:
            scope = self._on(recipe)
            evidence = scope.belief(recipe).evidence(control)
        # Outside the lock, so that a slider need not wait for it.
        return scope.box, scope.inside, belief_of(evidence, scope.second_thoughts(control))

    def evidence_in(self, recipe: Recipe, box: Box) -> Evidence:
        """The belief in a small box. It waits neither for a run that is under way, nor for a lesson to be learned."""
        return self._at_hand(recipe).belief_at_hand(recipe).evidence_in(box)

    def reader(self, recipe: Recipe) -> Reader:
        """Untaught."""
        return self._at_hand(recipe).network.reader()

    def tutor(self, recipe: Recipe, control: Control = UNWATCHED) -> Tutor:
        with self._running:
            scope = self._on(recipe)
        return scope.tutor(control)

    def adjustment(self, recipe: Recipe) -> Adjustment | None:
        """That of a recipe which has just been run."""
        return self._at_hand(recipe).adjustment(recipe)

    def seen(self, recipe: Recipe) -> Seen | None:
        """None unless it is the network that reads the picture."""
        if not recipe.method.has_belief or recipe.old_model:
            return None
        bands, cube, scope = self.bands, self.cube, self._at_hand(recipe)
        return Seen(
            overview_of(bands, cube).marked_pixels(scope.box),
            approach_to(bands, cube, recipe.settings.ppi).drops_lasting_marks,
            recipe.method.insists_on_model and scope.leaves_model_out(recipe),
        )

    def _at_hand(self, recipe: Recipe) -> Scope:
        scope = self._scope
        return scope if scope.key == recipe.scope_key else Scope(self.bands, self.cube, recipe)

    def preview(self, recipe: Recipe, view: Box, step: int) -> Thresholded | None:
        """The thresholds at every `step`-th pixel of `view`, at once. None if that needs long work first."""
        scope, settings = self._scope, recipe.settings
        if scope.key != recipe.scope_key:
            return None
        in_view, in_scope = zip(*map(_lattice, view, scope.box, (step, step)), strict=True)
        part = scope.stages(recipe).preview(settings, recipe.profile.limits(settings), in_scope)
        if part is None or not recipe.region:
            return part
        masks = np.zeros((3, *(len(range(side.start, side.stop, step)) for side in view)), bool)
        for mask, values in zip(masks, part, strict=True):
            mask[in_view] = values if scope.inside is None else values & scope.inside[in_scope]
        return Thresholded(*masks)

    def _on(self, recipe: Recipe) -> Scope:
        if self._scope.key != recipe.scope_key:
            self._scope = Scope(self.bands, self.cube, recipe)
        return self._scope

    def _framed(self, scope: Scope, mask: Mask) -> Mask:
        if scope.box != whole(self.bands.shape):
            frame = np.zeros(self.bands.shape, bool)
            frame[scope.box] = mask
            mask = frame
        mask.flags.writeable = False
        return mask


def located(bands: Bands, cube: Cube, recipe: Recipe) -> Recipe:
    """With a region to start from. Old models were taught on whole pictures, and get them whole."""
    is_wanted = recipe.settings.locate and not recipe.old_model
    return replace(recipe, region=region_around(bands, cube, recipe.settings.ppi) if is_wanted else ())


def segmentation_of(masks: dict[str, Mask], notes: tuple[str, ...]) -> Segmentation:
    other = Thresholded(*(masks[name] for name in THRESHOLD_LAYERS)).other
    copies = dict(zip(masks, in_threads(np.copy, masks.values()), strict=True))
    return Segmentation(**copies, M_O=other, warnings=notes)


def segment(
    first: Array | None,
    last: Array,
    method: str | None = None,
    *,
    profile: Profile = PAPER,
    settings: Settings | None = None,
    region: Any = (),
    **options: Any,
) -> Segmentation:
    """Segment a fragment from the raw values of its first and last band. `first` is None for a lone picture.

    `method` and `options` override fields of `settings`. `region` is a list of polygons of (row, column)
    corners. Doubts about the result are in its `warnings`; those with a known cause are also warned.
    """
    bands = Bands(first, last)
    settings = (settings or Settings()).replace(**options, **({"method": method} if method else {}))
    pipeline, recipe = Pipeline(bands), Recipe(settings, profile, as_region(region))
    masks = pipeline.run(recipe)
    problems = diagnose(bands, settings, profile, masks, pipeline.seen(recipe))
    for problem in problems:
        if problem.remedy is not None:
            warnings.warn(problem.text, MtemWarning, stacklevel=2)
    return segmentation_of(masks, tuple(problem.text for problem in problems))
