"""Keeps one fragment's masks up to date in the background, and previews them while a slider is dragged."""

import math
from collections.abc import Hashable
from typing import Any

from psygnal import Signal

from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.editing.lessons import TEACHING_LAYERS
from napari_mtem.core.methods.learned.model import Model
from napari_mtem.core.pipeline.run import Stage
from napari_mtem.core.values.arrays import size_of, whole
from napari_mtem.plugin.canvas.fragment_layers import FragmentLayers
from napari_mtem.plugin.state.desk import Desk

_WHOLE_PREVIEW_PIXELS = 4_000_000  # up to here a slider step thresholds the whole frame
_PREVIEW_PIXELS = 1_000_000


class Computing:
    settled = Signal(Stage)  # the masks are up to date this far, and no slider is held

    def __init__(self, desk: Desk, work: Work, layers: FragmentLayers) -> None:
        self._desk, self._work, self._layers = desk, work, layers
        self._lane = work, "segment"
        self.is_dragging = False
        self._requested = self._wanted()
        self._taught = self._lessons() if work.settings.method == "learned" else None

    def _lessons(self) -> Hashable:
        """Verified pixels teach too, but not at once: each accepted view would change the ones to come."""
        return tuple(self._work.corrections[layer] for layer in TEACHING_LAYERS if layer != VERIFIED)

    def _has_lessons_to_learn(self) -> bool:
        return self._work.settings.method == "learned" and self._work.can_compute and self._lessons() != self._taught

    def use_model(self, model: Model | None) -> None:
        self._taught = self._requested = None
        self._work.use_model(model)

    def _learn(self) -> None:
        lessons = self._lessons()

        def take(model: Model | None) -> None:
            self._taught = lessons
            self._requested = None
            self._work.use_model(model)

        self._desk.runner.submit(self._lane, "Learning", self._work.learning(), take)

    def _wanted(self) -> Hashable:
        lessons = self._lessons() if self._work.settings.method == "learned" else None
        return self._work.state.recipe.key(Stage.FINAL), id(self._work.fragment), lessons

    @property
    def is_busy(self) -> bool:
        return self.is_dragging or self._work.history.in_stroke or self._lane in self._desk.runner.jobs()

    def follow(self) -> None:
        """Start on whatever a change of the work calls for."""
        if self._wanted() != self._requested and not self._work.history.in_stroke:
            self._requested = self._wanted()
            self._desk.runner.cancel(self._lane)
            if not self.is_dragging:
                self.run(Stage.FINAL if self._desk.live else Stage.THRESHOLDS)
            elif not self._preview():
                self.run(Stage.THRESHOLDS)

    def run(self, until: Stage = Stage.FINAL) -> None:
        work, runner, state = self._work, self._desk.runner, self._work.state
        if until is Stage.FINAL and self._has_lessons_to_learn():
            self._learn()
            return
        if not work.can_compute or not any(stage <= until for stage in state.out_of_date):
            self._settle(until)
            return
        pipeline = work.pipeline

        def take(masks: Any) -> None:
            work.accept(state, masks)
            # In a turn of its own, so that on a large frame the two do not add up to a stall.
            runner.submit(self._lane, "", lambda _: None, lambda _: self._settle(until))

        runner.submit(self._lane, "Segmenting", lambda job: pipeline.run(state.recipe, until, job), take)

    def _settle(self, stage: Stage) -> None:
        if not self.is_dragging:
            self.settled.emit(stage)

    def finish(self) -> None:
        self._desk.runner.finish(self._lane)

    def finish_learning(self) -> None:
        if self._has_lessons_to_learn():
            self.finish()

    def begin_drag(self) -> None:
        self.is_dragging = True
        self._preview()

    def end_drag(self) -> None:
        if self.is_dragging:
            self.is_dragging = False
            self.run(Stage.FINAL if self._desk.live else Stage.THRESHOLDS)
            self._desk.announce()

    def _preview(self) -> bool:
        state, layers = self._work.state, self._layers
        if not self._work.can_compute:
            return False
        is_small = math.prod(state.shape) <= _WHOLE_PREVIEW_PIXELS
        box = whole(state.shape) if is_small else layers.view.box()
        step = 1 if is_small else math.ceil((math.prod(size_of(box)) / _PREVIEW_PIXELS) ** 0.5)
        masks = self._work.pipeline.preview(state.recipe, box, step)
        if masks is not None and not is_small:
            layers.masks.show_preview(masks, box, step)
            return True
        if masks is not None:
            self._work.accept(state, masks._asdict())
        layers.show_view("thresholds")
        return masks is not None
