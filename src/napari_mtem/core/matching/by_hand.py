"""Alignments that the user makes by clicking like points."""

import numpy as np

from napari_mtem.core.matching.alignment import Alignment, transformed
from napari_mtem.core.matching.bending import no_bend, warped
from napari_mtem.core.matching.fits import Fit, fitted
from napari_mtem.core.matching.match import bent, is_smaller
from napari_mtem.core.matching.miniature import Miniature
from napari_mtem.core.values.arrays import Array, as_bytes

_LEAST_INK = 0.01  # of a sheet, for its writing to guide the bend


def shift(by: Array) -> Array:
    """Return the matrix that moves every (x, y) alike."""
    return np.array([[1, 0, by[0]], [0, 1, by[1]], [0, 0, 1]])


def about(centre: Array, linear: Array) -> Array:
    """Return the matrix that turns, scales or mirrors around a centre."""
    return np.vstack([np.column_stack([linear, centre - linear @ centre]), (0, 0, 1)])


def _overlap(small: Miniature, large: Miniature, fit: Fit) -> float:
    """Return the IoU of the two sheets, within the smaller one's frame."""
    theirs = warped(as_bytes(large.sheet), fit, no_bend(small.sheet.shape), small.sheet.shape) > 0
    return np.count_nonzero(theirs & small.sheet) / np.count_nonzero(theirs | small.sheet)


def align_by_points(own: Miniature, other: Miniature, points: Array, others_points: Array) -> Alignment:
    """Return the bent fit through two or more like points. With only two, the outlines say whether it is mirrored."""
    is_own_smaller = is_smaller(own, other)
    (small, starts), (large, ends) = [(own, points), (other, others_points)][:: 1 if is_own_smaller else -1]

    def fit_of(side: Miniature) -> Fit:
        return fitted(np.array([transformed(side.matrix, starts), transformed(large.matrix, ends)]) @ (1, 1j))

    def misfit(side: Miniature) -> float:
        fit = fit_of(side)
        if len(starts) < 3:
            return -_overlap(side, large, fit)
        return float(np.abs(fit.factor * fit.pairs[0] + fit.shift - fit.pairs[1]).sum())

    side = min((small, small.mirrored()), key=misfit)
    has_writing = side is small and all(each.ink[each.sheet].mean() > _LEAST_INK for each in (small, large))
    return bent(side, large, fit_of(side), has_writing, is_own_smaller)
