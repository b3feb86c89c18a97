"""From a string to a `Text`: its headings, its columns and its numbered lines."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from napari_mtem.core.text.model import SOURCE, UNCHECKED_SOURCE, Column, Line, PieceText, Text, is_right_to_left
from napari_mtem.core.text.notation import ReadLine, Script, is_latin, read_line
from napari_mtem.core.text.numbers import Label, filled_in, label_of, trailing_numbers, value_of

_PIECE = re.compile(r"\W*piece\s+(\d{1,5})\W*", re.IGNORECASE)
_NUMERAL = r"(?:\d\w*|[ivxl]+\b|[a-z]\b)"
_COLUMN_HEADING = re.compile(rf"\b(?:col|column|colonne|kol|kolumne|spalte)\b\.?\s*{_NUMERAL}", re.IGNORECASE)
_FRAGMENT_HEADING = re.compile(rf"\b(?:fr|frg|frgs|frag|frags|fragment|fragments)\b\.?\s*{_NUMERAL}", re.IGNORECASE)
_BARE_HEADING = re.compile(r"\W*(?:[ivx]+|f\d\S*)\W*", re.IGNORECASE)
_BREAK = re.compile(r"[\s\-‐-―_.…·*=]*")  # the edge of a fragment, or lines that are lost
_SOME = 0.15  # of a text's letters, for its script to be another than Latin
_LONGEST_HEADING = 30  # characters, in a Latin text


@dataclass
class _Row:
    """A line of the manuscript, before its number is settled."""

    label: Label
    typed_label: str
    read: ReadLine
    follows_break: bool = False


@dataclass
class _Draft:
    """A column that is being gathered."""

    name: str = ""
    piece: int | None = None
    scroll: str | None = None
    source: str = ""
    rows: list[_Row] = field(default_factory=list)


def _script_of(lines: list[str]) -> Script:
    """Return the script of a text. Its references and its headings do not count."""
    bodies = (line[label_of(line, is_latin=False).length :] for line in lines if not _is_heading(line))
    letters = [each for body in bodies for each in body if each.isalpha()]
    others = "".join(each for each in letters if not is_latin(each))
    if is_right_to_left(others.replace("ε", "")) and len(others) > _SOME * len(letters) / 3:
        return "Hebrew"
    return "other" if len(others) > _SOME * len(letters) or not letters else "Latin"


def _is_source(line: str) -> bool:
    return line.strip().startswith((SOURCE, UNCHECKED_SOURCE))


def _is_heading(line: str) -> bool:
    """Whether a line names a source, a column or a fragment in any script's text."""
    if _is_source(line):
        return True
    line = line.strip()
    is_named = _COLUMN_HEADING.match(line) or _FRAGMENT_HEADING.match(line) or _PIECE.fullmatch(line)
    return bool(is_named) and line.isascii() and len(line) <= _LONGEST_HEADING


def _is_blank(typed: str) -> bool:
    return not any(unicodedata.category(each)[0] in "LNPS" or each == "\u0323" for each in typed)


def _starts_again(number: str | None, earlier: str | None) -> bool:
    """Whether a line's number is no higher than the one before it."""
    if not (number and earlier and number.isdigit() and earlier.isdigit()):
        return False
    return value_of(number) <= value_of(earlier)


class _Parser:
    def __init__(self, script: Script) -> None:
        self._script = script
        self.drafts = [_Draft()]
        self.problems: list[str] = []
        self._lone_number: _Row | None = None  # on a line of its own, before the line that it belongs to
        self._follows_break = False
        self._fragment = ""
        self._source = ""

    def _begin_column(self, name: str, piece: int | None, scroll: str | None = None) -> None:
        self._lone_number = None
        self.drafts.append(_Draft(name, piece, scroll, self._source))

    def _read_heading(self, typed: str) -> None:
        fragment = _FRAGMENT_HEADING.search(typed)
        column = _COLUMN_HEADING.search(typed)
        if fragment:
            self._fragment = fragment[0]
            self._begin_column(typed[fragment.start() :].strip(), self.drafts[-1].piece)
        elif column or _BARE_HEADING.fullmatch(typed):
            name = column[0] if column else typed.strip()
            self._begin_column(f"{self._fragment} {name}".strip(), self.drafts[-1].piece)

    def _add(self, row: _Row) -> None:
        draft = self.drafts[-1]
        label = row.label
        earlier = next((each.label.number for each in reversed(draft.rows) if each.label.number), None)
        if label.column and (label.column, label.scroll) != (draft.name, draft.scroll):
            self._begin_column(label.column, draft.piece, label.scroll)
        elif not label.column and _starts_again(label.number, earlier):
            self._begin_column("", draft.piece)
        row.follows_break = self._follows_break
        self._follows_break = False
        self.drafts[-1].rows.append(row)

    def take(self, typed: str, start: int, trailing: re.Match[str] | None) -> None:
        """Take one line of the string, which begins at an offset."""
        if piece := _PIECE.fullmatch(typed):
            self._fragment = ""
            self._source = ""
            self._begin_column("", int(piece[1]))
            return
        if _is_source(typed):
            self._source = typed.strip()
            self._begin_column("", self.drafts[-1].piece)
            return
        label = Label() if _is_heading(typed) else label_of(typed, self._script == "Latin")
        body = typed[label.length :]
        if trailing:
            label = label._replace(number=trailing["number"])
            body = typed[: trailing.start()]
        row = _Row(label, typed[: label.length], read_line(body, start + label.length, self._script))
        if row.read.problem:
            name = f"line {label.number}" if label.number else f'the line "{typed.strip()[:30]}"'
            self.problems.append(f"In {name}, {row.read.problem}.")
        lone = self._lone_number
        self._lone_number = None
        if label.number:
            if lone:
                self._add(lone)
            if _is_blank(body) and not label.column:
                self._lone_number = row
            else:
                self._add(row)
        elif _is_heading(typed) or row.read.is_note:
            self._lone_number = lone
            self._read_heading(typed)
        elif row.read.signs or not (_is_blank(typed) or _BREAK.fullmatch(typed)):
            row.label = lone.label if lone else label
            self._add(row)
        else:
            self._lone_number = lone
            self._follows_break = self._follows_break or not _is_blank(typed)

    def finish(self) -> None:
        """Give each line the number below it, if that is where the numbers stand."""
        rows = self.drafts[-1].rows
        if self._lone_number and rows and not rows[0].label.number and all(row.label.number for row in rows[1:]):
            for row, following in zip(rows, [*rows[1:], self._lone_number], strict=True):
                row.label = following.label


