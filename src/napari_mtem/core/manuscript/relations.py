"""How two columns that share a text must lie.

The text between two runs of ink is as wide as the way from one to the other, which goes to the end of each line
between them. So for each number of lines by which the second column may be lower, every link says how far along it
lies. The number is right for which the links agree best, and for which all the ink fits into one line's length.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from napari_mtem.core.manuscript.columns import WrittenColumn
from napari_mtem.core.manuscript.hand import NINE_IN_TEN
from napari_mtem.core.manuscript.sharing import Link, SharedText
from napari_mtem.core.text.running import SPACE
from napari_mtem.core.values.arrays import Array

_MOST_LOST_LINES = 10  # beyond these, a column may well have ended in between
_RAGGED = 0.07  # the usual standard deviation of a column's lines, as a share of their length
_LINES_FOR_THAT = 3  # it counts as so many of the column's own
_ODD_LINE = 0.3  # a line that departs so far from the median has a blank or a variant
_ALIKE_IN_ALL = 0.08  # the share of the lost width by which all links may be wrong together
_TORN_LETTERS = 0.25  # likewise in letters, since those at a tear are broken
# A tear more often meets a wide space than a narrow one. By so many letters, torn training pieces lay too close.
_WIDER_WHEN_TORN = 0.35
_WRONG_LINKS = 0.25
_WORD = 4.5  # its usual width with its space, in letters
_BROKEN_WORDS = 0.15  # the share of lines that seem not to begin with a word
_LETTERS_TO_COMPARE = 8  # two texts must cover so much of the same line, for them to agree or differ there
LEVEL = 0.4  # line spacings by which two runs may differ, and lie in one line
_UNKNOWN_LENGTH = 40.0  # millimetres by which a way round the line's end is uncertain, if its length is not known
# Costs are negative logarithms of a likelihood.
_OTHER_LINES_THAN_TYPED, _OTHER_LINES_THAN_ESTIMATED = 12.0, 1.5
_MOST_MISFIT = 8.0
_ACROSS_A_MARGIN = 6.0
_PLAUSIBLE = 3.0  # the most that a reading may cost over the best one


class LineLength(NamedTuple):
    """The room that one line's text takes."""

    mean: float
    deviation: float  # of one line
    error: float  # of the mean

    @classmethod
    def of(cls, lengths: Sequence[float]) -> "LineLength | None":
        if not lengths:
            return None
        median = sorted(lengths)[len(lengths) // 2]
        usual = np.array([each for each in lengths if abs(each - median) <= _ODD_LINE * median])
        mean = float(usual.mean())
        squares = np.square(usual - mean).sum() + _LINES_FOR_THAT * (_RAGGED * mean) ** 2
        deviation = math.sqrt(squares / (len(usual) - 1 + _LINES_FOR_THAT))
        return cls(mean, deviation, deviation / math.sqrt(len(usual)))


class Offset(NamedTuple):
    """One way in which the second column may lie: its origin is at (down, along) in the first one's places."""

    down: float
    along: float
    uncertainty: float  # of `along`, nine times in ten
    lines_apart: int  # the fewest from the ink of one to that of the other
    nearest: list[Link]  # the links that span only so many lines
    cost: float


class Relation(NamedTuple):
    shared: SharedText
    offsets: list[Offset]  # the plausible ones, and the best first
    line_length: LineLength | None
    spacing: float


def misfit(columns: Sequence[tuple[WrittenColumn, float]], line_length: LineLength | None) -> float:
    """Return the cost of some columns being one, given how far along each lies. It is least if they lie close."""
    if line_length is None:
        return 0
    start = min(column.span[0] + along for column, along in columns)
    end = max(column.span[1] + along for column, along in columns)
    margins = [column.margin.millimetres + along for column, along in columns if column.margin]
    spare = line_length.mean - (end - min([start, *margins]))
    excess = max(-spare, 0) + max(max(margins, default=start) - start, 0)
    cost = min((excess / line_length.deviation) ** 2 / 2, _MOST_MISFIT)
    if margins:
        return cost
    return cost - math.log(max(spare, line_length.deviation) / line_length.mean)  # the margin must lie in the spare


def _robust_mean(values: Array, deviations: Array) -> tuple[float, Array]:
    """Return the mean of some values of which a few may be far off, and the weight that each had."""
    costs = np.log1p(((values[:, None] - values) / deviations) ** 2 / 3).sum(axis=1)
    mean = values[costs.argmin()]
    for _ in range(5):
        weights = 1 / (deviations**2 + (values - mean) ** 2 / 3)
        mean = np.average(values, weights=weights)
    return float(mean), weights


def _crosses_a_margin(link: Link) -> bool:
    direction = link.column.writing.direction
    return direction in link.column.blank_sides or -direction in link.next_column.blank_sides


class _Solver:
    def __init__(self, shared: SharedText, line_length: LineLength | None, spacing: float) -> None:
        self._shared = shared
        self._line_length = line_length
        self._spacing = spacing
        links = shared.links
        hand = shared.first.hand
        widths = [hand.width_of(link.lost) for link in links]
        self._widths, uncertainties = np.array(widths, float).T
        self._widths += _WIDER_WHEN_TORN * hand.unit
        self._deviations = uncertainties / NINE_IN_TEN
        self._signs = np.array([1 if link.column is shared.first else -1 for link in links])
        self._row_steps = np.array([link.next_run.row - link.run.row for link in links])
        self._jumps = np.array([np.subtract(link.run.ends_at, link.next_run.begins_at) for link in links])

    def candidates(self) -> set[int]:
        """Return the numbers of lines that may have to be added to the second column's rows."""
        spanned = np.rint(self._widths / self._line_length.mean) if self._line_length else np.zeros(len(self._widths))
        more = (-1, 0, 1) if self._line_length else (0,)
        return {int(each) for step in more for each in self._signs * (spanned + step - self._row_steps)}

    def _cost_of_lines(self, rows: int) -> float:
        """Return the cost of breaking the lines otherwise than the two transcriptions do."""
        differences = self._shared.row_differences
        if not differences:
            return 0
        is_estimated = self._shared.first.source or self._shared.second.source
        full_cost = _OTHER_LINES_THAN_ESTIMATED if is_estimated else _OTHER_LINES_THAN_TYPED
        return full_cost * (1 - differences[rows] / differences.total())

    def _cost_of_words(self, spanned: Array, along: float) -> float:
        """Return the cost of the line breaks that this implies. Hebrew lines all begin with a word, at one margin."""
        shared = self._shared
        broken = [link for link, lines in zip(shared.links, spanned, strict=True) if lines == 1]
        if not (broken and self._line_length and shared.first.writing.is_right_to_left):
            return 0
        hand = shared.first.hand
        start = min(shared.first.span[0], shared.second.span[0] + along) + 2 * hand.unit
        end = max(shared.first.span[1], shared.second.span[1] + along)
        earliest = min(end - self._line_length.mean - self._line_length.deviation, start - 4 * hand.unit)
        margins = np.linspace(earliest, start, 200)[:, None]
        odds = np.ones(len(margins))
        for link in broken:
            backwards = link.lost[::-1]
            before = np.cumsum([0, *hand.widths(backwards)])[[at for at, each in enumerate(backwards) if each == SPACE]]
            words = link.next_run.begins_at[1] + (along if link.next_column is shared.second else 0) - before
            deviations = 0.6 * hand.unit + 0.07 * before
            densities = np.exp(-(((words - margins) / deviations) ** 2) / 2) / (math.sqrt(2 * math.pi) * deviations)
            odds *= _BROKEN_WORDS + (1 - _BROKEN_WORDS) * _WORD * hand.unit * densities.sum(axis=1)
        return -math.log(odds.mean() + 1e-300)

    def offset_for(self, rows: int) -> Offset | None:
        """Return where the second column lies if so many lines are added to its rows; None if that cannot be."""
        first = self._shared.first
        second = self._shared.second
        spanned = self._row_steps + self._signs * rows
        goes_back = spanned < 0  # as a link does whose ink was given to the wrong line of text
        if goes_back.mean() > _WRONG_LINKS:
            return None
        fewest = int(spanned[~goes_back].min())
        if fewest > _MOST_LOST_LINES + 1 or (fewest and self._line_length is None):
            return None
        length, of_a_line, of_the_mean = self._line_length or (0, 0, 0)
        is_used = ~goes_back & (spanned <= (np.inf if self._line_length else 0))
        alongs = (self._signs * (self._jumps[:, 1] + self._widths - spanned * length))[is_used]
        of_lines = np.sqrt(np.abs(spanned) * of_a_line**2 + (spanned * of_the_mean) ** 2)
        deviations = np.where(spanned, of_lines, self._deviations)[is_used]
        is_nearest = spanned == fewest

        along, weights = _robust_mean(alongs, deviations)
        deviation = weights.sum() ** -0.5
        cost = float(np.log(deviations).sum() - math.log(deviation))
        if fewest and first.margin and second.margin:
            along = first.margin.millimetres - second.margin.millimetres
            deviation = math.hypot(first.margin.uncertainty, second.margin.uncertainty) / NINE_IN_TEN
        elif not fewest:
            deviation = math.hypot(
                deviation, _ALIKE_IN_ALL * np.median(self._widths[is_nearest]), _TORN_LETTERS * first.hand.unit
            )
        cost += 2 * np.log1p(((alongs - along) / deviations) ** 2 / 3).sum()
        cost += np.count_nonzero(~is_used) * math.log(_UNKNOWN_LENGTH) + self._cost_of_lines(rows)
        cost += self._cost_of_words(spanned, along)
        nearest = [link for link, is_kept in zip(self._shared.links, is_nearest, strict=True) if is_kept]
        if not fewest and any(map(_crosses_a_margin, nearest)):
            cost += _ACROSS_A_MARGIN

        downs = self._signs * (self._jumps[:, 0] + spanned * self._spacing)
        return Offset(
            down=float(np.median(downs[is_nearest])),
            along=along,
            uncertainty=NINE_IN_TEN * deviation,
            lines_apart=fewest,
            nearest=nearest,
            cost=float(cost),
        )


def _is_by_chance(shared: SharedText, offset: Offset, spacing: float) -> bool:
    """Return whether two texts differ in most lines in which they would cover the same place.

    Then what they share is only a formula, such as those of a genealogy.
    """
    first = shared.first
    second = shared.second
    least_overlap = offset.uncertainty + _LETTERS_TO_COMPARE * first.hand.unit
    compared = set()
    for run, other in product(first.runs, second.runs):
        if abs(other.begins_at[0] + offset.down - run.begins_at[0]) > LEVEL * spacing:
            continue
        start, end = first.reach_of(run)
        others_start, others_end = np.add(second.reach_of(other), offset.along)
        if min(end, others_end) - max(start, others_start) > least_overlap:
            compared.add((run.row, other.row))
    agreeing = {(first.symbols[own].row, second.symbols[other].row) for own, other in shared.pairs}
    return len(compared - agreeing) > len(compared & agreeing)


def relation_of(shared: SharedText, line_length: LineLength | None, spacing: float) -> Relation | None:
    """Return the ways in which two columns may lie; None if their text does not tell."""
    if not shared.links:
        return None
    solver = _Solver(shared, line_length, spacing)
    found = list(filter(None, map(solver.offset_for, sorted(solver.candidates()))))
    totals = [each.cost + misfit([(shared.first, 0), (shared.second, each.along)], line_length) for each in found]
    offsets = [found[place] for place in np.argsort(totals) if totals[place] <= min(totals) + _PLAUSIBLE]
    if not offsets or offsets[0].lines_apart > _MOST_LOST_LINES:
        return None
    if _is_by_chance(shared, offsets[0], spacing):
        return None
    return Relation(shared, offsets, line_length, spacing)
