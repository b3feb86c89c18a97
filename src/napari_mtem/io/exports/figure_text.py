"""The transcription beside a figure's photograph, set as an edition sets it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.io.exports.line_rows import ColumnRows
from napari_mtem.io.exports.page import LEADING, MM_A_POINT, Page, Side
from napari_mtem.io.exports.typesetting import SetLine, set_line, set_words

_LARGEST = 11.0  # points
# In ems.
_NUMBER_SIZE = 0.7
_BESIDE_A_NUMBER = 0.9
_BETWEEN_COLUMNS = 1.8
_HEADING_RISE = 1.5


class _Column(NamedTuple):
    heading: SetLine
    lines: list[SetLine]
    numbers: list[SetLine]
    rows: list[float]  # in millimetres below the photograph's top

    @property
    def indent(self) -> float:
        """Return the ems that its numbers take."""
        widest = max(number.width for number in self.numbers)
        return _NUMBER_SIZE * widest + _BESIDE_A_NUMBER if widest else 0

    @property
    def width(self) -> float:
        return self.indent + max(_NUMBER_SIZE * self.heading.width, *(line.width for line in self.lines))


def _column_of(column: ColumnRows, is_from_the_right: bool, is_numbered: bool, mm_a_pixel: float) -> _Column:
    lines = []
    numbers = []
    for row in column.rows:
        assert row.line is not None
        lines.append(set_line(row.line, is_from_the_right))
        numbers.append(set_words(row.number if is_numbered or row.line.is_numbered else "", is_serif=True))
    return _Column(set_words(column.name, is_serif=True), lines, numbers, [row.y * mm_a_pixel for row in column.rows])


class SetTranscription:
    """Its columns stand side by side as they do in the photograph. Lengths are in millimetres."""

    def __init__(
        self, columns: Sequence[ColumnRows], is_from_the_right: bool, is_numbered: bool, mm_a_pixel: float, most: float
    ) -> None:
        self._is_from_the_right = is_from_the_right
        self._columns = [_column_of(column, is_from_the_right, is_numbered, mm_a_pixel) for column in columns]
        ems = sum(column.width for column in self._columns) + _BETWEEN_COLUMNS * (len(columns) - 1)
        steps = np.concatenate([np.abs(np.diff(column.rows)) for column in self._columns])
        spacing = float(np.median(steps)) if len(steps) else np.inf
        self._em = max(min(_LARGEST * MM_A_POINT, spacing / LEADING, most / ems), MM_A_POINT)
        self.width = ems * self._em
        for column in self._columns:
            self._spread(column.rows)
        self.top = min(self._heading_row(column) for column in self._columns) - 0.7 * self._em
        self.bottom = max(max(column.rows) for column in self._columns) + 0.7 * self._em

    def _spread(self, rows: list[float]) -> None:
        """Move down each line that would be printed over the one before it."""
        for place in range(1, len(rows)):
            rows[place] = max(rows[place], rows[place - 1] + self._em)

    def _heading_row(self, column: _Column) -> float:
        return column.rows[0] - _HEADING_RISE * self._em if column.heading.pieces else column.rows[0]

    def write_on(self, page: Page, left: float, top: float) -> None:
        """Write the columns with their headings and numbers, given the corner of the photograph's top."""
        em = self._em
        size = em / MM_A_POINT
        side: Side = "right" if self._is_from_the_right else "left"
        for column in self._columns:
            if self._is_from_the_right:
                edge = left + column.width * em
                start = edge - column.indent * em
            else:
                edge = left
                start = edge + column.indent * em
            page.write(column.heading, start, top + self._heading_row(column), _NUMBER_SIZE * size, side)
            for line, number, row in zip(column.lines, column.numbers, column.rows, strict=True):
                page.write(line, start, top + row, size, side)
                page.write(number, edge, top + row, _NUMBER_SIZE * size, side)
            left += (column.width + _BETWEEN_COLUMNS) * em
