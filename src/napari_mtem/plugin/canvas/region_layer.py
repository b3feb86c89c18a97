"""The region as a Shapes layer that the user can draw and drag."""

from collections.abc import Callable
from typing import Any

import numpy as np
from napari.layers import Shapes

from napari_mtem.core.pictures.colours import YELLOW
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.region import Region, as_region
from napari_mtem.plugin.canvas.mask_layers import add_unselected


def _outline(corners: Array, kind: str) -> Array:
    if kind != "ellipse":
        return corners
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None]
    half_sides = (corners[1] - corners[0]) / 2, (corners[3] - corners[0]) / 2
    return corners.mean(axis=0) + np.cos(angles) * half_sides[0] + np.sin(angles) * half_sides[1]


class RegionLayer:
    def __init__(self, viewer: Any, metadata: dict[str, Any], on_drawn: Callable[[Region], None]) -> None:
        self._viewer, self._metadata, self._on_drawn = viewer, metadata, on_drawn
        self._layer: Any = None
        self._shown: Region = ()

    def _get(self, edge_width: float) -> Any:
        if self._layer is None or self._layer not in self._viewer.layers:
            self._layer = Shapes(
                name="Region",
                ndim=2,
                edge_color=YELLOW,
                face_color="transparent",
                edge_width=edge_width,
                metadata=dict(self._metadata),
            )
            self._layer.locked = True
            add_unselected(self._viewer, self._layer)
            self._layer.events.data.connect(self._read)
            self._shown = ()
        return self._layer

    def show(self, region: Region, edge_width: float) -> None:
        if region != self._shown:
            layer = self._get(edge_width)
            self._shown = region
            with layer.events.data.blocker():
                layer.data = []
                if region:
                    layer.add_polygons([np.array(polygon) for polygon in region])

    def start_drawing(self, mode: str, region: Region, edge_width: float) -> None:
        layer = self._get(edge_width)
        self.show(region, edge_width)
        self._viewer.layers.selection.active = layer
        layer.visible, layer.mode = True, mode

    def _read(self, event: Any) -> None:
        if str(event.action) in ("added", "changed", "removed"):
            shapes = zip(self._layer.data, self._layer.shape_type, strict=True)
            closed = (_outline(corners, kind) for corners, kind in shapes if kind not in ("line", "path"))
            self._shown = as_region(c for c in closed if len(c) >= 3 and np.ptp(c, axis=0).min() >= 2)
            self._on_drawn(self._shown)
