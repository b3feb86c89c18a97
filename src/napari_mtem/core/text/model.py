"""What an edition's text is made of."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple

TRACE = "◦"  # ink of a letter that the editor could not read
# A line that begins with one of these says where the text of its piece was taken from.
SOURCE, UNCHECKED_SOURCE = "Source:", "Source, unchecked:"
Certainty = Literal["certain", "probable", "possible"]
Place = tuple[int, int]  # of a sign with ink: its line in the whole text from 1, and its rank in that line from 0


class Sign(NamedTuple):
    """A letter of the text, or a trace of one."""

    character: str  # without points or accents
    offset: int  # in the text
    word: int  # the same for the signs of one word
    has_ink: bool  # it has none if the editor has restored, added or corrected it
    certainty: Certainty = "certain"
    is_above: bool = False  # the scribe wrote it above the line
    is_deleted: bool = False  # by the scribe
    other_readings: str = ""


class Token(NamedTuple):
    """A bit of a line as it was typed: a letter with its marks, a bracket, a space or a note."""

    typed: str
    kind: Literal["sign", "note", "raising", "other"]  # what raises signs is not printed itself
    offset: int  # in the text
    is_above: bool = False
    is_lost: bool = False  # it stands between square brackets
    is_added: bool = False  # by the editor, so it never took any room


@dataclass(frozen=True)
class Line:
    """One line of the manuscript."""

    number: str  # the edition's, or else counted from 1
    is_numbered: bool  # by the edition, on this line or on another of its column
    label: str  # what was typed before its text, such as its reference
    tokens: tuple[Token, ...]
    all_signs: tuple[Sign, ...]

    @cached_property
    def signs(self) -> tuple[Sign, ...]:
        """Return the signs that have ink."""
        return tuple(sign for sign in self.all_signs if sign.has_ink)

    @cached_property
    def printed(self) -> list[tuple[str, bool]]:
        """Return its stretches as an edition prints them, each with whether it is raised."""
        shown = (token for token in self.tokens if token.kind != "raising")
        stretches = []
        for is_above, tokens in groupby(shown, lambda token: token.is_above):
            typed = "".join(token.typed for token in tokens)
            stretches.append((typed.strip() if is_above else typed, is_above))
        return stretches

    def __str__(self) -> str:
        """Return it as it was typed, without its number."""
        return "".join(token.typed for token in self.tokens)


class Column(NamedTuple):
    name: str  # such as "f1ii" or "col. ii"; nothing if the edition gives none
    piece: int | None  # if it is the text of one piece of a plate
    rows: range  # the places of its lines in the text, from 0
    source: str = ""  # the line that says where its text was taken from

    @property
    def written_column(self) -> int | None:
        """Return which of its piece's columns it is, from 0, if a search has said so. An edition counts otherwise."""
        number = self.name.removeprefix("col. ")
        return int(number) - 1 if self.source and number.isdecimal() else None

    @property
    def is_unchecked(self) -> bool:
        """Whether a search has given it its text, and nobody has accepted that."""
        return self.source.startswith(UNCHECKED_SOURCE)


class PieceText(NamedTuple):
    """The part of the string that is one piece's own text, or with no piece the rest."""

    piece: int | None
    typed: str  # without its heading


@dataclass(frozen=True, eq=False)
class Text:
    typed: str
    lines: tuple[Line, ...]
    columns: tuple[Column, ...]
    sections: tuple[PieceText, ...]
    problems: tuple[str, ...]  # each names a line that cannot be read without guessing, and says why

    @cached_property
    def _columns_of_rows(self) -> list[Column]:
        return [column for column in self.columns for _ in column.rows]

    def column_of(self, line: int) -> Column:
        """Return the column of a line, counted from 1."""
        return self._columns_of_rows[line - 1]

    def column_name(self, column: Column) -> str:
        """Return what tells a column from the text's others; nothing if there is no other."""
        if len(self.columns) == 1:
            return ""
        if column.name:
            return column.name
        fellows = [each for each in self.columns if each.piece == column.piece]
        words = [] if column.piece is None else [f"piece {column.piece}"]
        if len(fellows) > 1:
            words.append(f"column {fellows.index(column) + 1}")
        return " ".join(words)

    def line_name(self, line: int) -> str:
        """Return the edition's number of a line, with its column if the text has several."""
        column = self.column_name(self.column_of(line))
        number = self.lines[line - 1].number
        return f"{column}:{number}" if column else number

    def sources(self, lines: Iterable[Line] | None = None) -> list[str]:
        """Return what says where some of its lines were taken from; by default, all of them."""
        wanted = set(map(id, self.lines if lines is None else lines))
        columns = (column for column in self.columns if any(id(self.lines[row]) in wanted for row in column.rows))
        return list(dict.fromkeys(column.source for column in columns if column.source))

    def sign_at(self, place: Place) -> Sign:
        return self.lines[place[0] - 1].signs[place[1]]

    @cached_property
    def letters(self) -> str:
        """Return all the letters that have ink."""
        return "".join(sign.character for line in self.lines for sign in line.signs if sign.character != TRACE)

    @cached_property
    def is_right_to_left(self) -> bool:
        return is_right_to_left("".join(sign.character for line in self.lines for sign in line.all_signs))


def is_hebrew(character: str) -> bool:
    return "\u0591" <= character <= "\u05f4" or "\ufb1d" <= character <= "\ufb4f"


def is_right_to_left(letters: str) -> bool:
    directions = [unicodedata.bidirectional(each) for each in letters]
    return directions.count("R") + directions.count("AL") > directions.count("L")


def standard_form(character: str) -> str:
    """Return the capital of a letter that has one. All forms of sigma are one."""
    capital = unicodedata.normalize("NFKD", character).upper()
    return capital if len(capital) == 1 else character
