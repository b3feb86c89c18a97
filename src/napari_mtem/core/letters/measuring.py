"""The measurements that an edition gives of a piece and its writing. Lengths are in pixels."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.letters.transcription import standard_form
from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, holds, square

MARGINS = ("top", "bottom", "left", "right")
_ORDINARY = "אבדהחכרשתΑΓΔΕΗΘΚΛΜΝΠΣΧ"  # letters with neither mast nor tail
_LEAST_LETTERS = 3  # that are not doubtful, for writing to say which way is up
_SPREAD_OF_HEIGHTS, _SPREAD_OF_SPACINGS = (
    1.3,
    1.65,
)  # factors from the median; others are broken letters, or blank lines
_BLANK_ABOVE, _BLANK_BESIDE = 1.2, 2.0  # line spacings and letter heights, for a blank to count as a margin
_FINE_HEIGHT = 200  # pixels of a letter in which strokes are measured
_MOST_STROKES = 150  # letters, likewise


class Spread(NamedTuple):
    mean: float
    deviation: float | None  # the standard one, of two values or more
    number: int


class Measurements(NamedTuple):
    width: float  # along the writing if it has any, and else as it lies in the picture
    height: float
    area: float
    lines: int
    spreads: dict[str, Spread | None]  # line spacing, letter height, stroke width, and each margin


def _spread(values: Sequence[float], tolerance: float = np.inf, weights: Sequence[int] | None = None) -> Spread | None:
    """Return that of the values within some factor of their median. Any weights bear on the mean alone."""
    if not len(values):
        return None
    median = np.sort(values)[(len(values) - 1) // 2]
    is_kept = np.maximum(values, median) <= tolerance * np.minimum(values, median)
    kept = np.compress(is_kept, values)
    mean = np.average(kept, weights=np.compress(is_kept, weights) if weights else None)
    return Spread(float(mean), float(kept.std(ddof=1)) if len(kept) > 1 else None, len(kept))


def writing_on(lettering: Lettering, box: Box, sheet: Mask) -> list[Glyph]:
    """Return the letters on a sheet that covers a box, in reading order."""
    cores = ((glyph, *glyph.core) for glyph in lettering.meeting(box))
    return [
        g for g, row, column in cores if holds(box, row, column) and sheet[row - box[0].start, column - box[1].start]
    ]


def _lines(glyphs: Sequence[Glyph]) -> list[list[Glyph]]:
    return [list(line) for _, line in groupby(glyphs, lambda glyph: glyph.line)]


def line_middle(glyph: Glyph) -> Array:
    """Return the (row, column) in the picture of the middle of a letter's line, at the letter."""
    assert glyph.frame is not None
    return glyph.frame.in_picture(np.array([glyph.middle, glyph.extent[:, 1].mean()]))


def levelling(turn: float) -> Array:
    """Return the matrix that takes (row, column) to the same in writing that is turned clockwise by this much."""
    return np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])


def turn_of(glyphs: Sequence[Glyph]) -> float | None:
    """Return how far some letters' lines are turned clockwise; None unless most of them agree."""
    sure = [glyph for glyph in glyphs if not glyph.is_doubtful]
    ((block, count),) = Counter(glyph.block for glyph in sure).most_common(1) or [(0, 0)]
    if count < max(_LEAST_LETTERS, 0.8 * len(sure)):
        return None
    own = [glyph for glyph in glyphs if glyph.block == block]
    frame = own[0].frame
    assert frame is not None
    places = [frame.levelled(np.array([line_middle(glyph) for glyph in line])) for line in _lines(own)]
    rows, columns = np.concatenate([each - each.mean(axis=0) for each in places]).T
    return frame.turn + math.atan(rows @ columns / (columns @ columns + 10))  # short lines say little


