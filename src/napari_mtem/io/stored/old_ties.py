"""Versions 1 to 7 of the annotation count a tie's line and rank as their own, simpler reading of the text did."""

import re
import unicodedata
from typing import Any

from napari_mtem.core.text.parsing import parse

_TRACE = re.compile("[◦○°∘•]|(?<![^\\s.\\[\\]])\u0323")
_VACAT = re.compile(r"\b(vacat|vac)\b\.?", re.IGNORECASE)
_RESTORED = re.compile(r"^[^\[\]]*\]|\[[^\]]*\]?")
_LATIN = re.compile("[A-Za-z]")


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda found: " " * len(found[0]), text)


def _signs_for(character: str) -> int:
    if character in "װױײ":
        return 2
    form = unicodedata.normalize("NFKD" if "\ufb00" <= character <= "\ufb4f" else "NFD", character)
    return sum(each == "◦" or (each.isalpha() and unicodedata.category(each) != "Lm") for each in form)


def _offsets_by_line(text: str) -> list[list[int]]:
    """Return where in a text each sign stands that those versions gave ink."""
    letters = [each for each in text if each.isalpha()]
    has_notes = sum(each > "\u036f" for each in letters) > 0.15 * len(letters)
    lines = []
    start = 0
    for line in text.splitlines(keepends=True):
        written = _blanked(_VACAT, line)
        inked = _TRACE.sub("◦", _blanked(_RESTORED, _blanked(_LATIN, written) if has_notes else written))
        offsets = [offset for offset, each in enumerate(inked, start) for _ in range(_signs_for(each))]
        is_heading = has_notes and _LATIN.search(written) and not _RESTORED.search(written)
        if offsets or (not is_heading and any(unicodedata.category(each)[0] in "LNPS" for each in line)):
            lines.append(offsets)
        start += len(line)
    return lines


def recounted_ties(text: str, ties: list[Any]) -> list[Any]:
    """Return ties of `[line, rank, pixel]` with their letters' present places. A letter with no ink has none."""
    old = _offsets_by_line(text)
    places: dict[int, list[tuple[int, int]]] = {}
    for number, line in enumerate(parse(text).lines, 1):
        for rank, sign in enumerate(line.signs):
            places.setdefault(sign.offset, []).append((number, rank))
    recounted = []
    for number, rank, pixel in ties:
        offset = old[number - 1][rank]
        within_ligature = rank - old[number - 1].index(offset)
        recounted += [[*place, pixel] for place in places.get(offset, [])[within_ligature:][:1]]
    return recounted
