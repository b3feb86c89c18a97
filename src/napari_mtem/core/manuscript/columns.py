"""One column of one fragment: its running text, with the places of the ink.

A place is (down, along), in the cut-out's own millimetres. The second grows in the direction of the writing.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from napari_mtem.core.manuscript.hand import Hand, Width
from napari_mtem.core.manuscript.overlaps import overlaps_of
from napari_mtem.core.manuscript.writing import Mark, Writing
from napari_mtem.core.text.model import Text
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.text.running import GAP, SPACE, Symbol, running_text
from napari_mtem.core.values.arrays import Array

IN_THE_BOOK = -1  # the row of a symbol that only the passage's book has
FOLLOWED = 1200  # symbols for which a book is followed beyond a passage
_AT_AN_END = 2  # letters that say where a run ends, since the last is often broken
_RAGGED = 0.7  # of a letter's width: by so much a line may begin off its margin
_AT_THE_MARGIN = 0.6  # of a column's lines


class Excerpt(NamedTuple):
    """The running text of a book, from a little before a passage to far behind it."""

    order: tuple[str, int]  # the book's name, and the passage's place in it
    characters: str


class Run(NamedTuple):
    """Letters in a row whose ink is on the fragment."""

    start: int  # among the column's symbols
    stop: int
    row: int
    begins_at: tuple[float, float]
    ends_at: tuple[float, float]


@dataclass(frozen=True, eq=False)
class WrittenColumn:
    fragment: int
    writing: Writing
    text: Text
    source: str  # of an identified passage, whose line breaks are only estimates
    order: tuple[str, int] | None  # of that passage, if its book is at hand
    symbols: Sequence[Symbol]
    hand: Hand
    blank_sides: Collection[int]  # on which the fragment has a margin: -1 is left, and 1 right

    @cached_property
    def characters(self) -> str:
        return "".join(symbol.character for symbol in self.symbols)

    @cached_property
    def marks(self) -> dict[int, Mark]:
        """Return where each symbol lies whose ink is on the fragment."""
        by_sign: dict[tuple[int, int | None], Mark] = {(mark.row, mark.rank): mark for mark in self.writing.marks}
        places = ((place, by_sign.get((symbol.row, symbol.rank))) for place, symbol in enumerate(self.symbols))
        return {place: mark for place, mark in places if mark}

    def _run_of(self, places: list[int]) -> Run:
        start = places[0]
        widths = self.hand.widths(self.characters[start : places[-1] + 1])
        middles = (np.cumsum(widths) - widths / 2)[np.subtract(places, start)]
        # Each letter says where the run would begin, if all had their usual widths.
        told = np.array([(self.marks[place].down, self.writing.along(self.marks[place])) for place in places])
        told[:, 1] -= middles
        down, along = np.median(told[:_AT_AN_END], axis=0).tolist()
        last_down, last_along = np.median(told[-_AT_AN_END:], axis=0).tolist()
        return Run(
            start, places[-1] + 1, self.symbols[start].row, (down, along), (last_down, last_along + widths.sum())
        )

    @cached_property
    def runs(self) -> list[Run]:
        def kind_of(place: int) -> tuple[int, bool]:
            symbol = self.symbols[place]
            return symbol.row, symbol.is_lost or symbol.character == GAP

        stretches = (list(places) for _, places in groupby(range(len(self.symbols)), kind_of))
        inked = ([place for place in places if place in self.marks] for places in stretches)
        return [self._run_of(places) for places in inked if places]

    def on_cut_out(self, place: Sequence[float] | Array) -> Array:
        """Return a (down, along) as the cut-out's (down, right), or the other way round."""
        return np.multiply(place, (1, self.writing.direction))

    def line_around(self, run: Run) -> range:
        """Return the symbols of a run's line, without the space at its end."""
        start = run.start
        while start and self.symbols[start - 1].row == run.row:
            start -= 1
        stop = run.stop
        while stop < len(self.symbols) and self.symbols[stop].row == run.row:
            stop += 1
        return range(start, stop - (self.characters[stop - 1] == SPACE))

    def reach_of(self, run: Run) -> tuple[float, float]:
        """Return how far along a run's line the known text around it begins and ends."""
        line = self.line_around(run)
        before = self.characters[line.start : run.start].split(GAP)[-1]
        after = self.characters[run.stop : line.stop].split(GAP)[0]
        return run.begins_at[1] - self.hand.length_of(before), run.ends_at[1] + self.hand.length_of(after)

    @cached_property
    def span(self) -> tuple[float, float]:
        """Return how far along the lines its ink begins and ends."""
        return min(run.begins_at[1] for run in self.runs), max(run.ends_at[1] for run in self.runs)

    @cached_property
    def spacings(self) -> list[float]:
        """Return the distance from each line to the next."""
        rows = groupby(self.marks.values(), lambda mark: mark.row)
        levels = [(row, float(np.median([mark.down for mark in marks]))) for row, marks in rows]
        distances = ((lower - upper) / (below - above) for (above, upper), (below, lower) in pairwise(levels))
        return [each for each in distances if each > self.writing.letter_height]

    @cached_property
    def line_lengths(self) -> list[float]:
        """Return what each line's length must be, for the lost text to reach from its ink to that of the next."""
        lengths = []
        for run, following in pairwise(self.runs):
            lost = self.characters[run.stop : following.start]
            if following.row > run.row and GAP not in lost:
                length = run.ends_at[1] + self.hand.length_of(lost) - following.begins_at[1]
                lengths.append(length / (following.row - run.row))
        return [each for each in lengths if each > 0]

    @cached_property
    def line_starts(self) -> dict[Run, Width]:
        """Return how far along each line begins, by its first run and the text before that, where that is known."""
        starts = {}
        for _, runs in groupby(self.runs, lambda run: run.row):
            run = next(runs)
            if width := self.hand.width_of(self.characters[self.line_around(run).start : run.start]):
                starts[run] = Width(run.begins_at[1] - width.millimetres, width.uncertainty + _RAGGED * self.hand.unit)
        return starts

    @cached_property
    def margin(self) -> Width | None:
        """Return how far along the lines begin, if their ink or the editor's restorations agree on that."""
        starts = list(self.line_starts.values())
        if self.source:
            starts = [each for run, each in self.line_starts.items() if self.line_around(run).start == run.start]
        if len(starts) < (3 if self.source else 2):
            return None
        places, uncertainties = np.array(starts).T
        agree = np.abs(places - np.median(places)) < 1.5 * uncertainties
        if agree.mean() < _AT_THE_MARGIN or (self.source and agree.sum() < len(self.line_starts) / 3):
            return None
        weights = uncertainties[agree] ** -2
        # All the restorations may be too wide or too narrow alike, so many are little better than one.
        uncertainty = max(weights.sum() ** -0.5, uncertainties[agree].min() / 2)
        return Width(float(np.average(places[agree], weights=weights)), float(uncertainty))


