"""One open fragment: its annotation, its layers, and the computing that keeps them up to date."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.frames.locate import main_box
from napari_mtem.core.pipeline.run import Stage
from napari_mtem.core.values.arrays import Array, Box, size_of, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.scores import Scores, score
from napari_mtem.core.values.segmentation import BACKGROUND, INK
from napari_mtem.plugin.canvas.band_layers import Link, linked
from napari_mtem.plugin.canvas.mask_layers import MaskLayers
from napari_mtem.plugin.canvas.region_layer import RegionLayer
from napari_mtem.plugin.canvas.roles import errors_role
from napari_mtem.plugin.state.store import Store

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace

_WHOLE_PREVIEW_PIXELS = 4_000_000  # up to here a slider step thresholds the whole frame
_PREVIEW_PIXELS = 1_000_000


class Session:
    def __init__(self, workspace: "Workspace", work: Work, image: Any) -> None:
        self.workspace, self.work, self.image = workspace, work, image
        self._viewer, self._runner = workspace.viewer, workspace.runner
        self.metadata = {"mtem_session": Link(self)}
        image.metadata.update(self.metadata)
        image.locked = True
        self.layers = MaskLayers(self._viewer, work, self.metadata)
        self.region = RegionLayer(self._viewer, self.metadata, self._use_region)
        self.store = Store(work, self._runner, self.layers.take_up_direct_edits)
        self.entry: Entry | None = None
        self.view = "result"
        self.truth: Array | None = None
        self.scores: list[Scores | None] = []
        self._dragging = self._returns_to_view = False
        self._requested = self._wanted()
        self._scored: Hashable = None
        work.changed.connect(self._on_changed)
        self.region.show(work.region, self.line_width)

    @property
    def line_width(self) -> float:
        return max(self.work.state.shape) / 400

    def own_layers(self) -> list[Any]:
        fragment = linked(self.image.metadata, "fragment")
        return [
            layer
            for layer in self._viewer.layers
            if linked(layer.metadata, "session") is self or (fragment and linked(layer.metadata, "beside") is fragment)
        ]

    def stop(self) -> None:
        self.work.changed.disconnect(self._on_changed)
        for lane in self._runner.jobs():
            if isinstance(lane, tuple) and lane[0] is self:
                self._runner.cancel(lane)

    # Keeping up to date

    def _wanted(self) -> Hashable:
        return self.work.state.recipe.key(Stage.FINAL), id(self.work.fragment)

    @property
    def is_computing(self) -> bool:
        return self._dragging or (self, "segment") in self._runner.jobs()

    def _on_changed(self) -> None:
        self.layers.draw(in_haste=self._dragging)
        self.region.show(self.work.region, self.line_width)
        if self._wanted() != self._requested and not self.work.history.in_stroke:
            self._requested = self._wanted()
            self._runner.cancel((self, "segment"))
            if not self._dragging:
                self.run(Stage.FINAL if self.workspace.live else Stage.THRESHOLDS)
            elif not self._preview():
                self.run(Stage.THRESHOLDS)
        self._rescore()
        self.workspace.announce()

    def run(self, until: Stage = Stage.FINAL) -> None:
        state = self.work.state
        if not self.work.can_compute or not any(stage <= until for stage in state.out_of_date):
            self._settle(until)
            return
        pipeline = self.work.pipeline

        def take(masks: Any) -> None:
            self.work.accept(state, masks)
            # In a turn of its own, so that on a large frame the two do not add up to a stall.
            self._runner.submit((self, "segment"), "", lambda _: None, lambda _: self._settle(until))

        self._runner.submit((self, "segment"), "Segmenting", lambda job: pipeline.run(state.recipe, until, job), take)

    def segment(self, view: str = "result") -> None:
        """Bring the masks up to date, and show them."""
        self.work.with_bands()
        self.set_view(view)
        self.run()

    def _settle(self, stage: Stage) -> None:
        if self._returns_to_view and not self._dragging:
            self.set_view(self.view if stage is Stage.FINAL else "thresholds")

    def settled_state(self) -> Snapshot:
        """The state for an export, which must be what the settings give."""
        self._runner.finish((self, "segment"))
        self.layers.take_up_direct_edits()
        if Stage.FINAL in self.work.state.out_of_date and self.work.fragment is not None:
            raise MtemError(f"The masks of {self.work.name} are out of date. Press Segment first.")
        return self.work.state

    def _use_region(self, region: Region) -> None:
        with self.workspace.reporting():
            self.work.tune(region=region)

    # Sliders

    def begin_drag(self) -> None:
        self._dragging = self._returns_to_view = True
        self._preview()

    def end_drag(self) -> None:
        if self._dragging:
            self._dragging = False
            self.run(Stage.FINAL if self.workspace.live else Stage.THRESHOLDS)
            self.workspace.announce()

    def box_in_view(self) -> Box:
        camera = self._viewer.scene.camera
        half = np.array(self._viewer.canvas.size) / camera.zoom / 2
        shape = self.work.state.shape
        starts = np.clip(np.array(camera.center[-2:]) - half, 0, np.array(shape) - 1).astype(int)
        stops = np.clip(np.array(camera.center[-2:]) + half + 1, starts + 1, shape).astype(int)
        return slice(int(starts[0]), int(stops[0])), slice(int(starts[1]), int(stops[1]))

    def frame_fragment(self) -> None:
        """Fill the view with the fragment, not with the stone and the bars around it."""
        if self.work.fragment is not None and self.workspace.current is self:
            box, camera = main_box(self.work.fragment.used, self.work.settings.ppi), self._viewer.scene.camera
            camera.center = tuple((side.start + side.stop) / 2 for side in box)
            camera.zoom = 0.92 * min(np.divide(self._viewer.canvas.size, size_of(box)))

    def _preview(self) -> bool:
        state = self.work.state
        if not self.work.can_compute:
            return False
        is_small = math.prod(state.shape) <= _WHOLE_PREVIEW_PIXELS
        box = whole(state.shape) if is_small else self.box_in_view()
        step = 1 if is_small else math.ceil((math.prod(s.stop - s.start for s in box) / _PREVIEW_PIXELS) ** 0.5)
        masks = self.work.pipeline.preview(state.recipe, box, step)
        if masks is not None and not is_small:
            self.layers.show_preview(masks, box, step)
            return True
        if masks is not None:
            self.work.accept(state, masks._asdict())
        self.layers.show_view("thresholds")
        return masks is not None

    def set_view(self, view: str) -> None:
        self.view, self._returns_to_view = view, False
        if self.workspace.current is self:
            self.layers.show_view(view)
        self.workspace.announce()

    # Ground truth

    def set_truth(self, labels: Array) -> None:
        self.truth, self._scored = labels, None
        self.layers.define("errors", errors_role(labels))
        self._rescore()

    def _rescore(self) -> None:
        state, truth = self.work.state, self.truth
        scored = id(state.computed["S_I"]), id(state.computed["S_P"]), state.recipe.corrections
        if truth is None or scored == self._scored or self.work.history.in_stroke:
            return
        self._scored = scored

        def compute(_: Any) -> list[Scores | None]:
            return [score(state.mask("S_I"), truth == INK), score(state.mask("S_P"), truth != BACKGROUND)]

        self._runner.submit((self, "score"), "", compute, lambda scores: setattr(self, "scores", scores))
