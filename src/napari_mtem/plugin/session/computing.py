"""Keeps one fragment's masks up to date in the background, with previews and drafts to show meanwhile."""

import math
from collections.abc import Callable, Hashable
from functools import partial

from psygnal import Signal

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import MARKING_LAYERS
from napari_mtem.core.methods.paper.flood import FloodError, refuse_flood
from napari_mtem.core.pipeline import drafts
from napari_mtem.core.pipeline.drafts import Draft
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Box, size_of, whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.same import Same
from napari_mtem.plugin.canvas.fragment_layers import FragmentLayers
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.app_state import AppState, timer
from napari_mtem.plugin.session.derived import Derived, LastKey

_WHOLE_PREVIEW_PIXELS = 4_000_000  # up to here a slider step thresholds the whole frame
_PREVIEW_PIXELS = 1_000_000
_QUICKLY_TAUGHT_PIXELS = 1_300_000
_PATIENCE_MS = 200  # with the exact cut, before a draft is made beside it


class Computing:
    settled = Signal(Stage)  # the masks are up to date this far, or drafted, and no slider is held

    def __init__(self, app: AppState, work: Work, layers: FragmentLayers) -> None:
        self._app = app
        self._work = work
        self._layers = layers
        self._lane = (work, "segment")
        self._draft_lane = (work, "draft")
        self.drag: object = None  # it stands for the drag, while a slider is held
        self.floods = False  # so the exact cut waits until it is asked for
        self._patience = timer(app, _PATIENCE_MS, self._draft_if_still_wanted, once=True)
        self._shown_recipe = None if Stage.FINAL in work.state.out_of_date else work.state.recipe
        self._requested = LastKey(self._wanted())
        self._tutor: Derived[object] = Derived(app.runner, (work, "prepare"))

    @property
    def is_dragging(self) -> bool:
        return self.drag is not None

    def _wanted(self) -> Hashable:
        return self._work.state.recipe.key(Stage.FINAL), Same(self._work.fragment)

    def prepare_to_learn(self) -> None:
        """Prepare for learning in the background, so that the first lesson is as quick as the later ones."""
        work = self._work
        recipe = work.state.recipe
        if recipe.can_learn and work.can_compute:
            key = recipe.scope_key, Same(work.fragment)
            self._tutor.ask(key, partial(work.pipeline.tutor, recipe), lambda _: None)

    @property
    def is_busy(self) -> bool:
        return self.is_dragging or self._work.history.in_stroke or self._lane in self._app.runner.jobs()

    def follow(self) -> None:
        """Start on whatever a change of the work calls for."""
        if not self._work.history.in_stroke and self._requested.is_new(self._wanted()):
            self.floods = False
            self._app.runner.cancel(self._lane)
            self._app.runner.cancel(self._draft_lane)
            if not self.is_dragging:
                self._bring_up_to_date()
            elif not self._preview():
                self.run(Stage.THRESHOLDS)

    def begin(self) -> None:
        """Compute the first masks. On a large picture, what is in view shows first."""
        if self._work.method.has_belief and self._pixels_to_cut > _WHOLE_PREVIEW_PIXELS:
            self._draft(self._lane, then=self.run)
        else:
            self.run()

    def _bring_up_to_date(self) -> None:
        """Start to bring the masks up to date. On a large picture the exact cut is slow, so a draft goes first."""
        if not self._app.live:
            self.run(Stage.THRESHOLDS)
        elif self._pixels_to_cut > (_QUICKLY_TAUGHT_PIXELS if self._lesson() else _WHOLE_PREVIEW_PIXELS):
            self._draft(self._lane, then=self.run)
        else:
            self.run()

    @property
    def _pixels_to_cut(self) -> int:
        work = self._work
        return math.prod(size_of(work.pipeline.box_of(work.state.recipe))) if work.can_compute else 0

    @property
    def _is_large(self) -> bool:
        return math.prod(self._work.state.shape) > _WHOLE_PREVIEW_PIXELS

    def _lesson(self) -> Box | None:
        """Return where the marks lie that are not yet learned."""
        before = self._shown_recipe
        state = self._work.state
        if before is None or not state.recipe.differs_by_teaching(before):
            return None
        return state.recipe.corrections.changed_box(before.corrections, MARKING_LAYERS, state.shape)

    def _draft(self, lane: Hashable, then: Callable[[], None] = lambda: None) -> None:
        """Show an estimate of the masks that are in view, and then act."""
        work = self._work
        shown = self._work.shown
        before = self._shown_recipe
        recipe = shown.recipe
        if not work.can_compute or Stage.FINAL not in shown.out_of_date or not work.method.finds_ink:
            then()
            return
        pipeline = work.pipeline
        lesson = self._lesson()
        view = self._layers.view.box() if self._is_large or lesson else whole(shown.shape)
        stroke = before and drafts.stroke_between(before, recipe, shown.shape)

        def make(_: Job) -> Draft | None:
            if before and stroke:
                return drafts.of_stroke(pipeline, before, recipe, stroke, shown.uncorrected)
            return drafts.of_view(pipeline, recipe, view, lesson)

        def show(draft: Draft | None) -> None:
            if draft is not None and Stage.FINAL in work.state.out_of_date:
                self._shown_recipe = recipe
                work.show_draft(draft)
                self._settle(Stage.FINAL)
            then()

        self._app.runner.submit(lane, "", make, show)

    def _draft_if_still_wanted(self) -> None:
        if self._lane in self._app.runner.jobs() and self._work.method.has_slow_cut:
            self._draft(self._draft_lane)

    def run(self, until: Stage = Stage.FINAL, even_a_flood: bool = False) -> None:
        """Compute the masks up to a stage. A cut that would flood is left until it is insisted on."""
        work = self._work
        state = work.state
        self.floods = False
        is_due = any(stage <= until for stage in state.out_of_date)
        if not (work.can_compute and is_due):
            if not state.out_of_date:
                self._shown_recipe = state.recipe
            self._settle(until)
            return
        pipeline = work.pipeline

        def compute(job: Job) -> dict[str, Boxed] | None:
            job.on_flood = refuse_flood if until is Stage.FINAL and not even_a_flood else None
            try:
                return pipeline.boxed(state.recipe, until, job)
            except FloodError:
                return None

        self._app.runner.submit(self._lane, "Segmenting", compute, partial(self._take, state, until))
        if until is Stage.FINAL and self._shown_recipe != state.recipe:
            self._patience.start()

    def _take(self, state: Snapshot, until: Stage, masks: dict[str, Boxed] | None) -> None:
        """Show the masks that were computed for a state. With none, the cut would have flooded."""
        runner = self._app.runner
        if masks is None:
            self.floods = True
            if self._shown_recipe != state.recipe and self._draft_lane not in runner.jobs():
                self._draft(self._lane)
            return
        runner.cancel(self._draft_lane)
        if until is Stage.FINAL:
            self._shown_recipe = state.recipe

        def settle(_: None) -> None:
            self._settle(until)
            self._layers.masks.take_up_direct_edits()  # drawing looks only where it writes

        # In a turn of its own, so that on a large frame the two do not add up to a stall.
        runner.submit(self._lane, "", lambda _: None, settle)
        self._work.accept(state, masks)  # last, since drawing may find a direct edit, which starts the next run

    def stop(self) -> None:
        self._patience.stop()
        self._patience.deleteLater()

    def _settle(self, stage: Stage) -> None:
        if not self.is_dragging:
            self.settled.emit(stage)

    def finish(self) -> bool:
        """Wait for the masks, and return False if the user gives up."""
        return self._app.wait_for(self._lane)

    def begin_drag(self) -> None:
        self.drag = object()
        self._preview()

    def end_drag(self) -> None:
        if self.is_dragging:
            self.drag = None
            self._bring_up_to_date()
            self._app.announce()

    def _preview(self) -> bool:
        """Show the thresholds for a slider that is held, and return whether they could be had at once."""
        state = self._work.state
        layers = self._layers
        if not self._work.can_compute:
            return False
        is_small = not self._is_large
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
