"""What the network sees: each band against the brightness of the parchment nearby.

The level is local, so neither the exposure nor a distant crop changes it. All lengths are in pixels at the
network's own scale.
"""

import math

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, square

CELL = 16  # levels are measured on the means of squares this wide
PLANES = 4
_REACH = 8  # cells
_FLOOR = 0.4  # of the brightest place: far from any parchment, stone must still look dark
_BLACK = 0.03  # keeps the logarithm of a clipped black near that of stone
_BRIGHTEST = 8.0
_RAW_STONE = 0.08  # of the brightest parchment
_LEAST_GAMMA, _MOST_GAMMA = 1.2, 2.2


def local_levels(cells: Array, brightest: float) -> Array:
    """For each cell of the infrared band, the brightness of the brightest cell near it."""
    highest = cv2.dilate(cells, square(2 * _REACH + 1))
    return np.maximum(cv2.blur(highest, (_REACH + 1, _REACH + 1)), np.float32(_FLOOR * brightest))


def display_gamma(stone: float, brightest: float) -> float:
    """The power that undoes an 8-bit picture's tone curve, going by its stone. A black stone gets the least."""
    share = min(max(stone / (brightest or 1), 0.01), 0.99)
    return min(max(math.log(_RAW_STONE) / math.log(share), _LEAST_GAMMA), _MOST_GAMMA)


def input_planes(first: Array | None, last: Array, level: Array | float, gamma: float = 1) -> Array:
    """The infrared on a linear and a logarithmic scale, the blue, and whether there is a blue."""
    planes = np.zeros((PLANES, *last.shape), np.float32)
    scale = np.float32(1) / level
    for band, plane in ((last, planes[1]), (first, planes[2])):
        if band is not None:
            np.clip(np.multiply(band, scale, out=plane), 0, _BRIGHTEST, out=plane)
            if gamma != 1:
                np.minimum(np.power(plane, gamma, out=plane), _BRIGHTEST, out=plane)
            if band is last:
                planes[0] = 3 * np.minimum(plane, 1.5) - 1.5
            plane += _BLACK
            np.log(plane, out=plane)
            plane += 1
    planes[3] = first is not None
    return planes
