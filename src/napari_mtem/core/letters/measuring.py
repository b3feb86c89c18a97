"""The measurements that an edition gives of a piece and its writing. Lengths are in pixels."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.letters.courses import course_of, lines_on, turn_of
from napari_mtem.core.letters.frame import levelling
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.model import standard_form
from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, square

MARGINS = ("top", "bottom", "left", "right")
MEANS = ("line spacing", "letter height", "stroke width", *(f"{name} margin" for name in MARGINS))
_ORDINARY = "אבדהחכרשתΑΓΔΕΗΘΚΛΜΝΠΣΧ"  # letters with neither mast nor tail
# Factors from the median. Values beyond them are of broken letters, or of blank lines.
_SPREAD_OF_HEIGHTS, _SPREAD_OF_SPACINGS, _SPREAD_OF_MARGINS = 1.3, 1.6, 1.65
_MAJOR = 0.3  # of the clear letters of a column's fullest line, for another line to show the spacing
_NEAREST_LINES = 1.25  # letter heights; two rows of ink that are closer are never two lines
_LONE_LINES = 1.9  # likewise, where no spacing is known
_WIDEST_SPACING = 4.5  # letter heights; full lines that are farther apart have short ones between them
_RAGGED = 4  # letter heights by which a line may end short of its margin
_STRAY = 0.68  # line spacings; a small row of ink that is closer to a line lies between the lines
_BLANK_ABOVE, _BLANK_BESIDE = 1.2, 2.0  # line spacings and letter heights, for a blank to count as a margin
_FINE_HEIGHT = 200  # pixels of a letter in which strokes are measured
_MOST_STROKES = 150  # letters, likewise


class Spread(NamedTuple):
    mean: float
    deviation: float | None  # the standard one, of two values or more
    number: int


class ColumnMeasurements(NamedTuple):
    lines: int
    spreads: dict[str, Spread | None]  # by the names in MEANS; None where it cannot be known


class Measurements(NamedTuple):
    width: float  # along the writing if it has any, and else as it lies in the picture
    height: float
    area: float
    columns: list[ColumnMeasurements]  # in reading order; one with no lines if there is no writing


class _LevelLine(NamedTuple):
    """A line of writing, laid level. Places are (row, column)."""

    glyphs: list[Glyph]
    course: Array  # of its middle, from the left
    pixels: list[Array]  # of each letter

    @classmethod
    def of(cls, glyphs: Sequence[Glyph], matrix: Array) -> "_LevelLine":
        course = course_of(glyphs) @ matrix
        return cls(list(glyphs), course[np.argsort(course[:, 1])], [glyph.pixels @ matrix for glyph in glyphs])

    @property
    def weight(self) -> float:
        """Return how surely it is a line. Doubtful letters count for little, since stray marks pass for those."""
        return sum(1 if glyph.is_clear else 0.3 for glyph in self.glyphs)

    @property
    def level(self) -> float:
        return float(np.median(self.course[:, 0]))

    def below(self, other: "_LevelLine") -> float:
        """Return how far it lies below another, where they overlap or else where they are nearest."""
        start = max(self.course[0, 1], other.course[0, 1])
        end = min(self.course[-1, 1], other.course[-1, 1])
        columns = np.linspace(start, end, 25)
        return float(np.mean(np.interp(columns, *self.course.T[::-1]) - np.interp(columns, *other.course.T[::-1])))


def _spread(
    values: Sequence[float], tolerance: float = np.inf, weights: Sequence[float] | None = None
) -> Spread | None:
    """Return that of the values within some factor of their median. Any weights bear on the mean alone."""
    if not len(values):
        return None
    median = np.sort(values)[(len(values) - 1) // 2]
    is_kept = np.maximum(values, median) <= tolerance * np.minimum(values, median)
    kept = np.compress(is_kept, values)
    mean = np.average(kept, weights=np.compress(is_kept, weights) if weights else None)
    return Spread(float(mean), float(kept.std(ddof=1)) if len(kept) > 1 else None, len(kept))


def _stroke_width(glyph: Glyph) -> float:
    """Return the median width of a letter's strokes along their middles."""
    assert glyph.frame is not None
    # Enlarged by an even number, a level stroke has a middle between two pixels, and its depth is not rounded up.
    zoom = max(2 * round(_FINE_HEIGHT / glyph.frame.height / 2), 1)
    # A depth is measured to the nearest step of the pixels' staircase, which lies too near until it is smoothed.
    soft = cv2.GaussianBlur(np.pad(glyph.mask, 4).astype(np.float32), (0, 0), 1)
    fine = cv2.resize(soft, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC) > 0.5
    depths = cv2.distanceTransform(as_bytes(fine), cv2.DIST_L2, cv2.DIST_MASK_PRECISE)
    deepest = cv2.dilate(depths, square(3))
    is_middle = fine & (depths > deepest - 0.4)
    return float(2 * np.median(deepest[is_middle]) / zoom) if is_middle.any() else 1.0


