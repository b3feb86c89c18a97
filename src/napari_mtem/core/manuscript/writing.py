"""Where the letters of a fragment lie, once it is upright."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.courses import course_of
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.model import TRACE
from napari_mtem.core.values.arrays import Array

_OF_ITS_INK = 3, 97  # percentiles, so that a speck does not widen a letter


class Mark(NamedTuple):
    """A sign of the text whose ink was found."""

    row: int  # its line's place in the text, from 0
    rank: int
    down: float  # of the middle of its line
    left: float
    right: float
    is_clear: bool


@dataclass(frozen=True)
class Writing:
    """A text, with the places of those of its signs that lie on one fragment."""

    typed: str = ""
    is_guess: bool = True  # the text is only the network's reading
    is_right_to_left: bool = True
    letter_height: float = 0
    marks: tuple[Mark, ...] = ()

    @property
    def direction(self) -> int:
        """Return the factor from a place to the right to one along the lines."""
        return -1 if self.is_right_to_left else 1

    def along(self, mark: Mark) -> float:
        """Return where the middle of a sign lies, in the direction of the writing."""
        return self.direction * (mark.left + mark.right) / 2


def _marks_of(line: Sequence[Glyph], row: int, ranks: Sequence[int], origin: Array, matrix: Array) -> list[Mark]:
    downs = (course_of(line) - origin) @ matrix[0]
    marks = []
    for glyph, rank, down in zip(line, ranks, downs.tolist(), strict=True):
        left, right = np.percentile((glyph.pixels - origin) @ matrix[1], _OF_ITS_INK).tolist()
        marks.append(Mark(row, rank, round(down, 3), round(left, 3), round(right, 3), glyph.is_clear))
    return marks


def _as_read(line: Sequence[Glyph]) -> str:
    words = groupby(line, lambda glyph: glyph.word)
    return " ".join("".join(glyph.character or TRACE for glyph in word) for _, word in words)


def writing_of(lettering: Lettering, lines: Sequence[Sequence[Glyph]], origin: Array, matrix: Array) -> Writing:
    """Return the writing of some of a lettering's lines. If none of them is transcribed, its text is a guess.

    `matrix` takes a (row, column) from `origin` to upright millimetres.
    """
    of_text = set() if lettering.is_guess else set(lettering.signs)
    transcribed = [line for line in lines if line[0] in of_text]
    marks = []
    for line in transcribed:
        marks += _marks_of(line, line[0].line - 1, [glyph.rank for glyph in line], origin, matrix)
    if not transcribed:
        for row, line in enumerate(lines):
            marks += _marks_of(line, row, range(len(line)), origin, matrix)
    heights = [glyph.frame.height for line in lines for glyph in line if glyph.frame]
    return Writing(
        typed=lettering.text.typed if transcribed else "\n".join(map(_as_read, lines)),
        is_guess=not transcribed,
        is_right_to_left=lettering.is_right_to_left,
        letter_height=float(np.median(heights or [0]) * np.hypot(*matrix[0])),
        marks=tuple(marks),
    )
