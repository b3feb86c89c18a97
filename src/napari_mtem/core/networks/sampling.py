"""Parts of a picture, brought to the network's scale."""

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Box, finite, shrink, size_of


def scaled(band: Array, box: Box, size: tuple[int, int]) -> Array:
    """Return a box of a band at a width and a height. Past the picture's end it is mirrored."""
    part, (height, width) = finite(band[box]), size_of(box)
    if part.shape != (height, width):
        part = cv2.copyMakeBorder(part, 0, height - len(part), 0, width - part.shape[1], cv2.BORDER_REFLECT)
    if size == (width, height):
        return part
    return cv2.resize(part, size, interpolation=cv2.INTER_AREA if size[0] < width else cv2.INTER_CUBIC)


def thumbnail_of(band: Array, box: Box, size: tuple[int, int]) -> Array:
    """Return what `scaled` gives for the whole band, without making a float copy of it."""
    step = size_of(box)[1] / size[0]
    small = shrink(band, whole_step := max(int(step), 1))
    return from_thumbnail(small, whole_step, box, size)


def from_thumbnail(thumbnail: Array, step: float, box: Box, size: tuple[int, int]) -> Array:
    """Return the same box of a map that has one value for each `step` x `step` pixels of the picture."""
    zoom = size_of(box)[1] / size[0] / step
    left, top = (side.start / step + zoom / 2 - 0.5 for side in box[::-1])
    matrix, flags = np.array([[zoom, 0, left], [0, zoom, top]]), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(thumbnail, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