def _stroke_width(glyph: Glyph) -> float:
    """Return the median width of a letter's strokes along their middles."""
    assert glyph.frame is not None
    zoom = max(_FINE_HEIGHT / glyph.frame.height, 1)
    # A depth is measured to the nearest step of the pixels' staircase, which lies too near until it is smoothed.
    soft = cv2.GaussianBlur(np.pad(glyph.mask, 4).astype(np.float32), (0, 0), 1)
    fine = cv2.resize(soft, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC) > 0.5
    depths = cv2.distanceTransform(as_bytes(fine), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    deepest = cv2.dilate(depths, square(3))
    is_middle = fine & (depths > deepest - 0.4)
    return float(2 * np.median(deepest[is_middle]) / zoom) if is_middle.any() else 1.0


def _spacing(lines: list[list[Glyph]], matrix: Array) -> Spread | None:
    """Return the distance between each line and the next, where they lie above each other.

    A few letters show the middle of their line badly. So each distance weighs as much as its shorter line has
    letters, and lines of mere traces count only if there are no others.
    """
    pairs, distances = list(pairwise(line for line in lines if len(line) > 1)), []
    pairs = [pair for pair in pairs if all(any(not glyph.is_doubtful for glyph in line) for line in pair)] or pairs
    for pair in pairs:
        middles = (np.array(list(map(line_middle, line))) @ matrix for line in pair)
        upper, lower = (line[np.argsort(line[:, 1])] for line in middles)
        columns = np.linspace(max(upper[0, 1], lower[0, 1]), min(upper[-1, 1], lower[-1, 1]), 25)
        distances.append(abs(np.mean(np.interp(columns, *lower.T[::-1]) - np.interp(columns, *upper.T[::-1]))))
    return _spread(distances, _SPREAD_OF_SPACINGS, [min(map(len, pair)) for pair in pairs])


def _blanks(edge: Array, ends: Array, axis: int, side: int, reach: float) -> list[float]:
    """Return how far the sheet goes on from each of some points, along an axis and towards one side."""
    beside = (edge[np.abs(edge[:, 1 - axis] - end[1 - axis]) < reach, axis] - end[axis] for end in ends)
    return [float(np.max(side * each, initial=0)) for each in beside]


def _margins(edge: Array, lines: list[list[Array]], height: float, spacing: float) -> dict[str, Spread | None]:
    """Return the blanks that are too wide to lie within the writing. `lines` have each letter's level pixels."""
    middles = [np.array([pixels.mean(axis=0) for pixels in line]) for line in lines]
    found = {}
    for name, axis, side in zip(MARGINS, (0, 0, 1, 1), (-1, 1, -1, 1), strict=True):
        if axis:
            ends = [
                (np.median(own[:, 0]), side * max(np.max(side * p[:, 1]) for p in line))
                for line, own in zip(lines, middles, strict=True)
            ]
        else:
            outer = -(side > 0)
            level = np.median([side * np.max(side * pixels[:, 0]) for pixels in lines[outer]])
            ends = [(level, column) for column in middles[outer][:, 1]]
        blanks = _blanks(edge, np.array(ends), axis, side, height / 8 + 1)
        wide = [each for each in blanks if each > (_BLANK_BESIDE * height if axis else _BLANK_ABOVE * spacing)]
        found[f"{name} margin"] = _spread(wide, _SPREAD_OF_SPACINGS) if len(wide) >= max(2, len(blanks) / 3) else None
    return found


def measure(box: Box, sheet: Mask, lettering: Lettering) -> Measurements:
    """Return the measurements of a sheet that covers a box."""
    glyphs = writing_on(lettering, box, sheet)
    turn = turn_of(glyphs)
    matrix, glyphs = levelling(turn or 0).T, [] if turn is None else glyphs
    contours = cv2.findContours(as_bytes(sheet), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    edge = (np.concatenate(contours)[:, 0, ::-1] + [side.start for side in box]) @ matrix
    lines, level = _lines(glyphs), {glyph: glyph.pixels @ matrix for glyph in glyphs}
    sure = [glyph for glyph in glyphs if not (glyph.is_doubtful or glyph.is_dropped)]
    ordinary = [glyph for glyph in sure if glyph.character is None or standard_form(glyph.character) in _ORDINARY]
    letter = _spread([np.ptp(level[glyph][:, 0]) + 0.5 for glyph in ordinary], _SPREAD_OF_HEIGHTS)
    spacing = _spacing(lines, matrix)
    strokes = [_stroke_width(glyph) for glyph in sure[:: -(-len(sure) // _MOST_STROKES) or 1]]
    spreads = {"line spacing": spacing, "letter height": letter, "stroke width": _spread(strokes)}
    spreads |= dict.fromkeys(f"{name} margin" for name in MARGINS)
    if letter and spacing:
        spreads |= _margins(edge, [[level[glyph] for glyph in line] for line in lines], letter.mean, spacing.mean)
    height, width = (np.ptp(edge, axis=0) + 1).tolist()
    return Measurements(width, height, int(np.count_nonzero(sheet)), len(lines), spreads)