def _apart(rows: Sequence[_LevelLine], least: float) -> list[_LevelLine]:
    """Return the rows from the top, without those that lie within some distance of a surer one."""
    kept: list[_LevelLine] = []
    for row in sorted(rows, key=lambda row: -row.weight):
        if all(abs(row.below(other)) >= least for other in kept):
            kept.append(row)
    return sorted(kept, key=lambda row: row.level)


def _spacing(rows: Sequence[_LevelLine]) -> Spread | None:
    """Return the distance between each row and the next.

    A few letters show the middle of their line badly, so each distance weighs as much as its shorter line.
    """
    pairs = list(pairwise(rows))
    weights = [min(upper.weight, lower.weight) for upper, lower in pairs]
    return _spread([lower.below(upper) for upper, lower in pairs], _SPREAD_OF_SPACINGS, weights)


def _lines_among(rows: Sequence[_LevelLine], height: float) -> tuple[list[_LevelLine], Spread | None]:
    """Return the rows that are lines, and not stray marks or words between lines, and the spacing of those."""
    rows = _apart(rows, _NEAREST_LINES * height)
    least = max(_MAJOR * max(row.weight for row in rows), 1.5)
    major = [row for row in rows if row.weight >= least]
    spacing = _spacing(major)
    if spacing is None:
        return _apart(rows, _LONE_LINES * height) if len(major) < len(rows) else rows, None
    lines = _apart(rows, _STRAY * spacing.mean)
    if spacing.mean <= _WIDEST_SPACING * height:
        return lines, _spacing([line for line in lines if line.weight >= 1.3]) or spacing
    # Between two full lines there may be worn ones, and then those say what the spacing is.
    lines = _apart(rows, max(_STRAY * spacing.mean / 2, _LONE_LINES * height))
    spacing = _spacing(lines)
    if spacing and spacing.mean > _WIDEST_SPACING * height and spacing.number < 2:
        return lines, None  # a line may have been lost between the two
    return lines, spacing


def _blanks(edge: Array, ends: Array, axis: int, side: int, reach: float) -> list[float]:
    """Return how far the sheet goes on from each of some points, along an axis and towards one side."""
    beside = (edge[np.abs(edge[:, 1 - axis] - end[1 - axis]) < reach, axis] - end[axis] for end in ends)
    return [float(np.max(side * each, initial=0)) for each in beside]


def _margin_above(
    edge: Array, rows: Sequence[_LevelLine], line: _LevelLine, side: int, height: float, spacing: float
) -> Spread | None:
    """Return the blank above the first line, or with a side of 1 below the last. Any writing there rules it out."""
    if any(side * row.below(line) > _STRAY * spacing for row in rows):
        return None
    level = np.median([side * np.max(side * pixels[:, 0]) for pixels in line.pixels])
    blanks = _blanks(edge, np.array([(level, column) for column in line.course[:, 1]]), 0, side, height / 8 + 1)
    wide = [each for each in blanks if each > _BLANK_ABOVE * spacing]
    is_full = line.weight >= _MAJOR * max(row.weight for row in rows) or len(wide) == len(blanks) > 3
    return _spread(wide, _SPREAD_OF_MARGINS) if is_full and len(wide) >= max(2, len(blanks) / 3) else None


