"""The way between two pictures of one fragment."""

from collections.abc import Callable
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import map_coordinates

from napari_mtem.core.matching.bending import STEP, bend_by_outline, bend_by_writing
from napari_mtem.core.matching.miniature import Miniature
from napari_mtem.core.matching.searching import find
from napari_mtem.core.values.arrays import Array, Shape, as_bytes, in_strips
from napari_mtem.core.values.errors import MtemError

_GRID = 8  # `bring` works the way out for every eighth pixel
_Side = tuple[Miniature, Array]  # a picture's miniature, and its grey values


class _Way:
    """From one picture's (x, y) to the other's: into its miniature, through the bend, and rigidly on."""

    def __init__(self, inward: Array, bend: Array, onward: Array) -> None:
        self._inward, self._bend, self._onward = inward, bend, onward

    @staticmethod
    def _under(matrix: Array, points: Array) -> Array:
        return points @ matrix[:2, :2].T + matrix[:2, 2]

    def _moves(self, points: Array) -> Array:
        cells = (points.T[::-1] + 0.5) / STEP - 0.5
        return np.column_stack([map_coordinates(self._bend[..., n], cells, order=1, mode="nearest") for n in (0, 1)])

    def forward(self, points: Array) -> Array:
        inner = self._under(self._inward, points)
        return self._under(self._onward, inner + self._moves(inner))

    def backward(self, points: Array) -> Array:
        inner = bent = self._under(np.linalg.inv(self._onward), points)
        for _ in range(6):  # the bend is smooth, so this closes in quickly
            inner = bent - self._moves(inner)
        return self._under(np.linalg.inv(self._inward), inner)


class Match:
    """Where another picture shows the same fragment. Its members without an underscore are public."""

    def __init__(self, way: Callable[[Array], Array], shapes: tuple[Shape, Shape], is_verso: bool) -> None:
        self._way, (self._shape, self._others_shape) = way, shapes
        self.is_verso = is_verso  # the other shows it mirrored

    def to_other(self, points: Any) -> Array:
        """Return where some (row, column) points of this picture lie in the other."""
        points = np.asarray(points, float)
        if points.size and points.shape[-1:] != (2,):
            raise MtemError(f"Points must be pairs of a row and a column, and not an array of shape {points.shape}.")
        return self._way(points.reshape(-1, 2)[:, ::-1])[:, ::-1].reshape(points.shape)

    def bring(self, array: Any) -> Array:
        """Return a picture or a mask of the other's size in this one's frame, with zero where the other has nothing."""
        array = np.asarray(array)
        if array.shape[:2] != self._others_shape or array.ndim > 3:
            raise MtemError(f"The array must have the other picture's shape, {self._others_shape}, not {array.shape}.")
        if array.ndim == 3:
            return np.dstack([self.bring(plane) for plane in np.moveaxis(array, 2, 0)])
        is_mask, brought = array.dtype == bool, np.zeros(self._shape, array.dtype)
        is_picture = array.dtype.kind == "f" or array.dtype in (np.uint8, np.uint16)
        source = (
            as_bytes(array) * np.uint8(255)
            if is_mask
            else array.astype(np.float64 if array.itemsize > 4 else np.float32)
        )
        knots = np.indices([-(-side // _GRID) + 2 for side in self._shape]).transpose(1, 2, 0)
        places = self.to_other((knots - 0.5) * _GRID - 0.5)[..., ::-1].astype(np.float32)
        method = cv2.INTER_LINEAR if is_mask or is_picture else cv2.INTER_NEAREST  # other whole numbers are labels

        def bring_strip(rows: slice) -> None:
            first, height = rows.start // _GRID, len(brought[rows])
            fine = cv2.resize(places[first : first + height // _GRID + 4], None, fx=_GRID, fy=_GRID)
            own = fine[_GRID + rows.start % _GRID :][:height, _GRID : _GRID + self._shape[1]]
            values = cv2.remap(source, np.ascontiguousarray(own), None, method)
            brought[rows] = values > 127 if is_mask else values if array.dtype.kind == "f" else np.rint(values)

        in_strips(bring_strip, self._shape)
        return brought


def match_between(own: _Side, other: _Side) -> Match | None:
    """Return it if it is sure. The smaller sheet is looked for on the larger, which may be a whole plate."""
    is_smaller = np.count_nonzero(own[0].sheet) <= np.count_nonzero(other[0].sheet)
    (small, _), (large, picture) = (own, other) if is_smaller else (other, own)
    sides = small, small.mirrored()
    if (finding := find(sides, large.signature, lambda: picture, is_thorough=True)) is None or not finding.is_sure:
        return None
    small = sides[finding.is_mirrored]
    bend = (bend_by_writing if finding.by == "writing" else bend_by_outline)(small, large, finding.fit)
    way = _Way(small.matrix, bend, np.linalg.solve(large.matrix, finding.fit.matrix))
    return Match(way.forward if is_smaller else way.backward, (own[1].shape, other[1].shape), finding.is_mirrored)
