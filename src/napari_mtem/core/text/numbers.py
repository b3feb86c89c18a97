"""The edition's own numbers of its lines: where they were typed, and what they imply for the lines between."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_SPACE = r"[\s\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]"
_NUMBER = r"\d{1,4}(?:[a-z](?![A-Za-z]))?"
# As in "4Q393 f3:2" or "f1ii:3".
_REFERENCE = re.compile(
    rf"{_SPACE}*(?:(?P<scroll>[!-9;-~]+){_SPACE}+)?(?P<column>[0-9A-Za-z][!-9;-~]*):(?P<number>{_NUMBER})(?:{_SPACE}+|$)"
)
_LEADING = re.compile(rf"{_SPACE}*(?:\((?P<enclosed>{_NUMBER})\)|\.?(?P<number>{_NUMBER})['′]?[.):]?)(?![0-9A-Za-z])")
_LEADING_IN_LATIN = re.compile(rf"{_SPACE}*(?:\((?P<enclosed>{_NUMBER})\)|(?P<number>{_NUMBER})[.):]?)(?={_SPACE}|$)")
_TRAILING = re.compile(rf"{_SPACE}+\.?(?P<number>\d{{1,3}})\.?{_SPACE}*$")


class Label(NamedTuple):
    """What stands before a line's text."""

    length: int = 0
    number: str | None = None
    column: str | None = None  # as a reference names it
    scroll: str | None = None


def label_of(line: str, is_latin: bool) -> Label:
    if reference := _REFERENCE.match(line):
        return Label(reference.end(), reference["number"], reference["column"], reference["scroll"])
    if leading := (_LEADING_IN_LATIN if is_latin else _LEADING).match(line):
        return Label(leading.end(), leading["enclosed"] or leading["number"])
    return Label()


def value_of(number: str) -> int:
    """Return a line's number without any letter: 3 for "3a"."""
    return int(number.rstrip("abcdefghijklmnopqrstuvwxyz"))


def trailing_numbers(lines: Sequence[str]) -> dict[int, re.Match[str]]:
    """Return numbers at the ends of lines, by the lines' places, if they count those lines.

    Text from the right often comes out of a PDF like that.
    """
    found = {place: match for place, match in enumerate(map(_TRAILING.search, lines)) if match}
    counted = [(place, int(match["number"])) for place, match in found.items()]
    is_in_step = all(later[1] - first[1] == later[0] - first[0] for first, later in pairwise(counted))
    return found if len(found) > 1 and is_in_step else {}


def filled_in(numbers: Sequence[str | None], after: str | None = None) -> list[str]:
    """Return a number for each of some lines in a row, of which only some may have been given one.

    With none at all, they go on from the number of the line before them, or else from 1.
    """
    given = [(place, number) for place, number in enumerate(numbers) if number]
    last = value_of(after) if after else 0
    if given:
        place, earliest = given[0]
        first = value_of(earliest) - place + (not earliest.isdigit())
        last = max(first - 1, 0) if place else last
    upcoming = [value_of(number) for _, number in given if number.isdigit()]
    filled = []
    extra = 0
    for number in numbers:
        if number:
            upcoming = upcoming[1:] if number.isdigit() else upcoming
            last = value_of(number)
            extra = 0
            filled.append(number)
        elif upcoming and last + 1 >= upcoming[0] > last:  # the edition does not count this line
            filled.append(f"{last}{chr(ord('a') + extra % 26)}")
            extra += 1
        else:
            last += 1
            filled.append(str(last))
    return filled
