"""Edge weights that make a cut cheap along the image's own edges."""

import cv2
import numpy as np

from napari_mtem.core.arrays import Array
from napari_mtem.core.bands import Bands, finite_pair

_EDGE_STEP = 0.06  # a change of log brightness between neighbours that halves their tie
_LEAST_TIE = 0.05


def log_brightness(band: Array) -> Array:
    smooth = cv2.GaussianBlur(band, (5, 5), 1)
    return np.log(np.maximum(smooth, np.float32(1e-20), out=smooth), out=smooth)


def ties(bands: Bands) -> tuple[Array, Array]:
    """How strongly each pixel holds to its right and to its lower neighbour, from 0 to 1."""
    brightness = log_brightness(finite_pair(bands.first, bands.last)[1])
    across, down = (
        _LEAST_TIE + (1 - _LEAST_TIE) / (1 + np.square(np.diff(brightness, axis=axis) / _EDGE_STEP)) for axis in (1, 0)
    )
    return across, down
