"""The text that two columns share, and what is lost between the ink of one and that of the other."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from napari_mtem.core.manuscript.columns import IN_THE_BOOK, Run, WrittenColumn
from napari_mtem.core.manuscript.overlaps import Pairs, overlaps_of
from napari_mtem.core.text.running import GAP

_LEAST_LETTERS = 12  # that two texts share
_TWICE = 0.4  # of the smaller one's letters. If more have ink on both, they are not two parts of one column


class Link(NamedTuple):
    """The lost text from one run of ink to the next. Its first part is the first run's column's, up to `leaves_at`."""

    column: WrittenColumn
    run: Run
    leaves_at: int
    next_column: WrittenColumn
    next_run: Run
    enters_at: int

    @classmethod
    def within(cls, column: WrittenColumn, run: Run, next_run: Run) -> "Link":
        return cls(column, run, next_run.start, column, next_run, next_run.start)

    @property
    def lost(self) -> str:
        first_part = self.column.characters[self.run.stop : self.leaves_at]
        return first_part + self.next_column.characters[self.enters_at : self.next_run.start]

    @property
    def places(self) -> list[tuple[WrittenColumn, int]]:
        """Return where each lost symbol stands."""
        first_part = [(self.column, place) for place in range(self.run.stop, self.leaves_at)]
        return first_part + [(self.next_column, place) for place in range(self.enters_at, self.next_run.start)]


@dataclass(frozen=True, eq=False)
class SharedText:
    first: WrittenColumn
    second: WrittenColumn
    pairs: Pairs

    def other_than(self, column: WrittenColumn) -> WrittenColumn:
        return self.second if column is self.first else self.first

    @cached_property
    def _turned_pairs(self) -> Pairs:
        return tuple(sorted((other, own) for own, other in self.pairs))

    def _pairs_from(self, column: WrittenColumn) -> Pairs:
        return self.pairs if column is self.first else self._turned_pairs

    def place_in_other(self, column: WrittenColumn, place: int) -> int:
        """Return where a symbol of one of the two columns stands in the other's text, or would stand."""
        pairs = self._pairs_from(column)
        at = bisect_left(pairs, (place, 0))
        own, other = min(pairs[max(at - 1, 0) : at + 1], key=lambda pair: abs(pair[0] - place))
        return other + place - own

    @cached_property
    def row_differences(self) -> Counter[int]:
        """Return how many shared letters stand so many lines later in the first transcription than in the second."""
        rows = ((self.first.symbols[own].row, self.second.symbols[other].row) for own, other in self.pairs)
        return Counter(row - other for row, other in rows if IN_THE_BOOK not in (row, other))

    @property
    def is_written_twice(self) -> bool:
        """Whether both have ink for the same letters, as two copies or two photographs have."""
        on_both = sum(own in self.first.marks and other in self.second.marks for own, other in self.pairs)
        return on_both > _TWICE * min(len(self.first.marks), len(self.second.marks))

    def _link(self, column: WrittenColumn, run: Run, next_run: Run) -> Link | None:
        """Return the link from a run to one of the other column, unless the text between them is not known."""
        pairs = self._pairs_from(column)
        ways = [
            (own + step, other + step)
            for own, other in pairs[bisect_left(pairs, (run.stop - 1, 0)) :]
            for step in (0, 1)
        ]
        ways = [(own, other) for own, other in ways if own >= run.stop and other <= next_run.start]
        if not ways:
            return None
        # Where the two differ, the first column's restoration counts, as far as its own transcription goes.
        typed = [way for way in ways if column.symbols[way[0] - 1].row != IN_THE_BOOK]
        for own, other in (*typed[-1:], ways[0], ways[-1]):
            link = Link(column, run, own, self.other_than(column), next_run, other)
            if GAP not in link.lost:
                return link
        return None

    def _runs_of(self, column: WrittenColumn) -> list[Run]:
        """Return a column's runs that no gap parts from the shared text."""
        gaps = [place for place, character in enumerate(column.characters) if character == GAP]
        stretches = {bisect_left(gaps, own) for own, _ in self._pairs_from(column)}
        return [run for run in column.runs if bisect_left(gaps, run.start) in stretches]

    @cached_property
    def links(self) -> list[Link]:
        """Return each link from the ink of one column to that of the other."""
        runs = [(run.start, self.first, run) for run in self._runs_of(self.first)]
        runs += [(self.place_in_other(self.second, run.start), self.second, run) for run in self._runs_of(self.second)]
        runs.sort(key=lambda each: each[0])
        links = []
        for (_, column, run), (_, next_column, next_run) in pairwise(runs):
            if column is not next_column and (link := self._link(column, run, next_run)):
                links.append(link)
        return links


def _agreeing(first: WrittenColumn, second: WrittenColumn, overlaps: list[Pairs]) -> Iterator[Pairs]:
    """Yield the long overlaps, and those short ones that put the same lines together. Others are by chance."""

    def difference_of(pairs: Pairs) -> int:
        own, other = pairs[len(pairs) // 2]
        return first.symbols[own].row - second.symbols[other].row

    letters: Counter[int] = Counter()
    for pairs in overlaps:
        letters[difference_of(pairs)] += len(pairs)
    for pairs in overlaps:
        if len(pairs) >= _LEAST_LETTERS or difference_of(pairs) == letters.most_common(1)[0][0]:
            yield pairs


def shared_text(first: WrittenColumn, second: WrittenColumn) -> SharedText | None:
    overlaps = overlaps_of(first.characters, second.characters)
    pairs = sorted(pair for each in _agreeing(first, second, overlaps) for pair in each)
    return SharedText(first, second, tuple(pairs)) if len(pairs) >= _LEAST_LETTERS else None
