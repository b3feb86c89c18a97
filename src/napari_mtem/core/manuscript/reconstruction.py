"""All that the texts say of a manuscript's fragments, wherever those lie."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.identifying.library import Book
from napari_mtem.core.identifying.passage import first_reference_in
from napari_mtem.core.manuscript.columns import FOLLOWED, Excerpt, WrittenColumn, columns_of
from napari_mtem.core.manuscript.forms import best_forms
from napari_mtem.core.manuscript.hand import Hand
from napari_mtem.core.manuscript.relations import LineLength, Relation, relation_of
from napari_mtem.core.manuscript.rewording import reworded
from napari_mtem.core.manuscript.sharing import SharedText, shared_text
from napari_mtem.core.manuscript.table import Table

_BEFORE_A_PASSAGE = 300  # symbols, for the lost beginning of its first line
_ENOUGH_LINES = 8  # to tell their length by
_USUAL_SPACING = 2.5  # letter heights


def key_of(table: Table) -> Hashable:
    """Return all that a table's reconstruction follows from, beside the books."""
    return tuple((number, table.cut_outs[number], each.rewordings) for number, each in table.placements.items())


def text_of(table: Table, number: int) -> str:
    """Return a fragment's transcription, with what has been restored on the table."""
    writing = table.cut_outs[number].writing
    return "" if writing.is_guess else reworded(writing.typed, table.placements[number].rewordings)


class Reconstruction:
    """`book_for` returns the book that the source of a passage names, if that is at hand."""

    def __init__(self, table: Table, book_for: Callable[[str], Book | None], control: Control = UNWATCHED) -> None:
        self._book_for = book_for
        cut_outs = {number: table.cut_outs[number] for number in table.placements}
        self.hand = Hand.of(cut_out.writing for cut_out in cut_outs.values())
        self.forms = best_forms(cut_out.forms for cut_out in cut_outs.values())
        heights = [cut_out.writing.letter_height for cut_out in cut_outs.values() if cut_out.writing.marks]
        self.letter_height = float(np.median(heights or [0]))

        self.columns: list[WrittenColumn] = []
        for number, cut_out in cut_outs.items():
            if self.hand and not cut_out.writing.is_guess:
                writing = replace(cut_out.writing, typed=text_of(table, number))
                self.columns += columns_of(number, writing, self.hand, self._excerpt_for, cut_out.margins)

        self.written_twice: list[SharedText] = []
        self._neighbours: dict[WrittenColumn, list[WrittenColumn]] = defaultdict(list)
        self.relations: list[Relation] = []
        for shared in list(self._shared_texts(control)):
            pair = shared.first, shared.second
            relation = relation_of(shared, self.line_length_of(pair), self.spacing_of(pair))
            if relation is None:
                continue
            link = relation.offsets[0].nearest[0]
            is_parted = (
                cut_outs[link.column.fragment].has_bottom_margin or cut_outs[link.next_column.fragment].has_top_margin
            )
            if not (is_parted and relation.offsets[0].lines_apart):
                self.relations.append(relation)
        self.relations.sort(key=lambda relation: (relation.offsets[0].lines_apart > 0, relation.offsets[0].uncertainty))

    def _excerpt_for(self, source: str, length: int) -> Excerpt | None:
        book = self._book_for(source)
        reference = first_reference_in(source, book.name) if book else None
        if book is None or reference not in book.references:
            return None
        start = int(book.starts[book.references.index(reference)])
        return Excerpt(
            (book.name, start), book.running_text(max(start - _BEFORE_A_PASSAGE, 0), start + length + 2 * FOLLOWED)
        )

    def _shared_texts(self, control: Control) -> Iterator[SharedText]:
        """Yield the text that each two fragments share, and note which are neighbours."""
        count = len(self.columns) * (len(self.columns) - 1) / 2
        for done, (first, second) in enumerate(combinations(self.columns, 2)):
            control.report("Comparing the texts", done / count)
            shared = None if first.fragment == second.fragment else shared_text(first, second)
            if shared and shared.is_written_twice:
                self.written_twice.append(shared)
            elif shared:
                self._neighbours[first].append(second)
                self._neighbours[second].append(first)
                yield shared

    def _gathered(self, columns: Sequence[WrittenColumn], of: Callable[[WrittenColumn], list[float]]) -> list[float]:
        """Return some measurements of some columns. If those are few, the nearest in the text add theirs."""
        values: list[float] = []
        reached = list(columns)
        for place, column in enumerate(reached):
            if place >= len(columns) and len(values) >= _ENOUGH_LINES:
                break
            values += of(column)
            reached += [each for each in self._neighbours[column] if each not in reached]
        return values

    def line_length_of(self, columns: Sequence[WrittenColumn]) -> LineLength | None:
        return LineLength.of(self._gathered(columns, lambda column: column.line_lengths))

    def spacing_of(self, columns: Sequence[WrittenColumn]) -> float:
        spacings = self._gathered(columns, lambda column: column.spacings)
        spacings = spacings or [each for column in self.columns for each in column.spacings]
        return float(np.median(spacings or [_USUAL_SPACING * self.letter_height]))
