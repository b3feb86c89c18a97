"""A passage that some writing may be, and how it becomes a piece's text."""

import re
from typing import NamedTuple

from napari_mtem.core.text.model import SOURCE, UNCHECKED_SOURCE
from napari_mtem.core.text.parsing import parse, with_section

_BEFORE_A_SOURCE = re.compile(rf"^(?={re.escape(SOURCE)}|{re.escape(UNCHECKED_SOURCE)})", re.MULTILINE)


class Passage(NamedTuple):
    """A stretch of a known text that a piece's writing may be.

    Attributes
    ----------
    piece : int
        The piece's number.
    first, last : str
        The references at which it begins and ends, as its file spells them.
    is_sure : bool
        Whether a text that is wrong would hardly ever fit so well. Otherwise it is only possible.
    text : str
        Ready for `transcribe`. What is lost stands in square brackets, a letter that the ink does not bear out has a
        dot or a circlet, and one that the ink reads otherwise is followed by a slash and that reading.
    source : str
        The name of its file.
    column : int
        Counted from 1, if the piece has several; otherwise 0.
    evidence : float
        The natural logarithm of its odds against chance.
    variants : int
        How many letters the ink clearly reads otherwise.
    """

    piece: int | None
    first: str
    last: str
    is_sure: bool
    text: str
    source: str
    column: int
    evidence: float
    variants: int

    @property
    def certainty(self) -> str:
        return "sure" if self.is_sure else "possible"

    @property
    def reference(self) -> str:
        return reference_of(self.first, self.last)


def reference_of(first: str, last: str) -> str:
    """Return the usual short form of a range, in which the book and the chapter are not repeated."""
    if first == last:
        return first
    for mark in ": ":
        if mark in first and first.rpartition(mark)[0] == last.rpartition(mark)[0]:
            return f"{first}–{last.rpartition(mark)[2]}"
    return f"{first}–{last}"


def first_reference_in(source: str, book: str) -> str:
    """Return the reference at which a passage begins, given the line that names it and the name of its book."""
    references = source.removeprefix(SOURCE).removeprefix(UNCHECKED_SOURCE).removesuffix(f" in {book}")
    return references.strip().partition("–")[0]


def heading_of(column: int) -> str:
    return f"col. {column}"


def with_passage(typed: str, passage: Passage, is_checked: bool) -> str:
    """Return a picture's text with a passage as its piece's. Passages of the piece's other columns stay."""
    text = parse(typed)
    own = passage.text.replace(UNCHECKED_SOURCE, SOURCE, 1) if is_checked else passage.text
    parts = {passage.column: own}
    for part in _BEFORE_A_SOURCE.split(dict(text.sections).get(passage.piece, "")):
        heading = re.search(r"^col\. (\d+)$", part, re.MULTILINE)
        if passage.column and heading:
            parts.setdefault(int(heading[1]), part.strip("\n"))
    return with_section(text, "\n".join(parts[column] for column in sorted(parts)), passage.piece)
