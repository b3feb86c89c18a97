"""The region as a Shapes layer that the user can draw and drag. It shows only while it is selected."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Shapes
from psygnal import Signal

from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.region import Region, as_region
from napari_mtem.plugin.canvas.viewer import Canvas


def _outline(corners: Array, kind: str) -> Array:
    if kind != "ellipse":
        return corners
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None]
    half_sides = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
    return corners.mean(axis=0) + np.cos(angles) * half_sides[0] + np.sin(angles) * half_sides[1]


class RegionLayer:
    drawn = Signal(tuple)

    def __init__(self, canvas: Canvas, add: Callable[[Any], None], edge_width: float) -> None:
        self._canvas = canvas
        self._add = add
        self._edge_width = edge_width
        self._layer: Any = None
        self._shown: Region = ()
        canvas.viewer.layers.selection.events.active.connect(self._on_selected)

    def _on_selected(self) -> None:
        if self._canvas.holds(self._layer) and self._layer.visible != (is_chosen := self._canvas.active is self._layer):
            self._layer.visible = is_chosen

    def _get(self) -> Any:
        """Return the layer, which is made anew if it is not in the viewer."""
        if not self._canvas.holds(self._layer):
            self._layer = Shapes(
                name="Region",
                ndim=2,
                visible=False,
                edge_color=YELLOW,
                face_color="transparent",
                edge_width=self._edge_width,
            )
            self._layer.locked = True
            self._add(self._layer)
            self._layer.events.data.connect(self._read)
            self._shown = ()
        return self._layer

    def show(self, region: Region) -> None:
        if region != self._shown:
            self._draw(region)

    def _draw(self, region: Region) -> None:
        layer = self._get()
        self._shown = region
        with layer.events.data.blocker():
            layer.data = []
            if region:
                layer.add_polygons([np.array(polygon) for polygon in region])

    def drop_unfinished(self) -> None:
        """Drop a shape that was begun, so that it becomes no region."""
        if self._canvas.holds(layer := self._layer) and layer._is_creating:
            with layer.events.data.blocker():
                layer._finish_drawing()
                layer.mode = "pan_zoom"
            self._draw(self._shown)

    def hide(self) -> None:
        if self._layer is not None and self._layer.visible:
            self._layer.visible = False

    def start_drawing(self, mode: str, region: Region) -> None:
        layer = self._get()
        self.show(region)
        self._canvas.select(layer)
        layer.visible = True
        layer.mode = mode

    def _read(self, event: Any) -> None:
        if str(event.action) in ("added", "changed", "removed"):
            shapes = zip(self._layer.data, self._layer.shape_type, strict=True)
            closed = (_outline(corners, kind) for corners, kind in shapes if kind not in ("line", "path"))
            self._shown = as_region(c for c in closed if len(c) >= 3 and np.ptp(c, axis=0).min() >= 2)
            self.drawn.emit(self._shown)
