"""Writing as it is searched for: runs of uncertain letters, each with its place in the column."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from napari_mtem.core.letters.alphabet import CHARACTERS, NO_LETTER
from napari_mtem.core.letters.reading import SeenLine
from napari_mtem.core.letters.scripts import SCRIPTS
from napari_mtem.core.text.model import TRACE, Line, Sign, standard_form
from napari_mtem.core.values.arrays import Array

# In letter heights.
_HOLE = 1.5  # a gap that parts two runs
_SPACINGS = 1.5, 2.6, 4.5  # between the middles of two lines: the least, the usual and the most
_USUAL_PITCH = 0.95  # from one letter to the next, with its share of the spaces
_SPACE, _SPACE_WIDTH = 0.3, 0.09  # the gap that is as likely within a word as between two, and how soft that limit is
_LONG_LINE = 4  # letters, for a line to show the spacing
_LONGEST_RUN = 100  # letters, whose score still fits a small integer
_USUAL_BREAK = 0.22  # the share of letters that begin a word


class Run(NamedTuple):
    """Letters that follow each other with no hole between them. Arrays have a row for each, in reading order."""

    row: int  # its line of the column from 0, counting lines that are lost
    end: float  # how many letters lie between the piece's first edge and its end
    beliefs: Array  # in each of CHARACTERS
    doubts: Array  # the chance that it is no letter at all
    breaks: Array  # the chance that it begins a word
    gaps: Array  # before it, in letters

    @property
    def size(self) -> int:
        return len(self.beliefs)

    @property
    def script(self) -> range:
        return _script_of(self.beliefs)


def _script_of(beliefs: Array) -> range:
    return max(SCRIPTS["Hebrew"], SCRIPTS["Greek"], key=lambda script: beliefs[:, script].sum())


def _spacing(lines: Sequence[SeenLine]) -> float:
    least, usual, most = _SPACINGS
    steps = np.diff([line.middle for line in lines if len(line.spans) >= _LONG_LINE])
    steps = steps[(steps > least) & (steps < most)]
    return float(np.median(steps)) if len(steps) else usual


def _rows(lines: Sequence[SeenLine]) -> list[int]:
    """Return the number of each line in its column. Scraps between the lines get that of a neighbour."""
    spacing = _spacing(lines)
    rows = []
    last_row, last_middle = 0, lines[0].middle
    for line in lines:
        row = last_row + max(round((line.middle - last_middle) / spacing), 0)
        if row > last_row or len(line.spans) >= _LONG_LINE:
            last_row, last_middle = row, line.middle
        rows.append(row)
    return rows


def _pitch(lines: Sequence[SeenLine]) -> float:
    """Return how far the scribe moves on with each letter."""
    steps = np.concatenate([np.diff(line.spans.mean(axis=1)) for line in lines])
    steps = steps[steps < 1 + _HOLE]
    return float((steps.sum() + 5 * _USUAL_PITCH) / (len(steps) + 5))


def runs_of_writing(lines: Sequence[SeenLine]) -> list[Run]:
    """Return the runs of one column's lines, in reading order."""
    pitch = _pitch(lines)
    edge = min(line.spans[0, 0] for line in lines)
    runs = []
    for row, line in zip(_rows(lines), lines, strict=True):
        gaps = np.concatenate([[0], line.spans[1:, 0] - line.spans[:-1, 1]])
        beliefs = line.shares[:, : len(CHARACTERS)] + 1e-9
        breaks = scipy.special.expit((gaps - _SPACE) / _SPACE_WIDTH)
        if _script_of(beliefs) == SCRIPTS["Greek"]:  # which is written without spaces
            breaks[:] = _USUAL_BREAK
        borders = sorted({*range(0, len(gaps), _LONGEST_RUN), *np.flatnonzero(gaps > _HOLE).tolist(), len(gaps)})
        for start, stop in pairwise(borders):
            own = slice(start, stop)
            breaks[start] = _USUAL_BREAK
            gaps[start] = 0
            run = Run(
                row=row,
                end=(line.spans[stop - 1, 1] - edge) / pitch,
                beliefs=beliefs[own] / beliefs[own].sum(axis=1, keepdims=True),
                doubts=line.shares[own, NO_LETTER],
                breaks=breaks[own],
                gaps=gaps[own] / pitch,
            )
            runs.append(run)
    return sorted(runs, key=lambda run: (run.row, run.end))


def _belief_in(sign: Sign) -> Array:
    readings = [CHARACTERS.find(standard_form(each)) for each in sign.character + sign.other_readings]
    belief = np.full(len(CHARACTERS), 1e-5 if sign.certainty == "certain" else 0.01)
    belief[[place for place in readings if place >= 0]] = 1
    return belief / belief.sum()


def _typed_runs(line: Line, row: int) -> Iterator[Run]:
    """Yield the stretches of a line between its square brackets."""
    stretches: list[list[Sign]] = [[]]
    for sign in line.all_signs:
        is_behind_a_gap = stretches[-1] and sign.word > stretches[-1][-1].word + 1  # each bracket counts as a space
        if is_behind_a_gap or not sign.has_ink or len(stretches[-1]) == _LONGEST_RUN:
            stretches.append([])
        if sign.has_ink:
            stretches[-1].append(sign)
    end = 0
    for stretch in stretches:
        if all(sign.character == TRACE for sign in stretch):
            continue
        end += len(stretch)
        has_spaces = stretch[0].word != stretch[-1].word
        breaks = np.full(len(stretch), _USUAL_BREAK)
        if has_spaces:
            breaks[1:] = [one.word != other.word for one, other in pairwise(stretch)]
        beliefs = np.array([_belief_in(sign) for sign in stretch])
        yield Run(row, end, beliefs, doubts=np.zeros(len(stretch)), breaks=breaks, gaps=np.zeros(len(stretch)))


def runs_of_text(lines: Sequence[Line]) -> list[Run]:
    """Return the runs of letters that a user has typed, a line for each line of writing."""
    return [run for row, line in enumerate(lines) for run in _typed_runs(line, row)]
