"""Whether a picture that is stored in colour is a colour photograph, or a grey one with a tint or a caption."""

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, dilate, erode, finite, shrink

_SIDE, _CELLS = 640, 16
_SLIGHT = 0.13  # the most saturation that is only a tint
_NOISE = 3.5 / 255  # of white, as JPEG compression leaves it
_WIDESPREAD, _BROAD = 0.22, 0.03  # shares of what is lit


def _coloured_pixels(picture: Array) -> Array:
    """Return which pixels have a colour of their own. A tint follows from the brightness alone, and is slight."""
    shade, hues = picture[..., 1], picture[..., ::2] - picture[..., 1:2]
    steps, tint = np.minimum(shade * 16, 16).astype(int), np.zeros_like(hues)
    for step in np.unique(steps):
        tint[steps == step] = np.median(hues[steps == step], axis=0)
    is_saturated = np.ptp(picture, axis=2) > _SLIGHT * (picture.max(axis=2) + 0.25)
    return is_saturated | (np.abs(hues - tint).max(axis=2) > _NOISE + 0.01 * shade)


def shows_colour(picture: Array) -> bool:
    if picture.ndim == 2 or picture.shape[2] < 3:
        return False
    step = -(-max(picture.shape[:2]) // _SIDE)
    sampled = picture[::step, ::step, :3]
    if all(np.array_equal(sampled[..., 0], sampled[..., other]) for other in (1, 2)):
        return False
    small = np.maximum(finite(sampled), 0)
    white = 255 if picture.dtype.itemsize == 1 else float(np.percentile(small, 99.5)) or 1
    small = cv2.blur(small / np.float32(white), (2, 2))
    coloured, brightest = _coloured_pixels(small), small.max(axis=2)
    lit = coloured | (brightest > 0.25 * np.percentile(brightest, 99))
    # A caption keeps to a corner, and is thin or flat. Coloured writing is all over, and coloured skin is uneven.
    coloured_cells, lit_cells = (shrink(mask, -(-max(lit.shape) // _CELLS)) > 0.01 for mask in (coloured, lit))
    is_uneven = dilate(cv2.morphologyEx(brightest, cv2.MORPH_GRADIENT, np.ones((3, 3))) > 1 / 255, 1)
    broad = erode(coloured, 4) & is_uneven
    return bool(coloured_cells.sum() > _WIDESPREAD * lit_cells.sum() or broad.sum() > _BROAD * lit.sum())
