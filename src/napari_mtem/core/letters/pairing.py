"""Which line of writing each line of a text belongs to."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.blocks import Block
from napari_mtem.core.letters.layout import WrittenLine
from napari_mtem.core.text.model import Column
from napari_mtem.core.values.arrays import Array

_SLACK = 3  # lines by which the text and the picture may be out of step, besides the difference in their number
_TIED = 1000.0  # the gain for heeding a tie
_CHANGE_OF_COLUMN = 8.0  # its cost, within a text that names no column. A letter or two gain as much
_MOST_TRIALS = 3000  # of a line of text on a line of writing. Beyond that, a text's columns must come in order


class Pairing(NamedTuple):
    gain: float
    lines: dict[int, WrittenLine]  # by the row of the text, from 0


def _in_order(gains: Array) -> dict[int, int]:
    """Return the column that each row is paired with, in their order and with the greatest sum of gains."""
    best = np.zeros(np.add(gains.shape, 1))
    for row, own in enumerate(gains):
        best[row + 1, 1:] = np.maximum.accumulate(np.maximum(best[row, 1:], best[row, :-1] + own))
    pairs = {}
    row, column = gains.shape
    while row and column:
        if best[row, column] == best[row - 1, column]:
            row -= 1
        elif best[row, column] == best[row, column - 1]:
            column -= 1
        else:
            row -= 1
            column -= 1
            pairs[row] = column
    return pairs


class Pairer:
    """It pairs lines in their order, and either side may lack some.

    `sizes` has the number of signs in each row of the text, `gain` says how well a row suits a line, and `tied` has
    the line of each row that the user has tied.
    """

    def __init__(
        self, sizes: Sequence[int], gain: Callable[[int, WrittenLine], float], tied: Mapping[int, WrittenLine]
    ) -> None:
        self._sizes = sizes
        self._gain = gain
        self._tied = tied

    def _paired(self, rows: Sequence[int], lines: Sequence[WrittenLine]) -> Pairing:
        """Return the best pairing of some lines of text with some lines of writing, both in their order."""
        gains = np.full((len(rows), len(lines)), -np.inf)
        spare = len(lines) - len(rows)
        for place, line in enumerate(lines):
            first = max(place - max(spare, 0) - _SLACK, 0)
            for at in range(first, min(place - min(spare, 0) + _SLACK + 1, len(rows))):
                if rows[at] not in self._tied:
                    gains[at, place] = self._gain(rows[at], line)
        for at, row in enumerate(rows):
            if self._tied.get(row) in lines:
                gains[at, lines.index(self._tied[row])] = _TIED
        pairs = _in_order(gains)
        free = [(at, place) for at, place in pairs.items() if rows[at] not in self._tied]
        return Pairing(sum(gains[pair] for pair in free), {rows[at]: lines[place] for at, place in pairs.items()})

    def _within_columns(self, rows: Sequence[int], lines: Sequence[WrittenLine], is_one_column: bool) -> Pairing:
        """Return a pairing that goes on from one column of a block to the next only if much speaks for that."""
        best = self._paired(rows, lines)
        used: dict[Block, set[int]] = {}
        for line in best.lines.values():
            used.setdefault(line.block, set()).add(line.column)
        for block, columns in used.items():
            tied_lines = (self._tied[row] for row in rows if row in self._tied)
            tied = {line.column for line in tied_lines if line.block is block}
            if len(columns) == 1 or len(tied) > 1:
                continue
            choices = [[line for line in lines if line.block is not block or line.column == n] for n in tied or columns]
            pairing, kept = max(((self._paired(rows, own), own) for own in choices), key=lambda pair: pair[0].gain)
            if is_one_column or pairing.gain > best.gain - _CHANGE_OF_COLUMN:
                best, lines = pairing, kept
        return best

    def pair(self, columns: Sequence[Column], lines: Sequence[WrittenLine]) -> Pairing:
        """Return the pairing of some columns of the text, each of which may lie anywhere among some lines."""
        groups = [[row for row in column.rows if self._sizes[row]] for column in columns]
        is_one_column = len(columns) > 1 or bool(columns[0].name)
        if len(columns) > 1 and sum(map(len, groups)) * len(lines) > _MOST_TRIALS + 10 * len(lines):
            groups = [[row for group in groups for row in group]]
            is_one_column = False
        pairs = {row: self._tied[row] for group in groups for row in group if self._tied.get(row) in lines}
        gain = 0.0
        written_columns = {row: column.written_column for column in columns for row in column.rows}
        for rows in sorted(groups, key=lambda rows: -sum(self._sizes[row] for row in rows)):
            taken = {line for row, line in pairs.items() if row not in rows}
            free = [line for line in lines if line not in taken]
            wanted = {written_columns[row] for row in rows}
            if None not in wanted:
                free = [line for line in free if line.column in wanted] or free
            own = self._within_columns(rows, free, is_one_column)
            gain += own.gain
            # A tie holds even against the order of the lines.
            pairs |= {row: line for row, line in own.lines.items() if line not in pairs.values()}
        return Pairing(gain, pairs)
