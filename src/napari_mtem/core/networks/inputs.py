"""What the networks see: each band against the brightness nearby, and its local contrast.

The levels are local, so neither the exposure nor a distant crop changes them. All lengths are in pixels at the
network's own scale.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, square

CELL = 16  # the brightest level is measured on the means of squares this wide
GRAIN = 2  # and the darkest on those of squares this wide
PLANES = 8
FLOOR = 0.4  # of the brightest place: far from any sheet, stone must still look dark
_BLACK = 0.03  # keeps the logarithm of a clipped black near that of stone
_BRIGHTEST = 8.0
_SURROUND = (25, 25)
_LEAST_CONTRAST = 0.02  # in log brightness; less is noise, and is not blown up


def main_band(bands: Sequence[Array]) -> Array:
    """Return the band that counts most, of a lone band, of the infrared and the blue, or of red, green and blue."""
    if len(bands) < 3:
        return bands[0]
    return np.float32(0.4) * bands[0] + np.float32(0.45) * bands[1] + np.float32(0.15) * bands[2]


def widened(hint: Array) -> Array:
    """Return a widened hint for the infrared on stone, where a thumbnail takes ink at the edge for stone."""
    return np.float32(0.8) * cv2.blur(cv2.dilate(hint, square(_SURROUND[0])), _SURROUND)


def input_planes(bands: Sequence[Array], level: Array | float, darkest: Array | float, hint: Array | float) -> Array:
    """Return the reading network's input.

    `level` and `darkest` are the main band's extremes nearby. `hint` is the overview's chance of a sheet.
    """
    main = main_band(bands)
    planes = np.zeros((PLANES, *main.shape), np.float32)
    scale = np.float32(1) / level

    def logarithm(band: Array | float) -> Array:
        return np.log(np.clip(band * scale, 0, _BRIGHTEST) + np.float32(_BLACK))

    shade = logarithm(main)
    detail = shade - cv2.blur(cv2.blur(shade, _SURROUND), _SURROUND)
    spread = np.sqrt(np.maximum(cv2.blur(cv2.blur(detail * detail, _SURROUND), _SURROUND), 0))
    planes[0] = 3 * np.clip(main * scale, 0, 1.5) - 1.5
    planes[1] = shade + 1
    planes[2] = np.clip(detail / (spread + np.float32(_LEAST_CONTRAST)), -5, 5)
    if len(bands) > 1:
        planes[3] = logarithm(bands[-1]) - shade
    if len(bands) > 2:
        planes[4] = 3 * (logarithm(bands[0]) - shade)
    planes[5] = (0, 1, -1)[len(bands) - 1]
    planes[6] = 0.5 * logarithm(darkest) + 0.7
    planes[7] = 2 * hint - 1
    return planes


def overview_planes(bands: Sequence[Array]) -> Array:
    """Return the overview network's input for a thumbnail, in one band or in red, green and blue."""
    smooth = cv2.blur(main_band(bands), (3, 3))
    level = max(float(np.percentile(smooth, 99.7)), 0.5 * float(smooth.max())) or 1.0
    return input_planes(bands, level, float(np.percentile(smooth, 2)), 0.5)
