"""A transcription as editions print it, reduced to the letters that have ink."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

TRACE = "◦"  # ink of a letter that the editor could not read
_TRACES = re.compile("[◦○°∘•]|(?<![^\\s.\\[\\]])\u0323")  # the last is a dot under nothing, as in papyrology
_VACAT = re.compile(r"\b(vacat|vac)\b\.?", re.IGNORECASE)
# A bracket that was opened before the line began, or that is not closed before it ends, counts too.
_RESTORED = re.compile(r"^[^\[\]]*\]|\[[^\]]*\]?")
_LATIN = re.compile("[A-Za-z]")
_LAST_LATIN, _SOME = "\u036f", 0.15
_LIGATURES = {"װ": "וו", "ױ": "וי", "ײ": "יי"}
_MAQAF = "\u05be"


class Sign(NamedTuple):
    """A letter of the text that has ink, or a trace of one."""

    character: str  # without points or accents
    offset: int  # in the text
    word: int  # the same for the signs of one word


Line = tuple[Sign, ...]


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: " " * len(found[0]), text)


def _letters_of(character: str) -> str:
    """Return the plain letters that a character stands for. Digits, points, marks and apostrophes have none."""
    form = unicodedata.normalize("NFKD" if "\ufb00" <= character <= "\ufb4f" else "NFD", character)
    plain = "".join(_LIGATURES.get(each, each) for each in form)
    return "".join(each for each in plain if each == TRACE or (each.isalpha() and unicodedata.category(each) != "Lm"))


def _signs_in(line: str, start: int) -> Iterator[Sign]:
    word = 0
    for offset, character in enumerate(_TRACES.sub(TRACE, _blanked(_RESTORED, line)), start):
        word += character.isspace() or character == _MAQAF
        yield from (Sign(letter, offset, word) for letter in _letters_of(character))


@lru_cache(maxsize=8)
def _lines_of(text: str) -> tuple[tuple[str, Line], ...]:
    """Return each line that is not blank or a heading, with its signs."""
    # Beside another script, Latin letters are the editor's: "frg. 2", "top margin", or the "a" of line 3a.
    letters = [each for each in text if each.isalpha()]
    has_notes = sum(each > _LAST_LATIN for each in letters) > _SOME * len(letters)
    lines, start = [], 0
    for line in text.splitlines(keepends=True):
        written = _blanked(_VACAT, line)
        signs = tuple(_signs_in(_blanked(_LATIN, written) if has_notes else written, start))
        is_heading = has_notes and _LATIN.search(written) and not _RESTORED.search(written)
        if signs or (not is_heading and any(unicodedata.category(each)[0] in "LNPS" for each in line)):
            lines.append((line.strip(), signs))
        start += len(line)
    return tuple(lines)


def written_lines(text: str) -> tuple[Line, ...]:
    """Return the signs of each line that is not blank or a heading. A line that is all restored has none."""
    return tuple(signs for _, signs in _lines_of(text))


def printed_lines(text: str) -> list[str]:
    """Return the same lines as the text has them."""
    return [line for line, _ in _lines_of(text)]


def is_right_to_left(letters: str) -> bool:
    directions = [unicodedata.bidirectional(each) for each in letters]
    return directions.count("R") + directions.count("AL") > directions.count("L")


def standard_form(character: str) -> str:
    """Return the capital of a letter that has one. All forms of sigma are one."""
    capital = unicodedata.normalize("NFKD", character).upper()
    return capital if len(capital) == 1 else character
