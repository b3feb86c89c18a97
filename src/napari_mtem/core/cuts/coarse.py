"""A quick estimate of a cut, at a cost that no setting can raise."""

import math

import cv2
import numpy as np

from napari_mtem.core.cuts.grid import grid_cut
from napari_mtem.core.values.arrays import Array, Mask, as_bytes, enlarge, shrink


def cell_side(domain: Mask, most_cells: int) -> int:
    return max(1, math.ceil(math.sqrt(cv2.countNonZero(as_bytes(domain)) / most_cells)))


def coarse_cut(domain: Mask, gains: Array, smoothness: float, most_cells: int) -> Mask:
    """Return the best of the labellings that are constant on square cells. `gains` is an image."""
    side = cell_side(domain, most_cells)
    if side == 1:
        return grid_cut(domain, gains[domain], smoothness, smoothness)
    beside = domain[:, side - 1 : -1 : side] & domain[:, side::side]
    below = domain[side - 1 : -1 : side] & domain[side::side]
    across, down = (
        smoothness * np.add.reduceat(pairs, range(0, domain.shape[n], side), n, float)
        for n, pairs in enumerate((beside, below))
    )
    sums = shrink(np.where(domain, gains, 0), side) * side**2
    cells = shrink(as_bytes(domain), side) > 0
    return enlarge(grid_cut(cells, sums[cells], across, down), side, domain.shape) & domain
