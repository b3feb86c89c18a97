"""Bands to masks: thresholds, two cuts and clean-up, each redone only when its inputs change."""

import threading
import time
import warnings
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.doubt import STEP, belief_of, box_for_doubts
from napari_mtem.core.methods.belief import BeliefReader, Evidence
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.methods.teaching.model import Adjustment
from napari_mtem.core.methods.teaching.tutor import Tutor
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.diagnosis import Seen, diagnose
from napari_mtem.core.pipeline.recipe import Recipe, Stage
from napari_mtem.core.pipeline.scope import Scope
from napari_mtem.core.values.arrays import Array, Box, Mask, around, every, overlap, relative, whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.errors import MtemWarning
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import as_region
from napari_mtem.core.values.segmentation import (
    FINAL_LAYERS,
    THRESHOLD_LAYERS,
    Segmentation,
    Thresholded,
    segmentation_of,
)
from napari_mtem.core.values.settings import Settings

Outcome = TypeVar("Outcome")
_Outcomes = dict[str, tuple[tuple[Hashable, ...], Any, float]]  # of each step: its key, its outcome and its seconds
_Parts = list[tuple[Box, Stages]]


def _lattice(view: slice, scope: slice, step: int) -> tuple[slice, slice]:
    """Return, along one axis, the view's every `step`-th pixel that is in scope: by its rank, and within the scope."""
    points = np.arange(view.start, view.stop, step) - scope.start
    first, end = np.searchsorted(points, (0, scope.stop - scope.start)).tolist()
    if first == end:
        return slice(0, 0), slice(0, 1)  # one pixel, which broadcasts to none
    return slice(first, end), slice(int(points[first]), int(points[end - 1]) + 1, step)