def _with_what_follows(symbols: list[Symbol], excerpt: Excerpt) -> list[Symbol]:
    """Return a passage's symbols, with those that follow it in its book."""
    overlaps = overlaps_of("".join(symbol.character for symbol in symbols), excerpt.characters)
    if not overlaps:
        return symbols
    last, in_book = max(overlaps, key=len)[-1]
    rest = [symbol for symbol in symbols[last + 1 :] if symbol.row == symbols[last].row]
    if any(symbol.character != SPACE for symbol in rest):  # the passage ends otherwise than the book has it
        return symbols
    following = excerpt.characters[in_book + 1 : in_book + FOLLOWED] + GAP
    added = [Symbol(character, IN_THE_BOOK, 0, 0, is_lost=True) for character in following]
    return symbols[: last + 1] + added + symbols[last + 1 + len(rest) :]


def columns_of(
    fragment: int,
    writing: Writing,
    hand: Hand,
    excerpt_for: Callable[[str, int], Excerpt | None],
    blank_sides: Collection[int] = (),
) -> Iterator[WrittenColumn]:
    """Yield a fragment's transcribed columns. `excerpt_for` is given a passage's source and its number of symbols."""
    text = parse("" if writing.is_guess else writing.typed)
    rows = {mark.row for mark in writing.marks}
    for column in text.columns:
        if rows.isdisjoint(column.rows):
            continue
        symbols = running_text(text, column.rows)
        excerpt = excerpt_for(column.source, len(symbols)) if column.source else None
        if excerpt:
            symbols = _with_what_follows(symbols, excerpt)
        order = excerpt.order if excerpt else None
        written = WrittenColumn(fragment, writing, text, column.source, order, symbols, hand, blank_sides)
        if written.runs:
            yield written
