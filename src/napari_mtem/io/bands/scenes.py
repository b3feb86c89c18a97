"""Whether two pictures show the same scene, as bands and copies do and pages do not.

Their fine detail is compared in small squares. One band may lack what another shows, as where ink fades. But in two
scenes each has detail that the other lacks, or next to nothing agrees. A camera's noise is no detail. Leaves of one
book can share nearly all their detail, so single strokes count too: if each picture has some of its own, or if
one has a few and all the other writing is equally dark in both.
"""

import contextlib
import math
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, as_bytes, shrink, square
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.images.fingerprint import stamps_of
from napari_mtem.io.images.pictures import read_picture

_PIXELS = 400_000  # that are compared
_SQUARE = 20
_LEAST_SQUARES = 4
_FAINT, _STRONG = 0.012, 0.03  # in log brightness
_OVER_NOISE = 0.7  # of the finest grain; white noise leaves a third of that
_AGREEING, _UNRELATED = 0.6, 0.35  # correlations
_LACKING = 6  # times weaker
_SAME_FORM = 0.03
_MOST_SHIFT = 12  # a change of filter moves the picture a little
_STROKE, _OVER_THE_REST = 0.25, 4  # the least depth of a stroke, in log brightness and against other differences
_UNTIL_FITTED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 20, 1e-4)
_WIDEST_STROKE, _SHORTEST_STROKE = 21, 8
_WRITING, _AS_DARK = 0.1, 0.05  # in log brightness: the least depth of writing, and the most that its mean may differ
_LEAST_WRITING, _A_FEW = 50, 0.3  # in pixels; and the share of that writing which a few strokes can cover


class Likeness(Enum):
    COPY = "nearly all detail agrees"
    RELATED = "much of it does, as in bands far apart"
    OTHER = "another scene"
    UNCLEAR = "one has detail where the other has none"
    FEATURELESS = "neither has any"


class _Detail(NamedTuple):
    """The fine detail in each square of a picture."""

    pattern: Array  # of unit length
    strength: Array
    is_there: Array


@lru_cache(maxsize=16)
def _thumbnail(path: Path, plane: int, _stamp: object) -> Array:
    picture = read_picture(path, plane)
    grey = picture if picture.ndim == 2 else picture[..., 0]  # of a colour picture, red is nearest to the infrared
    small = np.maximum(shrink(grey, max(round(math.sqrt(grey.size / _PIXELS)), 1)), 0)
    return np.log(small / np.float32(np.percentile(small, 99) or 1) + np.float32(0.1))