def _numbered(rows: list[_Row]) -> Iterator[Line]:
    is_numbered = any(row.label.number for row in rows)
    starts = [place for place, row in enumerate(rows) if place == 0 or row.follows_break]
    numbers: list[str] = []
    for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True):
        numbers += filled_in([row.label.number for row in rows[start:stop]], numbers[-1] if numbers else None)
    for row, number in zip(rows, numbers, strict=True):
        yield Line(number, is_numbered, row.typed_label, row.read.tokens, row.read.signs)


def _sections(lines: list[str]) -> tuple[PieceText, ...]:
    parts: dict[int | None, list[str]] = {None: []}
    piece = None
    for line in lines:
        if heading := _PIECE.fullmatch(line):
            piece = int(heading[1])
            parts.setdefault(piece, [])
        else:
            parts[piece].append(line)
    return tuple(PieceText(piece, "\n".join(own).strip("\n")) for piece, own in parts.items())


@lru_cache(maxsize=32)
def parse(typed: str) -> Text:
    """Return the text of a string. What cannot be read without guessing is named in its `problems`."""
    lines = typed.splitlines()
    script = _script_of(lines)
    written = [place for place, line in enumerate(lines) if not (_is_blank(line) or _is_heading(line))]
    trailing = {}
    if not any(label_of(lines[place], script == "Latin").number for place in written):
        trailing = {written[at]: match for at, match in trailing_numbers([lines[place] for place in written]).items()}
    parser = _Parser(script)
    start = 0
    for place, with_end in enumerate(typed.splitlines(keepends=True)):
        parser.take(lines[place], start, trailing.get(place))
        start += len(with_end)
    parser.finish()
    numbered: list[Line] = []
    columns = []
    for draft in parser.drafts:
        if draft.rows:
            rows = range(len(numbered), len(numbered) + len(draft.rows))
            columns.append(Column(draft.name, draft.piece, rows, draft.source))
            numbered += _numbered(draft.rows)
    return Text(typed, tuple(numbered), tuple(columns), _sections(lines), tuple(parser.problems))


def _joined(sections: Mapping[int | None, str]) -> str:
    parts = [sections.get(None, "")]
    pieces = sorted(piece for piece, typed in sections.items() if piece is not None and typed.strip())
    parts += [f"Piece {piece}\n{sections[piece].strip(chr(10))}" for piece in pieces]
    return "\n\n".join(part for part in parts if part.strip())


def with_section(text: Text, typed: str, piece: int | None) -> str:
    """Return a text's string with one piece's text replaced, or with no piece the text that belongs to none."""
    if piece is None and len(text.sections) == 1:
        return typed
    sections = dict(text.sections)
    for own in parse(typed).sections:
        sections[piece if own.piece is None else own.piece] = own.typed
    return _joined(sections)


def with_pieces_renumbered(text: Text, numbers: Mapping[int, int]) -> str:
    """Return a text's string after some pieces have been given other numbers. Joined pieces get both their texts."""
    if not any(numbers.get(piece, piece) != piece for piece, _ in text.sections if piece):
        return text.typed
    sections: dict[int | None, str] = {}
    for piece, typed in text.sections:
        new = numbers.get(piece, piece) if piece else None
        sections[new] = f"{sections[new]}\n{typed}" if new in sections else typed
    return _joined(sections)
