"""What an old model's features are built on: a page's ground, its bare level, and a threshold for its ink."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, erode, square

_FLAT = 1e-3  # in log brightness; a black band varies by rounding alone
_THUMBNAIL = 300  # pixels along the longer side
_LEAST_STEP = 0.35  # in log brightness, between a sheet and its ground
_LEAST_INK = 0.06  # in log brightness; fainter marks on clean paper are its grain


def otsu(values: Array) -> tuple[float, float]:
    """Return the threshold, and the share of the variance that it explains."""
    if np.ptp(values) < _FLAT:
        return float(values.max()), 0.0
    counts, edges = np.histogram(values, 256)
    shares, starts = counts / counts.sum(), edges[:-1].astype(float)
    below, moment = np.cumsum(shares)[:-1], np.cumsum(shares * (starts - shares @ starts))[:-1]
    between = moment**2 / np.maximum(below * (1 - below), 1e-9)
    best = np.flatnonzero(between >= 0.999 * between.max())
    return float(edges[best[len(best) // 2] + 1]), float(between.max() / (values.var() or 1))


def median_blur(image: Array, side: int) -> Array:
    """Return a median blur by OpenCV, which is quick at any size but takes only 8 bits."""
    low, high = np.percentile(image, (0.5, 99.5)).tolist()
    scale = 255 / (high - low or 1)
    coarse = cv2.medianBlur(np.clip((image - low) * scale + 0.5, 0, 255).astype(np.uint8), min(side | 1, 99))
    return cv2.blur(coarse.astype(np.float32), (3, 3)) / np.float32(scale) + np.float32(low)


class Ground(NamedTuple):
    """What the sheet lies on."""

    plane: int
    level: float  # it parts the two
    step: float  # from the sheet's brightness to the ground's: above 0 for a pale ground

    def sheet_odds(self, plane: Array, stroke_width: float) -> Array:
        if self.step < 0:  # ink is as dark as such a ground
            plane = cv2.morphologyEx(plane, cv2.MORPH_CLOSE, square(2 * round(stroke_width) + 1))
        return (np.float32(self.level) - plane) * np.float32(16 / self.step)


def find_ground(planes: Array) -> Ground | None:
    """Return the ground, or None if a page fills the picture.

    It is the calmer of two clear classes, and reaches the border.
    """
    zoom = min(_THUMBNAIL / max(planes.shape[1:]), 1)
    size = [max(round(side * zoom), 1) for side in planes.shape[:0:-1]]
    best, found = 0.0, None
    for number, plane in enumerate(planes):
        small = median_blur(cv2.resize(plane, size, interpolation=cv2.INTER_AREA), 5)
        level, clearness = otsu(small)
        bright = small > level
        cores = [erode(side, 3) for side in (bright, ~bright)]
        if clearness < 0.75 or not all(core.any() for core in cores):
            continue
        light = np.exp(plane)
        grain = cv2.resize(np.abs(light - cv2.blur(light, (9, 9))), size, interpolation=cv2.INTER_AREA)
        step = float(np.median(small[bright]) - np.median(small[~bright]))
        is_pale = grain[cores[0]].mean() < np.exp(step / 2) * grain[cores[1]].mean()
        ground = bright if is_pale else ~bright
        on_border = np.concatenate([ground[0], ground[-1], ground[:, 0], ground[:, -1]]).mean()
        is_broad = erode(~ground, 4).sum() > 0.3 * np.count_nonzero(~ground)  # a sheet, and not bold writing
        if is_broad and step > _LEAST_STEP and on_border > 0.25 and clearness * step > best:
            best, found = clearness * step, Ground(number, level, step if is_pale else -step)
    return found


def bare_level(image: Array, sheet: Mask, side: int) -> Array:
    """Return what the sheet would be without its writing, carried on over the ground."""
    near = cv2.blur(sheet.astype(np.float32), (side, side))
    carried = (cv2.blur(image * sheet, (side, side)) + 0.01 * np.median(image[sheet])) / (near + 0.01)
    return median_blur(np.where(sheet, image, carried), side)


def ink_threshold(darkness: Array) -> tuple[float, float]:
    """Return the threshold on how much darker than bare a pixel is, and how far such marks stand out of the grain."""
    grain = 1.48 * float(np.median(np.abs(darkness - np.median(darkness)))) + 0.004
    threshold = max(otsu(np.maximum(darkness, 0))[0], 2 * grain, _LEAST_INK)
    return threshold, float(np.mean(np.where(darkness > threshold, darkness, 0))) / grain**0.5
