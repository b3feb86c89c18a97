"""Whether a picture is of the kind that the adaptive and the paper method were made for."""

import cv2
import numpy as np

from napari_mtem.core.frames.survey import survey_of
from napari_mtem.core.methods.learned.first_look import find_ground, median_blur
from napari_mtem.core.methods.learned.planes import Planes
from napari_mtem.core.values.arrays import Array, components, depth, erode, finite, grow
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.cube import Cube

_SMALLEST = 48  # pixels along a side; less shows nothing
_STONE = 0.45  # of the brightest parchment, at most
_DARK_IN_BLUE = 2.6  # the IAA's parchment is at most this many times as bright as the stone in blue
_LEAST_INFRARED = 700  # nm
_MARK, _MARKED_SHARE = 0.2, 0.02  # how much darker a stroke is, in log brightness, and how much of a page they cover
_FEWEST_LETTERS, _SMALLEST_LETTER = 16, 40  # less writing than this tells nothing
_THINNEST_STROKE = 11  # pixels; the scrolls' are wider even at half the IAA's scale
_LOOKED_AT = 400  # pixels each way from the middle


def _is_dark_in_blue(bands: Bands) -> bool:
    first, last = (finite(sample) for sample in bands.sample)
    is_lit, is_dark = last > _STONE * np.percentile(last, 99), last <= np.percentile(last, 8)
    return bool(is_lit.any() and np.percentile(first[is_lit], 5) < _DARK_IN_BLUE * np.median(first[is_dark]))


def _has_pale_ground(thumbnail: Array) -> bool:
    plane = np.log(thumbnail / (thumbnail.max() or 1) + np.float32(0.02))
    ground = find_ground(plane[None])
    if ground is None or ground.step < 0:
        return False
    pale, grain = plane > ground.level, np.abs(plane - cv2.blur(plane, (3, 3)))
    on_border = np.concatenate([pale[0], pale[-1], pale[:, 0], pale[:, -1]]).mean()
    is_broad = erode(~pale, 4).mean() > 0.1  # a sheet, and not the letters on a close crop of parchment
    return bool(is_broad and on_border > 0.5 and np.median(grain[pale]) < 0.25 * np.median(grain[~pale]))


def unlike_iaa(bands: Bands, cube: Cube) -> str:
    """How it differs, in a few words; empty if it does not, or if that cannot be told."""
    if cube.is_colour:
        return "it is a colour picture"
    if (cube.wavelengths[-1] or _LEAST_INFRARED) < _LEAST_INFRARED:
        return "it has no infrared band"
    if min(bands.shape) < _SMALLEST:
        return ""
    survey = survey_of(bands)
    has_stone = survey.dark < _STONE * survey.brightest
    if bands.blue is not None and has_stone and _is_dark_in_blue(bands):
        return ""
    if _has_pale_ground(survey.thumbnail):
        return "it lies on a pale ground"
    if bands.blue is None and has_stone:
        return ""
    row, column = (side // 2 for side in bands.shape)
    middle = bands.crop(grow((slice(row, row + 1), slice(column, column + 1)), _LOOKED_AT, bands.shape))
    planes = Planes(Cube.of(middle)).reduced(1)
    darkness = np.array([median_blur(plane, 61) - cv2.GaussianBlur(plane, (0, 0), 1) for plane in planes])
    marked = darkness > np.maximum(_MARK, 5 * np.median(np.abs(darkness), axis=(1, 2), keepdims=True))
    areas = np.bincount(components(marked[0], 8).ravel())[1:]
    letters = areas[areas >= _SMALLEST_LETTER]
    if len(letters) < _FEWEST_LETTERS or letters.sum() < _MARKED_SHARE * marked[0].size:
        return ""
    if darkness[-1][marked[0]].mean() < 0.5 * darkness[0][marked[0]].mean():
        return "its ink fades in the infrared"
    is_fine = not has_stone and 2 * np.percentile(depth(marked[0])[marked[0]], 95) < _THINNEST_STROKE
    return "it has no dark ground, and its strokes are thin" if is_fine else ""


def suited_method(unlike: str) -> str:
    return "learned" if unlike else "adaptive"
