"""Where lines of letters run in the picture, and which way is up."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.values.arrays import Array, Box, Mask, holds, overlap

_LEAST_LETTERS = 3  # that are sure, for writing to say which way is up
_SQUARE = math.radians(0.5)  # writing that is no farther than this from a quarter turn is not levelled any more

Lines = Sequence[Sequence[Glyph]]


def lines_on(lettering: Lettering, box: Box, sheet: Mask) -> list[list[Glyph]]:
    """Return the lines of writing on a sheet that covers a box, whether the text has them or not."""

    def is_on_sheet(glyph: Glyph) -> bool:
        if not overlap(glyph.box, box):
            return False
        row, column = glyph.core
        return holds(box, row, column) and bool(sheet[row - box[0].start, column - box[1].start])

    lines = ([glyph for glyph in line if is_on_sheet(glyph)] for line in lettering.all_writing)
    return [line for line in lines if line]


def line_middle(glyph: Glyph) -> Array:
    """Return the (row, column) in the picture of the middle of a letter's line, at the letter."""
    assert glyph.frame is not None
    return glyph.frame.in_picture(np.array([glyph.middle, glyph.extent[:, 1].mean()]))


def course_of(line: Sequence[Glyph]) -> Array:
    """Return the (row, column) of the middle of a line at each of its letters."""
    return np.array([line_middle(glyph) for glyph in line])


def turn_of(lines: Lines, least_letters: int = _LEAST_LETTERS) -> float | None:
    """Return how far some lines are turned clockwise, in radians; None unless most of their letters agree."""
    sure = Counter(glyph.block for line in lines for glyph in line if glyph.is_clear)
    if not sure:
        return None
    ((block, count),) = sure.most_common(1)
    if count < max(least_letters, 0.8 * sure.total()):
        return None
    own = [line for line in lines if line[0].block == block]
    frame = own[0][0].frame
    assert frame is not None
    places = [frame.levelled(course_of(line)) for line in own]
    rows, columns = np.concatenate([each - each.mean(axis=0) for each in places]).T
    turn = frame.turn + math.atan(rows @ columns / (columns @ columns + 10))  # short lines say little
    square = round(turn / (math.pi / 2)) * math.pi / 2
    return square if abs(turn - square) < _SQUARE else turn