def _margin_beside(edge: Array, lines: Sequence[_LevelLine], others: Array, side: int, height: float) -> Spread | None:
    """Return the blank to the left of a column, or with a side of 1 to its right.

    It ends at the sheet's edge, or at the ink of the next column, which `others` holds. If the writing that reaches
    farthest runs off the edge, there is no margin, however short other lines are.
    """
    ends = np.array([(line.level, side * max(np.max(side * each[:, 1]) for each in line.pixels)) for line in lines])
    blanks = np.array(_blanks(edge, ends, 1, side, height / 8 + 1))
    beyond = side * (others[:, 1] - np.median(ends[:, 1])) > 0
    if beyond.any():
        blanks = np.minimum(blanks, np.percentile(side * others[beyond, 1], 2) - side * ends[:, 1])
    shortfalls = np.max(side * ends[:, 1]) - side * ends[:, 1]
    is_wide = blanks > _BLANK_BESIDE * height
    if (~is_wide & (shortfalls < height / 2) & (blanks < height)).any():
        return None
    at_margin = blanks[is_wide & (shortfalls < _RAGGED * height)].tolist()
    return _spread(at_margin, _SPREAD_OF_MARGINS) if len(at_margin) >= 2 else None


def _measure_column(rows: Sequence[_LevelLine], edge: Array, others: Array) -> ColumnMeasurements:
    """Return a column's measurements, given the sheet's edge and the ink of the other columns."""
    clear = []
    heights = []
    for row in rows:
        for glyph, pixels in zip(row.glyphs, row.pixels, strict=True):
            if glyph.is_clear and not glyph.is_dropped:
                clear.append(glyph)
                if glyph.character is None or standard_form(glyph.character) in _ORDINARY:
                    heights.append(np.ptp(pixels[:, 0]) + 0.5)
    letter = _spread(heights, _SPREAD_OF_HEIGHTS)
    frame = rows[0].glyphs[0].frame
    assert frame is not None
    lines, spacing = _lines_among(rows, letter.mean if letter else frame.height)
    strokes = [_stroke_width(glyph) for glyph in clear[:: -(-len(clear) // _MOST_STROKES) or 1]]
    spreads = dict.fromkeys(MEANS) | {
        "line spacing": spacing,
        "letter height": letter,
        "stroke width": _spread(strokes),
    }
    if letter and spacing:
        spreads["top margin"] = _margin_above(edge, rows, lines[0], -1, letter.mean, spacing.mean)
        spreads["bottom margin"] = _margin_above(edge, rows, lines[-1], 1, letter.mean, spacing.mean)
        spreads["left margin"] = _margin_beside(edge, lines, others, -1, letter.mean)
        spreads["right margin"] = _margin_beside(edge, lines, others, 1, letter.mean)
    return ColumnMeasurements(len(lines), spreads)


def measure(box: Box, sheet: Mask, lettering: Lettering) -> Measurements:
    """Return the measurements of a sheet that covers a box, column by column and from all of its writing."""
    lines = lines_on(lettering, box, sheet)
    turn = turn_of(lines)
    matrix = levelling(turn or 0).T
    contours = cv2.findContours(as_bytes(sheet), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    edge = (np.concatenate(contours)[:, 0, ::-1] + [side.start for side in box]) @ matrix
    by_column: dict[tuple[int, int], list[_LevelLine]] = {}
    for line in [] if turn is None else lines:
        by_column.setdefault((line[0].block, line[0].column), []).append(_LevelLine.of(line, matrix))
    columns = []
    for key, rows in sorted(by_column.items()):
        others = [pixels for other, own in by_column.items() if other != key for row in own for pixels in row.pixels]
        columns.append(_measure_column(rows, edge, np.concatenate([np.zeros((0, 2)), *others])))
    height, width = (np.ptp(edge, axis=0) + 1).tolist()
    area = int(np.count_nonzero(sheet))
    return Measurements(width, height, area, columns or [ColumnMeasurements(0, dict.fromkeys(MEANS))])
