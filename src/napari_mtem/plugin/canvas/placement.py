"""Where a fragment's layers lie in napari's world."""

from typing import Any

import numpy as np

from napari_mtem.core.values.arrays import Array

_PLANE = np.ix_([-3, -2, -1], [-3, -2, -1])  # rows, columns and the shift, in an affine matrix of any size


def matrix_of(layer: Any) -> Array:
    """From a layer's (row, column, 1) to the world."""
    return np.array(layer._data_to_world.affine_matrix)[_PLANE]
