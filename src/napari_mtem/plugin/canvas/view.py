"""Between the screen and a picture's pixels, however the view is turned, flipped or scaled."""

from typing import Any

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Box, Mask, Shape, overlap, size_of, whole
from napari_mtem.plugin.canvas.placement import matrix_of

_CORNERS = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)])


class View:
    def __init__(self, viewer: Any, layer: Any, shape: Shape) -> None:
        self._viewer = viewer
        self._layer = layer
        self._shape = shape

    @property
    def is_flat(self) -> bool:
        """Whether rows and columns face the user; napari can also show three dimensions, or a cut through bands."""
        dims = self._viewer.dims
        return sorted(dims.displayed) == [dims.ndim - 2, dims.ndim - 1]

    def flatten(self) -> None:
        dims = self._viewer.dims
        if dims.ndisplay != 2 or self._viewer.canvas.grid.enabled:
            dims.ndisplay = 2
            self._viewer.canvas.grid.enabled = False
        if not self.is_flat:
            dims.order = tuple(range(dims.ndim))

    @property
    def _to_screen_axes(self) -> Array:
        """Return the matrix from (row, column, 1) to the world, with the screen's downward axis first."""
        shown = self._viewer.dims.displayed
        return matrix_of(self._layer)[[0, 1, 2] if shown[-2] < shown[-1] else [1, 0, 2]]

    @property
    def _screen_size(self) -> Array:
        return np.maximum(self._viewer.canvas.viewbox_size(self._viewer.layers), 1)

    @property
    def pixel_size(self) -> float:
        return float(np.sqrt(abs(np.linalg.det(matrix_of(self._layer)))))

    @property
    def zoom(self) -> float:
        """Return the screen pixels for each of the picture's."""
        return self._viewer.scene.camera.zoom * self.pixel_size

    def pixel_at(self, position: Any) -> Array:
        """Return the (row, column) at one of napari's world positions."""
        return np.linalg.solve(matrix_of(self._layer), (*position[-2:], 1))[:2]

    def under_cursor(self) -> tuple[int, int] | None:
        row, column = np.rint(self.pixel_at(self._viewer.cursor.position)).astype(int).tolist()
        is_inside = 0 <= row < self._shape[0] and 0 <= column < self._shape[1]
        return (row, column) if is_inside and self.is_flat else None

    def _corners(self) -> Array:
        camera = self._viewer.scene.camera
        corners = camera.center[-2:] + _CORNERS * self._screen_size / camera.zoom / 2
        return np.linalg.solve(self._to_screen_axes, np.c_[corners, np.ones(4)].T)[:2].T.clip(-1e6, 1e6)

    def middle(self) -> Array:
        """Return the (row, column) in the middle of the screen."""
        return self._corners().mean(axis=0)

    def box(self) -> Box:
        """Return a box that holds all of the picture that is on screen, and at least a pixel."""
        if not self.is_flat:
            return whole(self._shape)
        corners = np.rint(self._corners()).astype(int)
        top, left = corners.min(axis=0).tolist()
        bottom, right = (corners.max(axis=0) + 1).tolist()
        return overlap((slice(top, bottom), slice(left, right)), whole(self._shape)) or whole((1, 1))

    def pixels(self) -> tuple[Box, Mask]:
        """Return exactly what is on screen, in a flat view."""
        box = self.box()
        corners = np.rint(self._corners() - (box[0].start, box[1].start))[:, ::-1].astype(np.int32)
        return box, cv2.fillConvexPoly(np.zeros(size_of(box), np.uint8), corners, 1).view(bool)

    def shows(self, box: Box) -> bool:
        """Whether all of it is on screen, and at least half as large as would fit."""
        if not self.is_flat or self._viewer.canvas.grid.enabled:
            return False
        corners = [
            (row, column) for row in (box[0].start, box[0].stop - 1) for column in (box[1].start, box[1].stop - 1)
        ]
        camera = self._viewer.scene.camera
        on_screen = (self.in_scene(np.array(corners))[:, ::-1] - camera.center[-2:]) * camera.zoom / self._screen_size
        return bool(np.abs(on_screen).max() <= 0.5 and np.ptp(on_screen, axis=0).max() >= 0.45)

    def in_scene(self, pixels: Array) -> Array:
        """Return the (x, y) at which each (row, column) is drawn."""
        matrix = self._to_screen_axes
        return (pixels @ matrix[:2, :2].T + matrix[:2, 2])[:, ::-1]

    def size_at(self, zoom: float) -> tuple[int, int]:
        """Return the rows and columns of a box that would just fill the screen."""
        axes = np.abs(self._to_screen_axes[:2, :2]) / self.pixel_size
        size = self._screen_size[:: 1 if axes[0, 0] >= axes[0, 1] else -1].astype(float)
        rows, columns = size * min(self._screen_size / (axes @ size)) / zoom
        return int(rows), int(columns)

    def look_at(self, pixel: tuple[float, float], zoom: float) -> None:
        self.flatten()
        camera = self._viewer.scene.camera
        camera.center = tuple((self._to_screen_axes @ (*pixel, 1))[:2])
        camera.zoom = zoom / self.pixel_size

    def fit(self, box: Box, share: float = 0.92) -> None:
        self.flatten()
        spans = np.abs(self._to_screen_axes[:2, :2]) @ size_of(box)
        centre = (box[0].start + box[0].stop - 1) / 2, (box[1].start + box[1].stop - 1) / 2
        self.look_at(centre, share * min(self._screen_size / spans) * self.pixel_size)
