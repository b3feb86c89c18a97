"""The eight ways in which TIFF and EXIF let a picture be stored."""

from itertools import product
from typing import Any

import numpy as np

from napari_mtem.core.values.arrays import Array, Shape
from napari_mtem.core.values.region import Region, as_region

# Whether to transpose, and then which axes to reverse.
_TURNS = {
    1: (0, ()),
    2: (0, (1,)),
    3: (0, (0, 1)),
    4: (0, (0,)),
    5: (1, ()),
    6: (1, (1,)),
    7: (1, (0, 1)),
    8: (1, (0,)),
}


def known_orientation(value: Any) -> int:
    """Return a tag's orientation, or 1 if it has none that is valid. Some writers put 0, or worse."""
    return int(value) if isinstance(value, int) and value in _TURNS else 1


def upright(image: Array, orientation: int) -> Array:
    is_transposed, reversed_axes = _TURNS[orientation]
    return np.ascontiguousarray(np.flip(image.swapaxes(0, 1) if is_transposed else image, reversed_axes))


def upright_shape(shape: Shape, orientation: int) -> tuple[int, int]:
    return (shape[1], shape[0]) if _TURNS[orientation][0] else (shape[0], shape[1])


def upright_region(region: Region, shape: Shape, orientation: int) -> Region:
    """Return a region turned upright. `shape` is the picture's as it is stored."""
    is_transposed, reversed_axes = _TURNS[orientation]
    polygons = [np.array(polygon)[:, :: -1 if is_transposed else 1] for polygon in region]
    for corners, axis in product(polygons, reversed_axes):
        corners[:, axis] = upright_shape(shape, orientation)[axis] - 1 - corners[:, axis]
    return as_region(polygons)
