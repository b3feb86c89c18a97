"""Texts to search in, as one long row of symbols."""

import unicodedata
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.alphabet import CHARACTERS
from napari_mtem.core.text.model import TRACE, standard_form
from napari_mtem.core.text.notation import TRACES
from napari_mtem.core.text.running import GAP, SPACE
from napari_mtem.core.values.arrays import Array

# A symbol is a letter's place in CHARACTERS, or one of these three. BEGINS_WORD is added to the first of a word.
UNREAD = len(CHARACTERS)  # a letter that the editor could not read
LOST = UNREAD + 1  # part of a gap of unknown length
WALL = UNREAD + 2  # part of the border between two works
BEGINS_WORD = 64
_SPACE, _NEW_UNIT, _NOTHING = 253, 254, 255
_LOST_MARK, _WALL_MARK = "\ue000", "\ue001"
_SMOOTHING = 10  # letters of each kind, so that a short text makes none seem very rare
_IN_A_GAP, _IN_A_WALL = 3, 64  # symbols


class Book(NamedTuple):
    """The text of one file. Its units are its verses or its lines."""

    name: str
    symbols: Array
    references: list[str]  # of each unit
    starts: Array  # of each unit, among the symbols
    is_edition: bool  # its units are the lines of manuscripts

    @property
    def letter_count(self) -> int:
        return int(np.count_nonzero(self.symbols % BEGINS_WORD < UNREAD))

    def running_text(self, start: int, stop: int) -> str:
        """Return some of its symbols as letters, with a space before each word."""
        characters = f"{CHARACTERS}{TRACE}{GAP}{GAP}"
        pairs = (divmod(symbol, BEGINS_WORD) for symbol in self.symbols[start:stop].tolist())
        return "".join(
            SPACE + characters[letter] if begins_word else characters[letter] for begins_word, letter in pairs
        )


@cache
def _symbol_of_code() -> Array:
    """Return what each of Unicode's first 65,536 characters stands for."""
    table = np.full(2**16, _NOTHING, np.uint8)
    for code in (*range(0x370, 0x400), *range(0x5D0, 0x5EB)):
        place = CHARACTERS.find(standard_form(chr(code)))
        if place >= 0:
            table[code] = place
    meanings = {TRACES: UNREAD, _LOST_MARK: LOST, _WALL_MARK: WALL, " \t\u05be\u05c3": _SPACE, "\n": _NEW_UNIT}
    for characters, symbol in meanings.items():
        table[[ord(each) for each in characters]] = symbol
    return table


def _work_of(reference: str) -> str:
    """Return the book or the scroll that a reference names."""
    return reference.rpartition(" ")[0]


def book_of(name: str, references: list[str], units: Sequence[str]) -> Book:
    """Return a book of some verses or lines. Points, accents, brackets and other scripts are passed over."""
    walled = []
    work = None
    for reference, unit in zip(references, units, strict=True):
        if _work_of(reference) != work:
            work = _work_of(reference)
            walled.append(_WALL_MARK * _IN_A_WALL)
        walled.append(f"\n{unit}")
    text = unicodedata.normalize("NFKD", "".join(walled)).replace("--", f" {_LOST_MARK * _IN_A_GAP} ")
    codes = np.frombuffer(text.encode("utf-16-le"), np.uint16)
    symbols = _symbol_of_code()[codes]
    symbols = symbols[symbols != _NOTHING]
    is_kept = symbols < _SPACE
    starts = np.cumsum(is_kept)[symbols == _NEW_UNIT]
    symbols[1:][is_kept[1:] & ~is_kept[:-1]] += BEGINS_WORD
    return Book(name, symbols[is_kept], references, starts, is_edition="[" in text)


class Library:
    """Some books, end to end. A place is a position among all their symbols."""

    def __init__(self, books: Sequence[Book]) -> None:
        self.books = books
        wall = np.full(_IN_A_WALL, WALL, np.uint8)
        self.symbols = np.concatenate([*(book.symbols for book in books), wall])
        self._book_starts = np.cumsum([0, *(len(book.symbols) for book in books)])[:-1]
        starts = [book.starts + first for book, first in zip(books, self._book_starts, strict=True)]
        self.unit_starts = np.concatenate([*starts, [len(self.symbols)]])
        self._counts = np.bincount(self.symbols % BEGINS_WORD, minlength=UNREAD)
        self._references = [reference for book in books for reference in book.references]

    def frequencies(self, script: range) -> Array:
        """Return the share of each of a script's characters among its letters. None is quite missing."""
        counts = np.zeros(UNREAD)
        counts[script] = self._counts[script] + _SMOOTHING
        return counts / counts.sum()

    def units_at(self, places: Array | int) -> Array:
        """Return the number of the verse or the line in which each place lies."""
        units = np.searchsorted(self.unit_starts, places, side="right") - 1
        return np.clip(units, 0, len(self._references) - 1)

    def reference_at(self, place: int) -> str:
        return self._references[int(self.units_at(place))]

    def book_at(self, place: int) -> Book:
        return self.books[max(int(np.searchsorted(self._book_starts, place, side="right")) - 1, 0)]
