"""Common sense about how things lie in a picture, to mend the overview network's answer. All is on its thumbnail."""

import cv2
import numpy as np
from scipy.ndimage import median

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, components, dilate, erode, square

_HEMMED_IN = 0.35
_MANY_PIECES, _SMALLEST_PIECE, _SAME_TONE = 8, 30, 0.25
_EDGE = 0.06  # the least step in log brightness at a sheet's edge, shadow included
_BRIGHTER = 1.3
_ROUGHER, _BY_GRAIN = 1.4, 3.0  # how many times as rough as their mount pieces must be; and the log-odds that it gives


def hemmed_in(mask: Mask, other: Mask) -> Mask:
    """The parts of a mask that have larger parts of the other along much of their outline."""
    numbers, others = components(mask, 8), components(other, 8)
    beside = cv2.dilate((np.bincount(others.ravel())[others] * other).astype(np.float32), square(5))
    rim = mask & ~erode(mask, 1)
    along = np.bincount(numbers[rim], beside[rim] > np.bincount(numbers.ravel())[numbers[rim]], numbers.max() + 1)
    return (along > _HEMMED_IN * np.bincount(numbers[rim], minlength=len(along)))[numbers]


def laid_out_alike(furniture: Mask, sheet: Mask, thumbnail: Array) -> Mask:
    """On a plate of many pieces, what lies among them and is as large and as bright as they are is one of them."""
    pieces, things = components(sheet, 8), components(furniture, 8)
    areas = np.bincount(pieces.ravel())
    broad = np.flatnonzero(areas[1:] >= _SMALLEST_PIECE) + 1
    if len(broad) < _MANY_PIECES or not things.any():
        return np.zeros_like(sheet)
    corners = cv2.convexHull(cv2.findNonZero(as_bytes(np.isin(pieces, broad))))
    is_outside = cv2.fillConvexPoly(np.ones(sheet.shape, np.uint8), corners, 0)
    darkest, brightest = np.percentile(median(thumbnail, pieces, broad), (10, 90))
    numbers = np.arange(things.max() + 1)
    sizes, tones = np.bincount(things.ravel()), median(thumbnail, things, numbers)
    ground = np.median(thumbnail[(is_outside == 0) & ~sheet])
    is_like = (sizes < areas[broad].max()) & (np.bincount(things.ravel(), is_outside.ravel()) < 0.5 * sizes)
    is_like &= np.abs(tones - tones.clip(darkest, brightest)) < _SAME_TONE * np.abs(tones - ground)
    return furniture & is_like[things]


def margins(ground: Mask, sheet: Mask, thumbnail: Array) -> Mask:
    """Ground that no edge parts from the sheet is its blank margin."""
    bare = np.log(cv2.morphologyEx(thumbnail, cv2.MORPH_CLOSE, square(7)) + np.float32(0.02 * thumbnail.max() or 1))
    step, parts = cv2.morphologyEx(bare, cv2.MORPH_GRADIENT, square(7)), components(ground, 8)
    rim = parts * dilate(sheet, 1)
    beside = np.unique(rim[rim > 0])
    return np.isin(parts, beside[median(step, rim, beside) < _EDGE]) if len(beside) else np.zeros_like(ground)


def mount_tones(thumbnail: Array, sheet: Array, furniture: Mask) -> tuple[float, float] | None:
    """If the mount is far brighter than any sheet: the tones between which it begins to show through a hole."""
    inner, bare = erode(sheet > 0.9, 1), erode((sheet < 0.1) & ~furniture, 3)
    if min(inner.mean(), bare.mean()) < 0.02:
        return None
    palest, mount = np.percentile(thumbnail[inner], 96), np.percentile(thumbnail[bare], 20)
    return (
        (float(0.6 * palest + 0.4 * mount), float(0.2 * palest + 0.8 * mount))
        if mount > _BRIGHTER * palest > 0
        else None
    )


def by_grain(roughness: Array, sheet: Array, ground: Mask) -> Array | float:
    """Log-odds of a sheet, near one. A pale piece may be as bright as its mount and its shadows, but is rougher."""
    inner, bare = erode(sheet > 0.9, 2), erode(ground & (sheet < 0.1), 3)
    if min(inner.mean(), bare.mean()) < 0.02:
        return 0.0
    smooth, rough = np.log([np.median(roughness[bare]) + 1e-9, np.percentile(roughness[inner], 25) + 1e-9])
    if rough - smooth < np.log(_ROUGHER):
        return 0.0
    between = (np.log(cv2.medianBlur(roughness, 3) + 1e-9) - smooth) / (rough - smooth)
    return (
        _BY_GRAIN
        * np.clip(3 * between - 1, -1, 1)
        * (dilate(sheet > 0.5, 10) & erode(ground | (sheet > 0.5), 6) | (sheet > 0.5))
    )
