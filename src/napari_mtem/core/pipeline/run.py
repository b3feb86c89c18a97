"""Bands to masks: thresholds, two cuts and clean-up, each redone only when its inputs change."""

import threading
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import chain
from typing import Any, TypeVar

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.editing.doubt import belief_of
from napari_mtem.core.methods.adaptive.approach import approach_to
from napari_mtem.core.methods.adaptive.overview import overview_of
from napari_mtem.core.methods.adaptive.places import region_around
from napari_mtem.core.methods.adaptive.reading import NetworkReader
from napari_mtem.core.methods.belief import BeliefStages, Evidence, Reader
from napari_mtem.core.methods.learned.model import Model
from napari_mtem.core.methods.learned.page import Pages
from napari_mtem.core.methods.learned.reading import PageReader
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.registry import method_of
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.pipeline.diagnosis import Seen, diagnose
from napari_mtem.core.values.arrays import Array, Box, Mask, in_threads, overlap, relative, whole
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.cube import Cube
from napari_mtem.core.values.errors import MtemWarning
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.core.values.region import Region, as_region, extent
from napari_mtem.core.values.segmentation import THRESHOLD_LAYERS, Segmentation, Thresholded
from napari_mtem.core.values.settings import Settings

Outcome = TypeVar("Outcome")
_Outcomes = dict[str, tuple[Hashable, Any]]  # of each step, with its key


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
    model: Model | None = None  # of the learned method, once it has been taught

    @property
    def method(self) -> Method:
        return method_of(self.settings)

    @property
    def model_in_use(self) -> Model | None:
        """Until it is taught, the learned method reads as the adaptive one does."""
        return self.model if self.method.learns else None

    @property
    def scope_key(self) -> Hashable:
        """What the network's evidence depends on."""
        if self.model_in_use:
            return self.region, self.model_in_use.key
        return self.region, self.settings.ppi, self.settings.locate

    def key(self, stage: Stage) -> tuple[Hashable, ...]:
        """Equal keys give equal masks at this stage."""
        s = self.settings
        key: tuple[Hashable, ...] = (s.method, self.region, *self.method.key(s, self.profile))
        if self.method.has_belief:
            key += (self.scope_key,)
        if stage >= Stage.CONTOURS:
            key += (*(self.corrections[layer] for layer in THRESHOLD_LAYERS), s.smoothness, s.clean_contours)
        if stage >= Stage.FINAL:
            key += (s.solver, s.clean_up)
        return key


class _Scope:
    """The methods on one region of the bands."""

    def __init__(self, bands: Bands, recipe: Recipe, make_reader: Callable[[Control], Reader]) -> None:
        self.key = recipe.scope_key
        self.box, self.inside = extent(recipe.region, bands.shape)
        self.bands = bands.crop(self.box) if recipe.region else bands
        self.network = BeliefStages(bands, self.box, self.inside, make_reader)
        self.belief: Array | None = None

    def stages(self, method: Method) -> Stages:
        return method.stages(self.bands, self.inside, self.network)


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
        self.bands, self.pages = bands, Pages(cube or Cube.of(bands))
        self._scope = self._new_scope(Recipe())
        self._outcomes: _Outcomes = {}
        self._running = threading.Lock()

    def run(self, recipe: Recipe, until: Stage = Stage.FINAL, control: Control = UNWATCHED) -> dict[str, Mask]:
        """The masks up to a stage, each without the corrections to its own layer."""
        with self._running:
            scope = self._on(recipe)
            masks = self._run(scope.stages(recipe.method), scope.box, recipe, until, control, self._outcomes)
            return {name: self._framed(scope, mask) for name, mask in masks.items()}

    def run_on(self, recipe: Recipe, box: Box) -> tuple[Box, dict[str, Mask]] | None:
        """An estimate of the masks, as if the part of `box` in the region were all. It waits for no other run."""
        scope = self._at_hand(recipe)
        part = overlap(box, scope.box)
        if part is None:
            return None
        inside = None if scope.inside is None else scope.inside[relative(part, scope.box)]
        stages = recipe.method.rough_stages(self.bands.crop(part), inside) or scope.network.part(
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
            return scope.box, scope.inside, scope.network.evidence(control)

    def belief(self, recipe: Recipe, control: Control = UNWATCHED) -> tuple[Box, Mask | None, Array]:
        """As `evidence`, but the mean of several readings, as `doubt.belief_of` gives it."""
        with self._running:
            scope = self._on(recipe)
            evidence = scope.network.evidence(control)
        if scope.belief is None:  # outside the lock, so that a slider need not wait for it
            scope.belief = belief_of(chain([evidence], scope.network.reader().other_readings(scope.box, control)))
        return scope.box, scope.inside, scope.belief

    def evidence_in(self, recipe: Recipe, box: Box) -> Evidence:
        """The belief in a small box. It does not wait for a run that is under way."""
        return self._at_hand(recipe).network.evidence_in(box)

    def reader(self, recipe: Recipe) -> Reader:
        return self._at_hand(recipe).network.reader()

    def seen(self, recipe: Recipe) -> Seen | None:
        """None unless it is the network that reads the picture."""
        if not recipe.method.has_belief or recipe.model_in_use:
            return None
        bands, cube = self.bands, self.pages.cube
        marked = overview_of(bands, cube).marked_pixels(self._at_hand(recipe).box)
        return Seen(marked, approach_to(bands, cube, recipe.settings.ppi).drops_lasting_marks)

    def _at_hand(self, recipe: Recipe) -> _Scope:
        scope = self._scope
        return scope if scope.key == recipe.scope_key else self._new_scope(recipe)

    def _new_scope(self, recipe: Recipe) -> _Scope:
        bands, pages, settings, model = self.bands, self.pages, recipe.settings, recipe.model_in_use

        def make_reader(control: Control) -> Reader:
            if model:
                return PageReader(pages.page(model.form, control), model)
            return NetworkReader(bands, pages.cube, settings)

        return _Scope(bands, recipe, make_reader)

    def preview(self, recipe: Recipe, view: Box, step: int) -> Thresholded | None:
        """The thresholds at every `step`-th pixel of `view`, at once. None if that needs long work first."""
        scope, settings = self._scope, recipe.settings
        if scope.key != recipe.scope_key:
            return None
        in_view, in_scope = zip(*map(_lattice, view, scope.box, (step, step)), strict=True)
        part = scope.stages(recipe.method).preview(settings, recipe.profile.limits(settings), in_scope)
        if part is None or not recipe.region:
            return part
        masks = np.zeros((3, *(len(range(side.start, side.stop, step)) for side in view)), bool)
        for mask, values in zip(masks, part, strict=True):
            mask[in_view] = values if scope.inside is None else values & scope.inside[in_scope]
        return Thresholded(*masks)

    def _on(self, recipe: Recipe) -> _Scope:
        if self._scope.key != recipe.scope_key:
            self._scope = self._new_scope(recipe)
        return self._scope

    def _framed(self, scope: _Scope, mask: Mask) -> Mask:
        if scope.box != whole(self.bands.shape):
            frame = np.zeros(self.bands.shape, bool)
            frame[scope.box] = mask
            mask = frame
        mask.flags.writeable = False
        return mask


def region_for(bands: Bands, cube: Cube, settings: Settings) -> Region:
    """To start from. Models are taught on whole pictures, so a method that learns gets them whole."""
    return region_around(bands, cube, settings.ppi) if settings.locate and not method_of(settings).learns else ()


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
