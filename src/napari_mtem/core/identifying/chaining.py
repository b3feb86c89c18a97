"""Laying a whole column of runs out in a stretch of text, by Viterbi's algorithm.

The state is the place at which a run ends. From one run to the next it moves on by the lines between them, and by
how much further along its line the next one ends.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from napari_mtem.core.identifying.library import Library
from napari_mtem.core.identifying.runs import Run
from napari_mtem.core.identifying.scanning import LONGEST_LINE, cost_of_misfit
from napari_mtem.core.values.arrays import Array

_LENGTHS = np.geomspace(18, LONGEST_LINE, 16)  # of a line, in letters
_USUAL_LENGTH, _SPREAD_OF_LENGTHS = 45, 0.5  # the second is of their logarithms
_LEAP = 8.0  # the cost of a paragraph's end, or of words that the scribe has added or left out
_IN_ITS_LINES = 0.5  # the cost of supposing that an edition is of this very manuscript
_A_PHRASE, _BEYOND_A_PHRASE = 15.0, 0.3  # log-odds, and the share of any more that counts
_NEVER = np.float32(-1e4)

Step = Callable[[Array, Run, Run], Array]  # from the scores of where one run ends, to those of where the next may


class Chain(NamedTuple):
    odds: float  # the log-odds of the writing if it is this text, against chance
    ends: list[int]  # the library's place at which each run ends
    fits: list[float]  # the log-odds of each run there
    line_length: float | None  # in letters; None if the lines are an edition's own


def _spread(scores: Array, slack: Array) -> Array:
    """Return the scores after a move by Laplace's distribution. Each row has its own `slack`."""
    slope = np.arange(scores.shape[1], dtype=np.float32) / slack
    onwards = np.maximum.accumulate(scores + slope, axis=1) - slope
    backwards = np.maximum.accumulate((scores - slope)[:, ::-1], axis=1)[:, ::-1] + slope
    return np.maximum(onwards, backwards) - np.log(2 * slack)


def _shifted(scores: Array, shifts: Array) -> Array:
    moved = np.full_like(scores, _NEVER)
    width = scores.shape[1]
    for row, shift in enumerate(np.rint(shifts).astype(int).clip(-width, width).tolist()):
        if shift >= 0:
            moved[row, shift:] = scores[row, : width - shift]
        else:
            moved[row, :shift] = scores[row, -shift:]
    return moved


def _in_even_lines(lengths: Array, scores: Array, earlier: Run, run: Run) -> Array:
    """Take a step in lines of even length. The scores have a row for each of the `lengths`."""
    rows = run.row - earlier.row
    along = run.end - earlier.end
    slack = 0.6 + 0.08 * abs(along) + math.sqrt(rows) * (0.8 + 0.045 * lengths)
    moved = _spread(_shifted(scores, rows * lengths + along), slack[:, None].astype(np.float32))
    if rows == 0:
        return moved
    leapt = _spread(moved, (0.6 * lengths[:, None]).astype(np.float32)) + np.log(2 * slack[:, None], dtype=np.float32)
    return np.maximum(moved, leapt - (_LEAP - 4))


def _in_own_lines(units: Array, scores: Array, earlier: Run, run: Run) -> Array:
    """Take a step in an edition's lines, whose gaps are of unknown length. `units` has the line of each place."""
    sizes = np.bincount(units)
    best = np.full(len(sizes), _NEVER)
    np.maximum.at(best, units, scores[0])
    anywhere = np.log(sizes.clip(3), dtype=np.float32)[units]
    rows = run.row - earlier.row
    if rows == 0:
        nearby = _in_even_lines(_LENGTHS[:1], scores, earlier, run)
        return np.maximum(nearby, best[units] - anywhere - 2)
    options = []
    for lines, cost in ((rows, 0.1), (rows + 1, 3), (rows - 1, 3)):
        options.append(_shifted(best[None], np.array([lines]))[0] - np.float32(cost))
    return (np.max(options, axis=0)[units] - anywhere)[None]


def _forwards(runs: Sequence[Run], gains: Array, start: Array, step: Step) -> list[Array]:
    """Return for each run the best score of all the runs up to it, if it ends at each place."""
    totals = [start[:, None] + gains[0]]
    for (earlier, run), own in zip(pairwise(runs), gains[1:], strict=True):
        totals.append(step(totals[-1], earlier, run) + own)
    return totals


def _backwards(runs: Sequence[Run], totals: Sequence[Array], step: Step) -> list[int]:
    """Return where each run ends in the best chain. The totals have one row."""
    ends = [int(totals[-1].argmax())]
    for number in reversed(range(len(runs) - 1)):
        # Seen in a mirror, a step back from one place is a step on from it.
        point = np.full_like(totals[0], _NEVER)
        point[0, -1 - ends[-1]] = 0
        reached = step(point, runs[number], runs[number + 1])[:, ::-1]
        ends.append(int((totals[number] + reached).argmax()))
    return ends[::-1]


def _odds_of_lengths(runs: Sequence[Run]) -> Array:
    """Return the logarithm of each line length's chance. A line is at least as long as the piece is wide."""
    chances = np.exp(-np.square(np.log(_LENGTHS / _USUAL_LENGTH) / _SPREAD_OF_LENGTHS) / 2)
    width = max(run.end for run in runs)
    chances[min(0.75 * width, LONGEST_LINE - 1) > _LENGTHS] = 1e-9
    return np.log(chances / chances.sum(), dtype=np.float32)


def _as_one_phrase(fits: Array) -> Array:
    """Return what a run's fits count for. Texts share phrases of a few words, so one alone must be long to be sure."""
    return np.minimum(fits, _A_PHRASE + _BEYOND_A_PHRASE * (fits - _A_PHRASE))


class Layouts:
    """The ways in which a column's runs can lie in one stretch of a library.

    `fits` has the log-odds of each run, if it ends at each of the stretch's places.
    """

    def __init__(self, runs: Sequence[Run], fits: Array, stretch: range, library: Library) -> None:
        self._runs = runs
        self._fits = fits
        self._first = stretch.start
        misfits = np.array([-cost_of_misfit(run) for run in runs], np.float32)
        gains = np.maximum(_as_one_phrase(fits), misfits[:, None])
        totals = _forwards(runs, gains, _odds_of_lengths(runs), partial(_in_even_lines, _LENGTHS))
        choice = int(totals[-1].max(axis=1).argmax())
        self._totals = [each[choice : choice + 1].copy() for each in totals]
        self._line_length: float | None = float(_LENGTHS[choice])
        self._mirrored_step: Step = partial(_in_even_lines, _LENGTHS[choice : choice + 1])
        self.odds = float(totals[-1].max())
        if not library.book_at(stretch[len(stretch) // 2]).is_edition:
            return
        units = library.units_at(np.array(stretch))
        units -= units[0]
        totals = _forwards(runs, gains, np.array([-_IN_ITS_LINES], np.float32), partial(_in_own_lines, units))
        # An edition that fits about as well knows the lines better than an estimate does.
        if totals[-1].max() > self.odds - len(runs):
            self._totals = totals
            self._line_length = None
            self._mirrored_step = partial(_in_own_lines, units[-1] - units[::-1])
            self.odds = max(self.odds, float(totals[-1].max()))

    def best(self) -> Chain:
        ends = _backwards(self._runs, self._totals, self._mirrored_step)
        fits = [float(own[end]) for own, end in zip(self._fits, ends, strict=True)]
        return Chain(self.odds, [self._first + end for end in ends], fits, self._line_length)
