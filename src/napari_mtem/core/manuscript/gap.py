"""One gap in one line: what is lost there, whether that fits, and where each restored letter stands."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_mtem.core.manuscript.checking import CONTRADICTS, in_millimetres
from napari_mtem.core.manuscript.columns import IN_THE_BOOK, WrittenColumn
from napari_mtem.core.manuscript.hand import Width
from napari_mtem.core.manuscript.layout import Layout, Pose
from napari_mtem.core.manuscript.rewording import reworded, rewordings_between
from napari_mtem.core.manuscript.sharing import SharedText
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.text.model import TRACE
from napari_mtem.core.text.running import GAP, SPACE, characters_of, with_lost_text
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError

Places = list[tuple[WrittenColumn, int]]  # of some symbols
LONGEST_RESTORATION = 500  # characters
_TYPED_GAP = " -- "
_LEAST_LENGTH = 4.0  # millimetres, so that a gap with no letters can be clicked on
_NO_RESTORATION = re.compile(r"[\[\](){}<>⟦⟧〚〛^/\\:\d]")


class RestoredLetter(NamedTuple):
    character: str
    at: Array  # its middle on the table, in the middle of its line


def _stretch_in(column: WrittenColumn, places: Places, shared: Sequence[SharedText]) -> range:
    """Return those of a column's lost symbols that stand for some symbols, which may be of other columns."""

    def place_of(other: WrittenColumn, place: int) -> int | None:
        if other is column:
            return place
        texts = (each for each in shared if {each.first, each.second} == {column, other})
        return next((each.place_in_other(other, place) for each in texts), None)

    own_places = (place_of(other, at) for other, at in places)
    found = [place for place in own_places if place is not None and 0 <= place < len(column.symbols)]
    if not found:
        return range(0)
    stretch = range(min(found), max(found) + 1)
    is_own = any(other is column for other, _ in places)
    if any(column.symbols[place].rank is not None for place in stretch) and not is_own:
        return range(0)
    return stretch


