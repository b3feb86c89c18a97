"""The correcting tools: what a click does, in which class, and where to look next."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES
from napari_mtem.core.editing.doubt import Doubts
from napari_mtem.core.pipeline.doubts import doubts_about
from napari_mtem.core.values.region import inside_box
from napari_mtem.core.values.segmentation import INK
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.state.session import Session

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace

# Each tool's layer, and that layer's mode.
_TOOLS = {
    "look": ("result", "pan_zoom"),
    "fix": ("result", "pan_zoom"),
    "brush": ("result", "paint"),
    "polygon": ("result", "polygon"),
    "revert": ("edits", "erase"),
}
_CLICK_SLACK = 4  # screen pixels; a longer drag moves the view
_VISITED_RADIUS = 40
_CLOSE_UP_ZOOM = 2.5


class Tools:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace, self._viewer = workspace, workspace.viewer
        self._tool, self.label = "look", INK
        self._visited: list[tuple[int, int]] = []
        self._visited_in: Session | None = None
        self._viewer.mouse_drag_callbacks.append(self._on_mouse)

    @property
    def tool(self) -> str | None:
        """None if the user has since chosen another layer or mode in napari's own controls."""
        session, layer = self._workspace.current, self._viewer.layers.selection.active
        in_use = (session.layers.key_of(layer), str(layer.mode)) if session and layer else None
        return next((tool for tool in (self._tool, "look", *_TOOLS) if _TOOLS[tool] == in_use), None)

    def use(self, tool: str) -> None:
        self._tool = tool
        self._workspace.session.set_view("result")
        self.apply()

    def use_class(self, label: int) -> None:
        self.label = label
        self.use("fix" if self.tool in (None, "look", "revert") else self.tool or "fix")

    def apply(self) -> None:
        key, mode = _TOOLS[self._tool]
        self._select(key, mode, self.label)

    def mark(self, material: str) -> None:
        """Brush strokes now mark a material, for spectra and calibration."""
        self._workspace.session.set_view("photograph")
        self._select(SAMPLES, "paint", MATERIALS.index(material) + 1)

    def _select(self, key: str, mode: str, label: int) -> None:
        layer = self._workspace.session.layers.get(key)
        layer.visible = True
        self._viewer.layers.selection.active = layer
        layer.events.mode.connect(self._on_layer_controls)
        layer.events.selected_label.connect(self._on_layer_controls)
        layer.selected_label, layer.mode = label, mode
        self._workspace.announce()

    def _on_layer_controls(self) -> None:
        session = self._workspace.current
        if session and (layer := session.layers.existing("result")):
            self.label = min(layer.selected_label, INK) if layer is self._viewer.layers.selection.active else self.label
        self._workspace.announce()

    def _on_mouse(self, _viewer: Any, event: Any) -> Iterator[None]:
        """A click fixes, a drag with Shift fixes along its line, and a plain drag still moves the view."""
        if self.tool != "fix" or event.button != 1 or self._viewer.dims.ndisplay != 2:
            return
        session = self._workspace.session
        layer, is_stroke = session.layers.get("result"), "Shift" in event.modifiers
        start, farthest = np.array(event.pos), 0.0
        points = [layer.world_to_data(event.position)]
        yield
        while event.type == "mouse_move":
            farthest = max(farthest, math.dist(start, event.pos))
            points += [layer.world_to_data(event.position)] if is_stroke else []
            yield
        inside = [(row, column) for row, column in np.rint(points) if min(row, column) >= 0]
        inside = [point for point in inside if np.less(point, session.work.state.shape).all()]
        if inside and layer.visible and (is_stroke or farthest <= _CLICK_SLACK):
            with self._workspace.reporting():
                session.work.fix(inside, self.label)

    def flick(self) -> Iterator[None]:
        """Hide the overlays until the key is let go."""
        session = self._workspace.current
        shown = [k for k in session.own_layers() if k.visible and session.layers.key_of(k)] if session else []
        for layer in shown:
            layer.visible = False
        yield
        for layer in shown:
            layer.visible = True

    def next_doubt(self) -> None:
        session = self._workspace.session
        pipeline, state = session.work.pipeline, session.work.state
        if self._visited_in is not session:
            self._visited, self._visited_in = [], session

        def go(doubts: Doubts) -> None:
            fresh = [p for p in doubts.places if all(math.dist(p, v) > _VISITED_RADIUS for v in self._visited)]
            if not fresh:
                self._visited = []
                self._workspace.tell("You have seen every doubtful place. Ask again to start over.")
            elif self._workspace.current is session:
                self._visited.append(fresh[0])
                camera = self._viewer.scene.camera
                camera.center, camera.zoom = fresh[0], max(camera.zoom, _CLOSE_UP_ZOOM)
                session.layers.circle(fresh[0], 2 * _VISITED_RADIUS)
                self._workspace.tell(f"Look inside the ring. Doubtful places left: {len(fresh) - 1}.")

        self._workspace.runner.submit(
            (session, "doubt"),
            "Looking for doubts",
            lambda job: doubts_about(pipeline, state.recipe, state.mask("S_I"), state.mask("S_P"), job),
            go,
        )

    def clear_in_view(self) -> None:
        session = self._workspace.session
        box = session.box_in_view()
        session.work.correct(session.work.corrections.cleared(box, inside_box((), box)))

    def clear_all(self) -> None:
        work = self._workspace.session.work
        if dialogs.ask(self._workspace.window, f"Clear all corrections to {work.name}? You can undo this.", ["Clear"]):
            work.correct(work.corrections.samples_alone())

    def drop_imported(self) -> None:
        work = self._workspace.session.work
        work.correct(replace(work.corrections, imported=None))
