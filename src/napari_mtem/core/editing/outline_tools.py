"""Tools for a stroke's outline: a brush that stops at its edge, and thicker or thinner."""

from collections.abc import Callable

import cv2
import numpy as np

from napari_mtem.core.cuts.contrast import smooth_brightness
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    Shape,
    as_bytes,
    dilate,
    disc,
    grow,
    parts_touching,
    relative,
)
from napari_mtem.core.values.segmentation import INK, PARCHMENT

_SURROUNDINGS = 24  # pixels around the brush that show how dark ink and how bright parchment are there
_LEAST_CONTRAST = 1.2
_EDGE = 0.33  # of the way from ink to parchment; QSD's outlines lie nearer the ink than half-way
_NEAR = 12  # the cursor may miss a stroke by this


def snapped(brightness_in: Callable[[Box], Array], shape: Shape, box: Box, brush: Mask, label: int) -> Mask:
    """Return the part of a brush's dab on the dark side of the edge for ink, or the bright side for parchment.

    Background takes the side that the dab's middle is on. With no edge nearby, it is the whole dab.
    """
    around = grow(box, _SURROUNDINGS, shape)
    brightness = smooth_brightness(brightness_in(around))
    grey = cv2.normalize(brightness, None, 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    dark = grey <= cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[0]
    if dark.all() or brightness[~dark].mean() < _LEAST_CONTRAST * brightness[dark].mean():
        return brush
    dark = brightness[relative(box, around)] < np.interp(
        _EDGE, (0, 1), (brightness[dark].mean(), brightness[~dark].mean())
    )
    takes_dark = label == INK if label in (INK, PARCHMENT) else dark[len(dark) // 2, dark.shape[1] // 2]
    return brush & (dark == takes_dark)


def ink_near(labels: Array, pixel: tuple[int, int]) -> Mask:
    """Return the piece of ink nearest to a pixel, with the rim around it."""
    near = grow((slice(pixel[0], pixel[0] + 1), slice(pixel[1], pixel[1] + 1)), _NEAR, labels.shape)
    inked = np.argwhere(labels[near] == INK) + np.array([side.start for side in near])
    seed = np.zeros(labels.shape, bool)
    if len(inked):
        seed[*inked[np.hypot(*(inked - pixel).T).argmin()]] = True
    return dilate(parts_touching(labels == INK, seed, 8), 1)


def rim(labels: Array, thicker: bool) -> Mask:
    """Return what changes class when ink grows or shrinks by a pixel. The fragment's own edge stays."""
    growing, yielding = (INK, PARCHMENT) if thicker else (PARCHMENT, INK)
    return cv2.dilate(as_bytes(labels == growing), disc(3)).view(bool) & (labels == yielding)