@dataclass(frozen=True, eq=False)
class Gap:
    column: WrittenColumn  # whose hand and direction it has
    places: Places
    shared: Sequence[SharedText]  # among the columns that lie with that one
    characters: str
    is_drawn: Sequence[bool]  # for each of those. One is not if its ink is only elsewhere, or was not found
    start: Array | None  # on the table. One of the two ends may be open
    end: Array | None
    turn: float
    is_room_known: bool = True
    is_from_margin: bool = False

    @classmethod
    def of(
        cls,
        column: WrittenColumn,
        places: Places,
        shared: Sequence[SharedText],
        start: Array | None,
        end: Array | None,
        turn: float,
    ) -> "Gap":
        symbols = [own.symbols[place] for own, place in places]
        characters = "".join(symbol.character for symbol in symbols)
        return cls(column, places, shared, characters, [symbol.is_lost for symbol in symbols], start, end, turn)

    @property
    def has_lost_text(self) -> bool:
        return any(self.is_drawn)

    @property
    def fragments(self) -> set[int]:
        return {self.column.fragment, *(column.fragment for column, _ in self.places)}

    @property
    def words(self) -> str:
        """Return its text as it is typed."""
        typed = []
        for column, place in self.places:
            symbol = column.symbols[place]
            is_typed = symbol.row != IN_THE_BOOK and symbol.character not in (SPACE, GAP)
            typed.append(column.text.typed[symbol.offset] if is_typed else symbol.character)
        return "".join(typed).replace(GAP, _TYPED_GAP)

    def trying(self, words: str) -> "Gap":
        """Return it with other words in it."""
        if _NO_RESTORATION.search(words):
            raise MtemError("Type only the letters and spaces of the restoration, and -- where it is not known.")
        if not self.column.hand.can_write(words):
            raise MtemError("That has letters of another script. Switch the keyboard, or type -- for a gap.")
        characters = characters_of(words, self.column.hand.letters)
        return replace(self, characters=characters, is_drawn=[True] * len(characters))

    @cached_property
    def needs(self) -> Width | None:
        return self.column.hand.width_of(self.characters)

    @property
    def _heading(self) -> Array:
        """Return a millimetre's step on the table, in the direction of the writing."""
        return Pose(np.zeros(2), self.turn).to_table(self.column.on_cut_out((0, 1)))

    @property
    def _span(self) -> float | None:
        return None if self.start is None or self.end is None else float((self.end - self.start) @ self._heading)

    @property
    def room(self) -> float | None:
        return self._span if self.is_room_known else None

    @property
    def _fills_its_span(self) -> bool:
        if self.needs is None or self._span is None:
            return False
        return abs(self.needs.millimetres - self._span) <= CONTRADICTS * self.needs.uncertainty

    @property
    def misfits(self) -> bool:
        """Whether its text is clearly too long or too short for it."""
        return self.needs is not None and self.room is not None and not self._fills_its_span

    @property
    def verdict(self) -> str:
        """Return a sentence on the room that its text needs, and on the room that there is."""
        room = None if self.room is None else in_millimetres(max(self.room, 0))
        there_is = f"the way from the margin is {room}" if self.is_from_margin else f"the gap is {room}"
        if self.needs is None:
            return "Its text is not all known." if room is None else f"Its text is not all known; {there_is} mm."
        needs = f"It needs {in_millimetres(*self.needs)} mm"
        if self.room is None:
            return f"{needs}."
        if not self.misfits:
            return f"{needs}; {there_is}."
        return f"{needs}; {there_is}. It is too {'long' if self.needs.millimetres > self.room else 'short'}."

    @cached_property
    def ends(self) -> Array:
        """Return where it begins and ends on the table. An open end is where its text ends."""
        known = self.characters.split(GAP)[-1 if self.start is None else 0]
        way = max(self.column.hand.length_of(known), _LEAST_LENGTH) * self._heading
        if self.start is None:
            assert self.end is not None
            return np.array([self.end - way, self.end])
        return np.array([self.start, self.start + way if self.end is None else self.end])

    def _written(self, places: range, start: Array, step: Array) -> Iterator[RestoredLetter]:
        """Yield some of its letters from a point on, where `step` is the way for each millimetre of their widths."""
        widths = self.column.hand.widths(self.characters[places.start : places.stop])
        for place, middle in zip(places, np.cumsum(widths) - widths / 2, strict=True):
            if self.is_drawn[place] and self.characters[place] not in (SPACE, TRACE):
                yield RestoredLetter(self.characters[place], start + middle * step)

    @cached_property
    def letters(self) -> list[RestoredLetter]:
        """Return its restored letters. A text that fits is spaced out to fill it, and any other keeps its own width."""
        everything = range(len(self.characters))
        if self._fills_its_span and self.needs and self.needs.millimetres:
            start, end = self.ends
            return list(self._written(everything, start, (end - start) / self.needs.millimetres))
        first, *others = self.characters.split(GAP)
        last = others[-1] if others else first
        begins_at_ink = self.start is not None and not self.is_from_margin
        letters: list[RestoredLetter] = []
        if self.start is not None and (others or begins_at_ink):
            letters += self._written(everything[: len(first)], self.start, self._heading)
        if self.end is not None and (others or not begins_at_ink):
            start = self.end - self.column.hand.length_of(last) * self._heading
            letters += self._written(everything[len(everything) - len(last) :], start, self._heading)
        return letters

    def restored_as(self, table: Table, words: str) -> Layout:
        """Return a table's layout with other words in this gap, in each transcription that has it."""
        self.trying(words)
        if any(column.symbols[place].row == IN_THE_BOOK for column, place in self.places):
            raise MtemError("Some of these words are only in the book. Add them to a fragment's transcription first.")
        changed = []
        for column in dict.fromkeys(
            [self.column, *(each for text in self.shared for each in (text.first, text.second))]
        ):
            stretch = _stretch_in(column, self.places, self.shared)
            symbols = column.symbols[stretch.start : stretch.stop]
            if not symbols or any(symbol.row == IN_THE_BOOK for symbol in symbols):
                continue
            placement = table.placements[column.fragment]
            own = table.cut_outs[column.fragment].writing.typed
            if reworded(own, placement.rewordings) != column.text.typed:
                raise MtemError(f"The text of {placement.label} has just changed. Click on the gap, and type it again.")
            wanted = with_lost_text(column.text, symbols, words)
            changed.append(placement.replace(rewordings=rewordings_between(own, wanted)))
        return table.layout.with_changed(*changed)
