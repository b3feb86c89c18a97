"""The scale of an old plate, from the Palestine Archaeological Museum's ruler.

That has three black bars in a row, each a centimetre long and a centimetre from the next. The first bar carries
millimetre ticks, and digits stand over the ends from 0 to 4, at times only in pencil. Another ruler may be in any
unit, and is not read.
"""

import math
from collections.abc import Iterator
from itertools import pairwise, product

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, shrink, square
from napari_mtem.core.values.scale import MM_AN_INCH

_SIDE = 1600  # of the picture in which it is looked for, at least
_SHORTEST_BAR = 0.008  # of the picture
_UNEVEN = 0.09  # it was drawn by hand
_STANDS_OUT = 2  # how many times as dark as the bare card beside them the digits and ticks are, at least
# A strip shows a likely ruler laid level, with the middle of its first bar at these pixels.
_CENTIMETRE, _LEFT, _ROW = 100, 80, 70


def _darkness(picture: Array, widest: int) -> Array:
    """Return how much darker than their ground all narrow things are, from 0 to 1."""
    return 1 - picture / np.maximum(cv2.morphologyEx(picture, cv2.MORPH_CLOSE, square(widest)), 1e-9)


def _bars(picture: Array) -> Array:
    """Return a row for each solid dark oblong: its middle's column and row, its length, and its turn in radians."""
    darkness = _darkness(cv2.blur(picture, (3, 3)), max(picture.shape) // 50 | 1)
    shortest, found = _SHORTEST_BAR * max(picture.shape), {}
    # A higher level parts a bar from the card's shadow, and a wider opening from the line that joins the bars.
    for level, line_width in product((0.25, 0.4, 0.55), (3, 5, 9)):
        solid = cv2.morphologyEx(as_bytes(darkness > level), cv2.MORPH_OPEN, square(line_width))
        for outline in cv2.findContours(solid, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            if (area := cv2.contourArea(outline)) < 1.5 * shortest:
                continue
            middle, (one, other), turn = cv2.minAreaRect(outline)
            length, width = max(one, other), max(min(one, other), 1)
            if length > max(2.5 * width, shortest) and area > 0.55 * length * width:
                place = round(middle[0] / 4), round(middle[1] / 4), round(length / 4)  # each bar is met many times
                found[place] = *middle, length, math.radians(turn + 90 * (other > one))
    return np.reshape(list(found.values()), (-1, 4))


def _outer_bars(bars: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the middles of each two like bars that lie in line, four of their lengths apart."""
    middles, lengths, turns = bars[:, :2], bars[:, 2], bars[:, 3]
    for middle, length, turn in zip(middles, lengths, turns, strict=True):
        way = middles - middle
        apart, bearing = np.hypot(*way.T) / 4, np.arctan2(way[:, 1], way[:, 0])
        is_in_step = (np.abs(apart - length) < 0.15 * apart) & (np.abs(apart - lengths) < 0.15 * apart)
        is_in_line = np.maximum(np.abs(np.sin(bearing - turn)), np.abs(np.sin(bearing - turns))) < 0.12
        yield from ((middle, other) for other in middles[is_in_step & is_in_line])


def _alternates(picture: Array, first: Array, third: Array) -> bool:
    """Return whether dark and pale take turns between two bars. That is quick, and rules out most writing."""
    columns, rows = np.rint(np.linspace(first, third, 21)).astype(int).T
    values = picture[rows, columns]
    return bool(np.median(values[9:12]) < 0.85 * min(values[4:7].min(), values[14:17].min()))


def _strip(picture: Array, first: Array, third: Array) -> Array:
    along = (third - first) / (4 * _CENTIMETRE)
    axes = np.column_stack([along, (-along[1], along[0])])
    matrix, flags = np.column_stack([axes, first - axes @ (_LEFT, _ROW)]), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    size = 2 * _LEFT + 4 * _CENTIMETRE, 2 * _ROW + 1
    return _darkness(cv2.blur(cv2.warpAffine(picture, matrix, size, None, flags, cv2.BORDER_REPLICATE), (3, 3)), 35)


def _runs(is_on: Mask) -> Array:
    """Return their starts and ends. A scratch through a bar does not end it."""
    closed = cv2.morphologyEx(as_bytes(np.pad(is_on, 15)[None]), cv2.MORPH_CLOSE, np.ones((1, 15), np.uint8))[0, 15:-15]
    runs = np.flatnonzero(np.diff(closed, prepend=0, append=0)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] > 30]


def _four_centimetres(strip: Array) -> float | None:
    """Return the length from 0 to 4 in the strip's pixels, if it shows the ruler the right way up."""
    down_a_bar = np.median(strip[:, _LEFT + 365 : _LEFT + 435], axis=1)
    half = down_a_bar[_ROW] / 2
    top, bottom = (_ROW + way * int(np.argmax(down_a_bar[_ROW::way] < half)) for way in (-1, 1))
    if not 45 < top < bottom - 3:  # no bar is that thick or that thin
        return None
    if len(bars := _runs(strip[(top + bottom) // 2 + 1 : bottom].mean(axis=0) > half)) != 3:
        return None
    ends = bars.ravel()
    if np.abs(np.diff(ends) / _CENTIMETRE - 1).max() > _UNEVEN:
        return None
    between = [slice(start + 20, end - 20) for start, end in pairwise(ends)]
    over, just_over = strip[top - 38 : top - 12], strip[top - 7 : top - 1]
    bare = np.median([np.percentile(over[:, span], 90) for span in between]) + 0.005
    has_digits = all(np.percentile(over[:, end - 14 : end + 14], 90) > _STANDS_OUT * bare for end in ends[1:])
    # The ticks make the first bar's upper edge a comb.
    ticks, *plain = (np.abs(np.diff(just_over[:, span])).mean() for span in between[::2])
    return float(ends[5] - ends[1]) if has_digits and ticks > _STANDS_OUT * min(plain) + 0.001 else None


def ruler_ppi(band: Array) -> float | None:
    """Return the pixels an inch, if the picture shows that very ruler."""
    step = max(max(band.shape) // _SIDE, 1)
    picture, found = shrink(band, step), []
    for first, third in _outer_bars(_bars(picture)):
        if not _alternates(picture, first, third):
            continue
        strip, zoom = _strip(picture, first, third), step * math.dist(first, third) / (4 * _CENTIMETRE)
        found += [span * zoom / 40 * MM_AN_INCH for span in map(_four_centimetres, (strip, strip[::-1])) if span]
    return round(float(np.median(found)), 1) if found and math.isclose(min(found), max(found), rel_tol=0.02) else None
