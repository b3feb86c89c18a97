"""Whether two pictures are so alike that what one has taught holds for the other."""

import math

import numpy as np

from napari_mtem.core.methods.teaching.features import DARKNESS, INK, ROUGHNESS, SHEET, Features
from napari_mtem.core.methods.teaching.planes import planes_of
from napari_mtem.core.values.arrays import Array

# In logarithms: the writing's size, the ink's depth, the sheet's roughness, and its brightness in each plane.
Look = tuple[float, ...]
_SIZE, _DEPTH, _ROUGHNESS, _TINT = 0.6, 0.25, 0.3, 0.12  # by how much each may differ


def look_length(bands: int) -> int:
    return 3 + planes_of(bands) * (bands > 1)


def look_of(features: Features, rows: Array, weights: Array) -> Look:
    """Return how a picture looks, from a sample of its cells, each of which stands for `weights` of them."""

    def usual(column: int, where: Array, share: float) -> float:
        values, counts = rows[where, column], weights[where]
        return max(float(np.quantile(values, share, weights=counts, method="inverted_cdf")), 0) if where.any() else 0

    sheet, ink = rows[:, SHEET] > 0, rows[:, INK] > 0
    depth = usual(DARKNESS, sheet & ink, 0.7) + 0.05
    roughness = usual(ROUGHNESS, sheet & ~ink, 0.3) + 0.002
    return tuple(round(math.log(value), 4) for value in (features.relative_scale, depth, roughness, *features.tints))


def unlikeness(one: Look, other: Look) -> float:
    """Return how much two looks differ. It is under 1 for pictures that are alike."""
    allowed = (_SIZE, _DEPTH, _ROUGHNESS, *[_TINT] * (len(one) - 3))
    return float(np.max(np.abs(np.subtract(one, other)) / allowed))
