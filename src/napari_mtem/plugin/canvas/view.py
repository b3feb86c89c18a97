"""Between the screen and a picture's pixels."""

from typing import Any

import numpy as np

from napari_mtem.core.values.arrays import Array, Box, size_of


class View:
    def __init__(self, viewer: Any, layer: Any) -> None:
        self._viewer, self._layer = viewer, layer

    @property
    def shape(self) -> tuple[int, int]:
        return self._layer.data.shape[-2:]

    @property
    def zoom(self) -> float:
        """Screen pixels for each of the picture's."""
        return self._viewer.scene.camera.zoom

    def pixel_at(self, position: Any) -> Array:
        """The (row, column) at one of napari's world positions."""
        return np.asarray(self._layer.world_to_data(position))[-2:]

    def under_cursor(self) -> tuple[int, int] | None:
        row, column = np.rint(self.pixel_at(self._viewer.cursor.position)).astype(int).tolist()
        return (row, column) if 0 <= row < self.shape[0] and 0 <= column < self.shape[1] else None

    def box(self) -> Box:
        """It holds all that is on screen."""
        camera = self._viewer.scene.camera
        half = np.array(self._viewer.canvas.size) / camera.zoom / 2
        starts = np.clip(np.array(camera.center[-2:]) - half, 0, np.array(self.shape) - 1).astype(int)
        stops = np.clip(np.array(camera.center[-2:]) + half + 1, starts + 1, self.shape).astype(int)
        return slice(int(starts[0]), int(stops[0])), slice(int(starts[1]), int(stops[1]))

    def look_at(self, pixel: tuple[float, float], zoom: float) -> None:
        camera = self._viewer.scene.camera
        camera.center, camera.zoom = pixel, zoom

    def fit(self, box: Box) -> None:
        zoom = 0.92 * min(np.divide(self._viewer.canvas.size, size_of(box)))
        self.look_at(((box[0].start + box[0].stop) / 2, (box[1].start + box[1].stop) / 2), zoom)
