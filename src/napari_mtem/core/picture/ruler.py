"""The scale of an old plate, from the Palestine Archaeological Museum's ruler.

That is a line with three black bars under it, each a centimetre long and a centimetre from the next. The first bar
carries millimetre ticks, and digits stand over the ends from 0 to 4. Another ruler may be in any unit, and is not read.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, dilate, shrink, square
from napari_mtem.core.values.scale import MM_AN_INCH

_SIDE = 1600  # of the picture in which it is looked for, at least
_SHORTEST, _SHORTEST_IN_CLOSE_UP = 0.03, 0.1  # of the picture
_FAINT = 0.3
_UNEVEN = 0.09  # it was drawn by hand


def _long_marks(picture: Array, shortest: float) -> Iterator[tuple[Array, float, float]]:
    """The middle, the length and the turn in degrees of each long and narrow dark thing on a paler ground."""
    ground = cv2.morphologyEx(picture, cv2.MORPH_CLOSE, square(max(picture.shape) // 50 | 1))
    outlines = cv2.findContours(as_bytes(dilate(picture < 0.8 * ground, 1)), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    for outline in outlines:
        if max(cv2.boundingRect(outline)[2:]) > 0.7 * shortest * max(picture.shape):
            middle, (one, other), turn = cv2.minAreaRect(outline)
            if 5 < max(one, other) / max(min(one, other), 1) < 40 and max(one, other) < 0.7 * max(picture.shape):
                yield np.array(middle), max(one, other), turn + 90 * (other > one)


def _strip(picture: Array, middle: Array, length: float, turn: float) -> Array:
    """The darkness around a mark, laid level, beside that of its darkest parts. The mark is 600 pixels long in it."""
    matrix = cv2.getRotationMatrix2D(middle.tolist(), turn, 600 / length)
    matrix[:, 2] += np.array([330, 60]) - middle
    strip = cv2.warpAffine(picture, matrix, (660, 120), borderMode=cv2.BORDER_REPLICATE)
    ground = cv2.morphologyEx(strip, cv2.MORPH_CLOSE, square(31))
    darkness = 1 - strip / np.maximum(ground, 1e-9)
    return darkness / max(float(np.percentile(darkness[30:90], 97)), 0.01)


def _runs(is_on: Mask) -> Array:
    """Their starts and ends. A scratch through a bar does not end it."""
    closed = cv2.morphologyEx(as_bytes(np.pad(is_on, 9)[None]), cv2.MORPH_CLOSE, np.ones((1, 11), np.uint8))[0, 9:-9]
    runs = np.flatnonzero(np.diff(closed, prepend=0, append=0)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] > 30]


def _four_centimetres(strip: Array) -> float | None:
    """In the strip's pixels, if it shows the ruler the right way up."""
    dark = strip > _FAINT
    shares = dark[:, 60:600].mean(axis=1)
    line = 30 + int(shares[30:90].argmax())
    if len(bars := _runs(strip[line + 5 : line + 10].mean(axis=0) > 0.5)) != 3:
        return None
    ends = bars.ravel()
    centimetre = (ends[5] - ends[1]) / 4
    if np.abs(np.diff(ends) / centimetre - 1).max() > _UNEVEN:
        return None
    near, over = (
        round(0.12 * centimetre),
        dark[max(line - round(0.42 * centimetre), 0) : line - round(0.17 * centimetre)],
    )
    spans = [slice(start + near, end - near) for start, end in pairwise(ends)]
    has_line = all(dark[line - 3 : line + 4, span].any(axis=0).mean() > 0.85 for span in spans)
    has_digits = all(over[:, end - near : end + near].any(axis=1).mean() > 0.4 for end in ends[1:])
    is_bare_between = all(over[:, span].mean() < 0.04 for span in spans[1:])
    ticks = [dark[line - round(0.09 * centimetre) : line - 4, span].mean() for span in spans]
    has_ticks = ticks[0] > max(0.08, 2 * np.median(ticks[1:]))
    return float(ends[5] - ends[1]) if has_line and has_digits and is_bare_between and has_ticks else None


def _measure(band: Array, shortest: float) -> float | None:
    step = max(max(band.shape) // _SIDE, 1)
    picture, found = shrink(band, step), []
    for middle, length, turn in _long_marks(picture, shortest):
        # The digits make the mark look tilted. The ruler is level where its line is sharpest.
        strips = (_strip(picture, middle, length, turn + tilt) for tilt in np.arange(-4, 4.1, 0.5))
        level = max(strips, key=lambda strip: np.square((strip[30:90] > _FAINT).sum(axis=1)).sum())
        spans = (_four_centimetres(each) for each in (level, level[::-1, ::-1], level[::-1], level[:, ::-1]))
        found += [span * length / 600 * step / 40 * MM_AN_INCH for span in spans if span]
    return round(float(np.mean(found)), 1) if found and math.isclose(min(found), max(found), rel_tol=0.02) else None


def ruler_ppi(band: Array, is_close_up: bool = False) -> float | None:
    """None unless the picture shows that very ruler. In a close-up, the many short marks need not be tried."""
    return _measure(band, _SHORTEST_IN_CLOSE_UP if is_close_up else _SHORTEST)