def _squares(image: Array) -> Array:
    rows, columns = (side // _SQUARE for side in image.shape)
    cut = image[: rows * _SQUARE, : columns * _SQUARE].reshape(rows, _SQUARE, columns, _SQUARE)
    return cut.swapaxes(1, 2).reshape(rows * columns, _SQUARE**2)


def _detail(shade: Array) -> _Detail:
    fine = cv2.GaussianBlur(shade, (0, 0), 1.5)
    detail, grain = _squares(fine - cv2.GaussianBlur(shade, (0, 0), 4)), _squares(shade - fine)
    strength = np.sqrt(np.mean(detail**2, axis=1))
    is_there = (strength > _FAINT) & (strength > _OVER_NOISE * np.median(np.abs(grain), axis=1))
    return _Detail(detail / (strength[:, None] * _SQUARE + 1e-9), strength, is_there)


def _verdict(one: _Detail, other: _Detail) -> Likeness:
    agreement = np.abs(np.sum(one.pattern * other.pattern, axis=1))  # what is dark in one may be bright in the other
    in_both, is_unrelated = one.is_there & other.is_there, agreement < _UNRELATED
    agreeing, unrelated = np.sum(in_both & (agreement > _AGREEING)), np.sum(in_both & is_unrelated)
    own = [
        np.sum(a.is_there & is_unrelated & (a.strength > np.maximum(_STRONG, _LACKING * b.strength)))
        for a, b in ((one, other), (other, one))
    ]
    some = max(_LEAST_SQUARES, 0.01 * agreeing)
    if min(own) >= some or unrelated >= max(some, 10 * agreeing):
        return Likeness.OTHER
    if agreeing >= _LEAST_SQUARES:
        return Likeness.COPY if max(unrelated, *own) < 2 * some else Likeness.RELATED
    return Likeness.UNCLEAR if np.sum(one.is_there | other.is_there) >= some else Likeness.FEATURELESS


def _shift_between(one: Array, other: Array) -> Array:
    """Return by how many rows and columns the other picture lies further on; zeros if that is more than a little."""
    shift = np.rint(cv2.phaseCorrelate(one.copy(), other.copy())[0][::-1]).astype(int)
    return shift * (np.abs(shift).max() <= _MOST_SHIFT)


def _laid_on(one: Array, other: Array) -> Array:
    """Return the other picture moved onto the first. A change of filter also changes the size a little."""
    down, across = _shift_between(one, other)
    matrix = np.array([[1, 0, across], [0, 1, down]], np.float32)
    with contextlib.suppress(cv2.error):  # it finds no better fit
        matrix = cv2.findTransformECC(one, other, matrix.copy(), cv2.MOTION_AFFINE, _UNTIL_FITTED, None, 9)[1]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(other, matrix, one.shape[::-1], one.copy(), flags, cv2.BORDER_TRANSPARENT)


def _has_own_stroke(shade: Array, other: Array, depths: Sequence[Array], least: float) -> bool:
    """Whether a picture has a dark stroke, deeper than `least`, where the other has nothing near."""
    is_own = (cv2.erode(other, square(5)) - shade > least) & (depths[0] > np.maximum(least, 3 * depths[1]))
    statistics = cv2.connectedComponentsWithStats(as_bytes(is_own))[2][1:]
    return bool((statistics[:, 2:4].max(axis=1) >= _SHORTEST_STROKE).any())


def _is_the_rest_as_dark(depths: Sequence[Array], differing: int) -> bool:
    """Whether most writing is in both pictures, and equally dark. From band to band, it all changes somewhat."""
    shared = np.minimum(*depths) > _WRITING
    if shared.sum() < max(_LEAST_WRITING, differing / _A_FEW):
        return False
    return abs(math.log(depths[0][shared].sum() / depths[1][shared].sum())) < _AS_DARK


def _are_written_differently(one: Array, other: Array) -> bool:
    """Whether two aligned pictures agree closely, but for strokes that no fading explains."""
    one, other = (cv2.GaussianBlur(shade, (0, 0), 0.8) for shade in (one, other))
    other = other + np.median((one - other)[::3, ::3])
    apart = np.maximum(cv2.erode(one, square(3)) - other, cv2.erode(other, square(3)) - one)
    least = max(_STROKE, _OVER_THE_REST * float(np.percentile(apart[::2, ::2], 90)))
    depths = [cv2.morphologyEx(each, cv2.MORPH_BLACKHAT, square(_WIDEST_STROKE)) for each in (one, other)]
    own = _has_own_stroke(one, other, depths, least), _has_own_stroke(other, one, depths[::-1], least)
    return all(own) or (any(own) and _is_the_rest_as_dark(depths, int(np.count_nonzero(apart > least))))


def _likeness_of(one: Array, other: Array) -> Likeness:
    size = min(one.shape, other.shape)[::-1]
    if min(size) < _SQUARE:
        return Likeness.FEATURELESS
    if abs(math.log(one.shape[0] * other.shape[1] / one.shape[1] / other.shape[0])) > _SAME_FORM:
        return Likeness.OTHER
    one, other = (cv2.resize(shade, size, interpolation=cv2.INTER_AREA) for shade in (one, other))
    verdict = _verdict(_detail(one), _detail(other))
    if verdict is Likeness.OTHER:
        shift = _shift_between(one, other)
        if not shift.any() or _verdict(_detail(one), _detail(np.roll(other, -shift, (0, 1)))) is Likeness.OTHER:
            return verdict
        verdict = Likeness.RELATED
    if verdict is not Likeness.RELATED and not _are_written_differently(one, other):  # they are aligned as they lie
        return verdict
    return Likeness.OTHER if _are_written_differently(one, _laid_on(one, other)) else verdict


def likeness(one: Path, other: Path, plane: int = 0) -> Likeness | None:
    """Return how alike two files are, or None if one cannot be read. `plane` is of the other."""
    try:
        return _likeness_of(_thumbnail(one, 0, stamps_of(one)), _thumbnail(other, plane, stamps_of(other)))
    except MtemError:
        return None


def likeness_of_series(paths: Sequence[Path]) -> Likeness:
    """Return OTHER, RELATED or UNCLEAR by the vote of a few neighbours, since bands far apart share little."""
    pairs = list(pairwise(paths))
    places = sorted({0, 1, len(pairs) // 2, len(pairs) - 1} & set(range(len(pairs))))
    votes = [likeness(*pairs[place]) for place in places]
    for_, against = votes.count(Likeness.COPY) + votes.count(Likeness.RELATED), votes.count(Likeness.OTHER)
    # Bands change one way along the spectrum. Pages that are written and blank by turns do not.
    if not for_ and not against and len(paths) > 2:
        against = Likeness.OTHER in [likeness(*pair) for pair in zip(paths[:2], paths[2:], strict=False)]
    return Likeness.OTHER if against and against >= for_ else Likeness.RELATED if for_ else Likeness.UNCLEAR
