"""Ink that fades in the infrared, as iron-gall ink does: the band that shows it best, and it alone in that band."""

import cv2
import numpy as np

from napari_mtem.core.picture.faint import without_marks
from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.arrays import Array, finite, shrink, square

_DARK_IN_BLUE = 2.6  # the IAA's parchment is at most this many times as bright as the stone in blue
_LASTING, _SOME = 0.1, 0.003  # how dark a mark is in log brightness, and how much of the sheet such marks must cover


def _darkness(band: Array, overview: Overview) -> Array:
    """Return how dark the sheet's pixels are in a thumbnail, against their surroundings."""
    shade = np.log(shrink(band, overview.step).clip(0) + 1e-9)
    return cv2.morphologyEx(shade, cv2.MORPH_BLACKHAT, square(9))[overview.sheet >= min(overview.sheet.max(), 0.5)]


def is_dark_in_blue(blue: Array, overview: Overview) -> bool:
    """Whether the sheet is so dark in the blue band that no ink can show there."""
    small = shrink(blue, overview.step)
    sheet, ground = small[overview.sheet >= 0.5], small[overview.sheet < 0.5]
    return overview.is_on_stone and (not sheet.size or np.median(sheet) < _DARK_IN_BLUE * np.percentile(ground, 10))


def clearness(band: Array, overview: Overview) -> float:
    """Return how far its marks stand out of its grain."""
    darkness = _darkness(band, overview)
    return float(np.percentile(darkness, 97) - 2 * np.median(darkness))


def without_lasting_marks(band: Array, infrared: Array, overview: Overview) -> Array | None:
    """Return a band without what is still dark in the infrared, such as print or a stamp; None if nothing is."""
    here, there = (darkness - np.median(darkness) for darkness in (_darkness(b, overview) for b in (band, infrared)))
    lasting = there > max(_LASTING, 6 * np.median(np.abs(there)))
    if lasting.mean() < _SOME:
        return None
    power = np.float32(np.median(here[lasting] / there[lasting]))
    # Widened by a pixel, since bands seldom lie exactly on each other.
    left = cv2.erode(cv2.GaussianBlur(finite(infrared), (0, 0), 0.6), square(3))
    left /= without_marks(infrared, overview.step)
    restored = finite(band) / (left / np.median(left[::4, ::4]).clip(0.05)).clip(0.05, 1) ** power
    return np.minimum(restored, np.maximum(finite(band), without_marks(band, overview.step)))
