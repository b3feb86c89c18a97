"""Aligning two pictures of one fragment, and the match as scripts see it."""

from typing import Any, NamedTuple

import numpy as np

from napari_mtem.core.matching.alignment import Alignment, opposite
from napari_mtem.core.matching.bending import STEP, bend_by_outline, bend_by_writing
from napari_mtem.core.matching.fits import Fit
from napari_mtem.core.matching.miniature import Miniature
from napari_mtem.core.matching.searching import Finding, find
from napari_mtem.core.values.arrays import Array, Shape
from napari_mtem.core.values.errors import MtemError

_TO_CELLS = np.array([[1 / STEP, 0, 0.5 / STEP - 0.5], [0, 1 / STEP, 0.5 / STEP - 0.5], [0, 0, 1]])  # of a miniature


class Side(NamedTuple):
    """One of two pictures that are compared."""

    miniature: Miniature
    grey: Array  # at its full size


def as_points(given: Any) -> Array:
    """Return what a script has given as points."""
    points = np.asarray(given, float)
    if points.size and points.shape[-1:] != (2,):
        raise MtemError(f"Points must be pairs of a row and a column, and not an array of shape {points.shape}.")
    return points if points.size else points.reshape(0, 2)


class Match:
    """Where another picture shows the same fragment."""

    def __init__(self, alignment: Alignment, shape: Shape, others_shape: Shape) -> None:
        self._alignment, self._shape, self._others_shape = alignment, shape, others_shape

    @property
    def is_verso(self) -> bool:
        """Whether the other picture shows the fragment mirrored."""
        return self._alignment.is_mirrored

    def to_other(self, points: Any) -> Array:
        """Return where some points of this picture lie in the other.

        Parameters
        ----------
        points : array_like
            (row, column) pairs.
        """
        points = as_points(points)
        return self._alignment.to_other(points.reshape(-1, 2)[:, ::-1])[:, ::-1].reshape(points.shape)

    def bring(self, array: Any) -> Array:
        """Return an array in this picture's frame, with zero where the other has nothing.

        Parameters
        ----------
        array : ndarray
            A picture or a mask of the other's size.
        """
        array = np.asarray(array)
        if array.shape[:2] != self._others_shape or array.ndim > 3:
            raise MtemError(f"The array must have the other picture's shape, {self._others_shape}, not {array.shape}.")
        return self._alignment.bring(array, self._shape)


def is_smaller(own: Miniature, other: Miniature) -> bool:
    return bool(np.count_nonzero(own.sheet) <= np.count_nonzero(other.sheet))


def bent(small: Miniature, large: Miniature, fit: Fit, by_writing: bool, is_from_small: bool) -> Alignment:
    """Return the alignment that bends a rigid fit of the smaller sheet's miniature on the larger one's."""
    bend = (bend_by_writing if by_writing else bend_by_outline)(small, large, fit) / np.float32(STEP)
    matrix, to_cells = np.linalg.solve(large.matrix, fit.matrix @ small.matrix), _TO_CELLS @ small.matrix
    if is_from_small:
        return Alignment(matrix, to_cells @ np.linalg.inv(matrix), bend)
    return Alignment(np.linalg.inv(matrix), to_cells, opposite(bend))


def align(own: Side, other: Side) -> tuple[Alignment, Finding] | None:
    """Return the best alignment, if any is possible. The smaller sheet is looked for on the larger, such as a plate."""
    is_own_smaller = is_smaller(own.miniature, other.miniature)
    (small, _), (large, grey) = (own, other) if is_own_smaller else (other, own)
    sides = small, small.mirrored()
    if (finding := find(sides, large.signature, lambda: grey, is_thorough=True)) is None:
        return None
    return bent(sides[finding.is_mirrored], large, finding.fit, finding.by == "writing", is_own_smaller), finding