class Pipeline:
    """What runs recipes on one picture, from any thread. Never write to the masks that it returns."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self._scope = Scope(picture, Recipe())
        self._outcomes: _Outcomes = {}
        self._running = threading.Lock()

    def run(self, recipe: Recipe, until: Stage = Stage.FINAL, control: Control = UNWATCHED) -> dict[str, Mask]:
        """Return the masks of `boxed` at the frame's full size."""
        return {name: mask[whole(mask.shape)] for name, mask in self.boxed(recipe, until, control).items()}

    def boxed(self, recipe: Recipe, until: Stage = Stage.FINAL, control: Control = UNWATCHED) -> dict[str, Boxed]:
        """Return the masks up to a stage, each without the corrections to its own layer."""
        with self._running:
            scope = self._on(recipe)
            return self._run(scope.stages(recipe), scope.box, recipe, until, control, self._outcomes)

    def run_on(self, recipe: Recipe, box: Box) -> tuple[Box, dict[str, Mask]] | None:
        """Return an estimate of the masks, as if the part of `box` in the region were all.

        It waits for no other run.
        """
        scope = self._at_hand(recipe)
        part = overlap(box, scope.box)
        if part is None or (recipe.teaching_key and scope is not self._scope):  # teaching needs all of the scope read
            return None
        inside = None if scope.inside is None else scope.inside[relative(part, scope.box)]
        stages = recipe.method.rough_stages(self.picture.crop(part), inside) or scope.belief(recipe).part(part)
        masks = self._run(stages, part, recipe, Stage.FINAL, UNWATCHED, {})
        return part, {name: masks[name][part] for name in FINAL_LAYERS}

    def _run(
        self, stages: Stages, box: Box, recipe: Recipe, until: Stage, control: Control, outcomes: _Outcomes
    ) -> dict[str, Boxed]:
        settings, shape = recipe.settings, self.picture.shape

        def step(title: str, share: float, key: tuple[Hashable, ...], compute: Callable[[], Outcome]) -> Outcome:
            if title not in outcomes or outcomes[title][0] != key:
                control.report(title, share)
                outcomes.pop(title, None)
                began = time.perf_counter()
                outcomes[title] = key, compute(), time.perf_counter() - began
            return outcomes[title][1]

        def joined(names: Sequence[str], parts: _Parts, found: Sequence[Sequence[Mask]]) -> dict[str, Boxed]:
            pairs = list(zip(parts, found, strict=True))
            return {
                name: Boxed.of_parts(shape, ((place, part.within(each[n])) for (place, part), each in pairs))
                for n, name in enumerate(names)
            }

        def threshold() -> tuple[dict[str, Boxed], list[tuple[Box, Thresholded]]]:
            limits, parts = recipe.profile.limits(settings), stages.parts(box, (), control)
            found = [part.threshold(settings, limits, control) for _, part in parts]
            return joined(THRESHOLD_LAYERS, parts, found), [(p, own) for (p, _), own in zip(parts, found, strict=True)]

        def thresholded(name: str, place: Box) -> Mask:
            """Return the thresholds of one part.

            The joined masks are trimmed, so to take a part from those would copy it.
            """
            own = next((own for known, own in untrimmed if known == place), None)
            return getattr(own, name) if own else masks[name][place]

        masks, untrimmed = step("Thresholds", 0.0, recipe.key(Stage.THRESHOLDS), threshold)
        masks = dict(masks)
        if until == Stage.THRESHOLDS:
            return masks
        edits = {name: recipe.corrections[name] for name in THRESHOLD_LAYERS}
        parts = stages.parts(box, (tile for each in edits.values() for tile in each.boxes(shape)), control)
        given = [
            (
                part,
                Thresholded(
                    *(part.within(each.applied(thresholded(name, place), place)) for name, each in edits.items())
                ),
            )
            for place, part in parts
        ]
        key = recipe.key(Stage.CONTOURS)
        firsts = step("Stage 1", 0.5, key, lambda: [part.first_cut(own, settings, control) for part, own in given])
        masks |= joined(["M_CC"], parts, firsts)
        if until == Stage.CONTOURS:
            return masks
        key += (settings.solver,)
        begun = list(zip(given, firsts, strict=True))
        finals = step(
            "Stage 2",
            0.65,
            key,
            lambda: [part.second_cut(own, first, settings, control) for (part, own), first in begun],
        )
        if settings.clean_up:
            raw = list(zip(parts, finals, strict=True))
            finals = step("Clean-up", 0.95, key, lambda: [part.clean_up(*final) for (_, part), final in raw])
        return masks | joined(FINAL_LAYERS, parts, finals)

    def seconds_of(self, recipe: Recipe, stage: Stage) -> float | None:
        """Return how long one of a recipe's two cuts took; None if it was not the last to be run here."""
        key, _, seconds = self._outcomes.get(f"Stage {stage.value}", ((), None, 0))
        return seconds if key and key == recipe.key(stage)[: len(key)] else None

    def box_of(self, recipe: Recipe) -> Box:
        """Return the box around a recipe's region."""
        return self._at_hand(recipe).box

    def odds(self, recipe: Recipe, control: Control = UNWATCHED) -> tuple[Box, Mask | None, Boxed]:
        """Return the region's box and mask, and the method's belief in that box."""
        with self._running:
            scope = self._on(recipe)
            return scope.box, scope.inside, scope.belief(recipe).odds(control)

    def belief(
        self, recipe: Recipe, wanted: Box | None, control: Control = UNWATCHED
    ) -> tuple[Box, Mask | None, Array]:
        """Return a box, the region's mask in it, and there the mean of several readings that `doubt.belief_of` gives.

        The box holds all of the region that may be a sheet, and what is `wanted`. The rest is surely background.
        """
        with self._running:
            scope = self._on(recipe)
            odds = scope.belief(recipe).odds(control)
        # Outside the lock, so that a slider need not wait for it.
        box = box_for_doubts(around([odds.box, wanted]), scope.box)
        inside = None if scope.inside is None else scope.inside[relative(box, scope.box)]
        return box, inside, belief_of(odds[every(STEP, box)], scope.reading_differences(box, control))

    def evidence_in(self, recipe: Recipe, box: Box) -> Evidence:
        """Return the belief in a small box.

        It waits neither for a run that is under way, nor for a lesson to be learned.
        """
        return Evidence(*self._at_hand(recipe).belief_at_hand(recipe).odds_in(box)[box])

    def reader(self, recipe: Recipe) -> BeliefReader:
        """Return the recipe's reader, without anything that was taught."""
        return self._at_hand(recipe).network.reader()

    def brightness(self, recipe: Recipe, box: Box) -> Array:
        """Return the brightness that clicks and brushes follow.

        It has the lasting marks that the network is not shown.
        """
        plan = recipe.source.plan(self.picture)
        if plan and plan.drops_lasting_marks and plan.best_band is not None:
            return self.picture.positive.read(plan.best_band)[box]
        return self.reader(recipe).brightness(box)

    def tutor(self, recipe: Recipe, control: Control = UNWATCHED) -> Tutor:
        with self._running:
            scope = self._on(recipe)
        return scope.tutor(control)

    def adjustment(self, recipe: Recipe) -> Adjustment | None:
        """Return the adjustment of a recipe that has just been run."""
        return self._at_hand(recipe).adjustment(recipe)

    def seen(self, recipe: Recipe) -> Seen | None:
        """Return what the network has seen of the picture, or None if something else reads it."""
        plan = recipe.source.plan(self.picture) if recipe.method.has_belief else None
        if plan is None:
            return None
        scope = self._at_hand(recipe)
        return Seen(
            scope.belief_at_hand(recipe).confidence(self.picture.overview.is_on_stone),
            plan.drops_lasting_marks,
            recipe.is_model_chosen and scope.leaves_model_out(recipe),
            self.picture.is_negative,
        )

    def _at_hand(self, recipe: Recipe) -> Scope:
        scope = self._scope
        return scope if scope.key == recipe.scope_key else Scope(self.picture, recipe)

    def preview(self, recipe: Recipe, view: Box, step: int) -> Thresholded | None:
        """Return the thresholds at every `step`-th pixel of `view`, at once. None if that needs long work first."""
        scope, settings = self._scope, recipe.settings
        if scope.key != recipe.scope_key:
            return None
        in_view, in_scope = zip(*map(_lattice, view, scope.box, (step, step)), strict=True)
        part = scope.stages(recipe).preview(settings, recipe.profile.limits(settings), in_scope)
        if part is None or (not recipe.region and scope.inside is None):
            return part
        masks = np.zeros((3, *(len(range(side.start, side.stop, step)) for side in view)), bool)
        for mask, values in zip(masks, part, strict=True):
            mask[in_view] = values if scope.inside is None else values & scope.inside[in_scope]
        return Thresholded(*masks)

    def _on(self, recipe: Recipe) -> Scope:
        if self._scope.key != recipe.scope_key:
            self._scope = Scope(self.picture, recipe)
        return self._scope


def located(picture: Picture, recipe: Recipe) -> Recipe:
    """Return the recipe with a region to start from."""
    return replace(recipe, region=picture.region if recipe.source.leaves_out_furniture else ())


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
    """Segment two bands, and return a `Segmentation`.

    Parameters
    ----------
    first, last : ndarray
        Raw values. `first` may be None.
    method : str, optional
        It overrides the method of `settings`.
    profile : optional
        The paper method's percentiles, from `load_profile`.
    settings : Settings, optional
        How to segment.
    region : list, optional
        Polygons of (row, column) corners, outside which all is background.
    **options
        Fields that override those of `settings`.
    """
    picture = Picture(first, last)
    settings = (settings or Settings()).replace(**options, **({"method": method} if method else {}))
    pipeline, recipe = Pipeline(picture), Recipe(settings, profile, as_region(region))
    masks = pipeline.boxed(recipe)
    problems = diagnose(picture, settings, profile, masks, pipeline.seen(recipe))
    for problem in problems:
        if problem.remedy is not None:
            warnings.warn(problem.text, MtemWarning, stacklevel=2)
    return segmentation_of(masks, tuple(problem.text for problem in problems))
