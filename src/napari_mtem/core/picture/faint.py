"""Faint writing, whose contrast is raised for the network as far as the sheet's own noise allows."""

from collections.abc import Sequence

import cv2
import numpy as np

from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.values.arrays import Array, finite, shrink, square, whole

# As shares of the sheet's brightness:
_FAINT = 0.3  # writing that is darker than this is read as it is
_WANTED = 0.9
_MOST_NOISE = 0.13
_STANDS_OUT = 3.5  # marks that are fewer times as deep as the noise are noise themselves


def without_marks(band: Array, step: int) -> Array:
    """Return what a band would be without its narrow dark marks. `step` is its thumbnail's."""
    small = shrink(band, step)
    closed = cv2.blur(cv2.morphologyEx(small, cv2.MORPH_CLOSE, square(9)), (9, 9))
    closed *= np.median(small / closed.clip(1e-9))  # a closing follows the grain's peaks
    return from_thumbnail(closed, step, whole(band.shape), (band.shape[1], band.shape[0])).clip(1e-9)


def gain_for(windows: Sequence[Array]) -> float:
    """Return by how much to raise the contrast, going by the places where a sheet has most on it."""
    depths, noises = [], []
    for window in windows:
        sheet = float(np.median(window)) or np.inf
        depths.append((np.median(window) - np.percentile(cv2.blur(window, (2, 2)), 1)) / sheet)
        noises.append(1.48 * np.median(np.abs(window - cv2.blur(window, (9, 9)))) / sheet)
    depth, noise = float(np.median(depths)), float(np.median(noises))
    if not _STANDS_OUT * noise < depth < _FAINT:
        return 1
    return max(min(_WANTED / depth, _MOST_NOISE / max(noise, 0.004)), 1)


def raised(band: Array, gain: float, step: int) -> Array:
    """Return the band with deeper marks. Broad stains and uneven light stay as they are."""
    sheet = without_marks(band, step)
    return sheet * np.clip(1 + np.float32(gain) * (finite(band) / sheet - 1), 0.02, 1.5)
