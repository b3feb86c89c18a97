"""How one picture lies on another: a turn, a scale and a shift, and then a smooth bend. Points are (x, y)."""

import zlib
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np
import scipy

from napari_mtem.core.values.arrays import Array, Shape, as_bytes, in_strips

_GRID = 8  # `bring` works out where every eighth pixel lies, and interpolates between them
_ROUNDS = 6  # of undoing a bend. It is smooth, so they close in quickly


def transformed(matrix: Array, points: Array) -> Array:
    """Return some points after an affine matrix of three rows and columns."""
    return points @ matrix[:2, :2].T + matrix[:2, 2]


def _moves_at(bend: Array, cells: Array) -> Array:
    return np.column_stack(
        [scipy.ndimage.map_coordinates(bend[..., n], cells.T[::-1], order=1, mode="nearest") for n in (0, 1)]
    )


def _unbent(bend: Array, cells: Array) -> Array:
    found = cells
    for _ in range(_ROUNDS):
        found = cells - _moves_at(bend, found)
    return found


def opposite(bend: Array) -> Array:
    """Return the bend that undoes another."""
    cells = np.indices(bend.shape[:2], float)[::-1].reshape(2, -1).T
    return (_unbent(bend, cells) - cells).reshape(bend.shape).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Alignment:
    """The bend belongs to the other picture, so moving that picture changes `matrix` alone."""

    matrix: Array  # from this picture to the other, as if that were not bent
    to_cells: Array = field(default_factory=lambda: np.eye(3))  # from the other picture to the cells of the bend
    bend: Array = field(default_factory=lambda: np.zeros((1, 1, 2), np.float32))  # how far each cell moves, in cells

    @property
    def is_mirrored(self) -> bool:
        return bool(np.linalg.det(self.matrix) < 0)

    @property
    def zoom(self) -> float:
        """Return the other picture's pixels for each of this one's."""
        return float(abs(np.linalg.det(self.matrix)) ** 0.5)

    @cached_property
    def bend_key(self) -> Hashable:
        """Return a value that is equal for alignments with the same bend."""
        return self.to_cells.tobytes(), zlib.crc32(np.ascontiguousarray(self.bend).data)

    def to_other(self, points: Array) -> Array:
        cells = transformed(self.to_cells @ self.matrix, points)
        return transformed(np.linalg.inv(self.to_cells), cells + _moves_at(self.bend, cells))

    def from_other(self, points: Array) -> Array:
        cells = _unbent(self.bend, transformed(self.to_cells, points))
        return transformed(np.linalg.inv(self.to_cells @ self.matrix), cells)

    def moved(self, motion: Array) -> "Alignment":
        """Return it after the other picture has been moved on this one, by a matrix in this one's pixels."""
        return replace(self, matrix=self.matrix @ np.linalg.inv(motion))

    def bring(self, array: Array, shape: Shape) -> Array:
        """Return a picture or a mask of the other in a frame of this one's shape; zero where the other has nothing."""
        if array.ndim == 3:
            return np.dstack([self.bring(plane, shape) for plane in np.moveaxis(array, 2, 0)])
        is_mask, brought = array.dtype == bool, np.zeros(shape, array.dtype)
        if is_mask or array.dtype in (np.uint8, np.uint16):
            source, method = as_bytes(array) * np.uint8(255) if is_mask else array, cv2.INTER_LINEAR
        else:  # other whole numbers are labels
            source = array.astype(np.float64 if array.itemsize > 4 else np.float32)
            method = cv2.INTER_LINEAR if array.dtype.kind == "f" else cv2.INTER_NEAREST
        source, knots = np.ascontiguousarray(source), np.indices([-(-side // _GRID) + 2 for side in shape])
        points = (knots[::-1].reshape(2, -1).T - 0.5) * _GRID - 0.5
        places = self.to_other(points).reshape(*knots.shape[1:], 2).astype(np.float32)

        def bring_strip(rows: slice) -> None:
            first, height = rows.start // _GRID, len(brought[rows])
            fine = cv2.resize(places[first : first + height // _GRID + 4], None, fx=_GRID, fy=_GRID)
            own = fine[_GRID + rows.start % _GRID :][:height, _GRID : _GRID + shape[1]]
            values = cv2.remap(source, np.ascontiguousarray(own), None, method)
            brought[rows] = values > 127 if is_mask else values

        in_strips(bring_strip, shape)
        return brought
