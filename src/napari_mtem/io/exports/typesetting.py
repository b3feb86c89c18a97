"""A line of text, set from left to right in pieces whose places are known. Lengths are in ems.

Fonts put an editor's dot or circlet over a neighbouring Hebrew letter, or lack it. So those marks are not left to them.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from matplotlib.path import Path as Outline
from matplotlib.textpath import TextPath, text_to_path

from napari_mtem.core.text.model import TRACE, Line, is_hebrew
from napari_mtem.core.text.notation import MARKS_BELOW, POSSIBLE_MARKS, PROBABLE_MARKS, is_latin
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.fonts import font_at, font_for

_EDITORS_MARKS = PROBABLE_MARKS + POSSIBLE_MARKS + MARKS_BELOW
_CANTILLATION = re.compile("[\u0591-\u05ae\ufe00-\ufe0f]")  # with the selectors of variants
_PAIRS = ("()", "[]", "{}", "<>", "⟦⟧", "〚〛", "⟨⟩", "〈〉", "\u2329\u232a", "‹›", "«»", "⟪⟫", "《》", "⸌⸍", "⸢⸣")
_MIRRORED = {pair[side]: pair[1 - side] for pair in _PAIRS for side in (0, 1)}
_ALIKE = str.maketrans("〚〛〈〉\u2329\u232a《》⸢⸣⸌⸍", "⟦⟧⟨⟩⟨⟩⟪⟫⌈⌉`´")  # for signs that no installed font has
_EDITORS_BRACKETS = "[]⟦⟧〚〛"  # they are a part of their word, and so run as that does
_RAISED_SIZE = 0.7
_RISE = 0.42
_DOT = 0.052  # radius
_CIRCLET = 0.075
_CLEARANCE = 0.07  # between a letter and its mark
_EM = 100  # the size of type at which pieces are measured


class MissingSignError(MtemError):
    """A sign would be printed as a box."""


class TypeRun(NamedTuple):
    """Some characters that one font sets together."""

    text: str
    font: str
    left: float
    rise: float  # of its baseline
    size: float


class Mark(NamedTuple):
    """An editor's dot or circlet."""

    x: float
    rise: float
    radius: float
    is_hollow: bool


class SetLine(NamedTuple):
    pieces: tuple[TypeRun, ...]
    marks: tuple[Mark, ...]
    width: float


class _Sign(NamedTuple):
    text: str  # a character with its accents or points
    marks: str  # the editor's
    is_raised: bool


def _signs_in(text: str, is_raised: bool) -> Iterator[_Sign]:
    """Yield each character of a text with its accents, and with the editor's marks apart."""
    clusters: list[str] = []
    for character in text:
        category = unicodedata.category(character)
        if character.isspace():
            clusters.append(" ")
        elif category.startswith("M") and clusters:
            clusters[-1] += character
        elif category.startswith("M"):
            clusters.append(" " + character)
        elif category not in ("Cc", "Cf", "Cs"):
            clusters.append(character)
    for cluster in clusters:
        parts = unicodedata.normalize("NFD", cluster)
        marks = "" if is_latin(parts[0]) else "".join(each for each in parts if each in _EDITORS_MARKS)
        rest = "".join(each for each in parts if each not in marks)
        yield _Sign(unicodedata.normalize("NFC", rest), marks, is_raised)


def _own_directions(signs: list[_Sign]) -> list[bool | None]:
    """Return whether each sign runs from the right by itself; None for one that follows its neighbours."""
    by_class = {"R": True, "AL": True, "L": False, "EN": False, "AN": False}
    directions: list[bool | None] = []
    for _, group in groupby(signs, lambda sign: sign.text == " "):
        word = [sign.text[0] for sign in group]
        own = [by_class.get(unicodedata.bidirectional(character)) for character in word]
        if True in own and False not in own:
            own = [True if character in _EDITORS_BRACKETS else each for character, each in zip(word, own, strict=True)]
        directions += own
    return directions


def _directions(signs: list[_Sign], is_from_the_right: bool) -> list[bool]:
    """Return whether each sign runs from the right. One between two that differ runs as the line does."""
    own = [is_from_the_right, *_own_directions(signs), is_from_the_right]
    resolved: list[bool] = []
    for direction, group in groupby(own):
        count = len(list(group))
        if direction is None:
            after = own[len(resolved) + count]
            direction = resolved[-1] if resolved[-1] == after else is_from_the_right
        resolved += [direction] * count
    return resolved[1:-1]


def _with_font(text: str, is_serif: bool) -> tuple[str, str]:
    """Return a sign, or its like, with a font that has it."""
    plainer = _CANTILLATION.sub("", text.translate(_ALIKE))
    for form in (text, plainer, unicodedata.normalize("NFKD", plainer)):
        if font := font_for(form, is_serif):
            return form, font
    codes = " ".join(f"U+{ord(character):04X}" for character in text)
    raise MissingSignError(f"No installed font has the sign {text} ({codes}). Install one that has, or type another.")


@lru_cache(maxsize=4096)
def _advance(text: str, font: str) -> float:
    return text_to_path.get_text_width_height_descent(text, font_at(font, _EM), False)[0] / _EM


@lru_cache(maxsize=4096)
def _ink_of(character: str, font: str) -> tuple[float, float, float]:
    """Return the middle, the bottom and the top of a character's ink."""
    if character == " ":
        return _advance(character, font) / 2, 0, 0.5
    left, bottom, right, top = TextPath((0, 0), character, prop=font_at(font, _EM)).get_extents().extents / _EM
    return (left + right) / 2, bottom, top


def _marks_on(piece: TypeRun, marks: str) -> Iterator[Mark]:
    middle, bottom, top = _ink_of(piece.text[0], piece.font)
    if is_hebrew(piece.text[0]):
        top = _ink_of("ה", piece.font)[2]  # beside the mast of a lamed, and level with the others
    for mark in dict.fromkeys(marks):
        radius = _CIRCLET if mark in POSSIBLE_MARKS else _DOT
        if mark in MARKS_BELOW:
            height = min(bottom, 0) - _CLEARANCE - radius
        else:
            height = top + _CLEARANCE + radius
            top = height + radius
        x = piece.left + piece.size * middle
        yield Mark(x, piece.rise + piece.size * height, piece.size * radius, mark in POSSIBLE_MARKS)


def _runs(signs: list[_Sign], is_reversed: bool, is_serif: bool) -> list[tuple[_Sign, str]]:
    """Return some signs of one direction from left to right, each with its font. Plain letters are joined."""
    runs: list[tuple[_Sign, str]] = []
    may_join = False
    for sign in signs:
        typed = _MIRRORED.get(sign.text, sign.text) if is_reversed else sign.text
        text, font = _with_font(typed, is_serif)
        is_plain = not sign.marks and (text[0].isalpha() or not is_reversed)
        if is_plain and may_join and (runs[-1][0].is_raised, runs[-1][1]) == (sign.is_raised, font):
            text = runs.pop()[0].text + text
        runs.append((sign._replace(text=text), font))
        may_join = is_plain
    return runs[::-1] if is_reversed else runs


def _set(signs: Iterable[_Sign], is_from_the_right: bool, is_serif: bool) -> SetLine:
    """Return some signs set from left to right."""
    signs = list(signs)
    directed = zip(signs, _directions(signs, is_from_the_right), strict=True)
    groups = groupby(directed, lambda pair: pair[1])
    stretches = [_runs([sign for sign, _ in group], is_reversed, is_serif) for is_reversed, group in groups]
    if is_from_the_right:
        stretches.reverse()
    pieces = []
    marks: list[Mark] = []
    left = 0.0
    for sign, font in (run for stretch in stretches for run in stretch):
        rise, size = (_RISE, _RAISED_SIZE) if sign.is_raised else (0, 1)
        piece = TypeRun(sign.text, font, left, rise, size)
        pieces.append(piece)
        if sign.marks:
            marks += _marks_on(piece, sign.marks)
        left += size * _advance(sign.text, font)
    return SetLine(tuple(pieces), tuple(marks), left)


@lru_cache(maxsize=1024)
def set_words(words: str, is_from_the_right: bool = False, is_serif: bool = False) -> SetLine:
    """Return a caption, a name or a number, set as it was typed."""
    return _set(_signs_in(words, False), is_from_the_right, is_serif)


def set_line(line: Line, is_from_the_right: bool) -> SetLine:
    """Return a line of an edition, with what the scribe wrote above the line raised."""
    stretches = ((text.replace("◌", TRACE), is_raised) for text, is_raised in line.printed)  # as editions print it
    signs = (sign for text, is_raised in stretches for sign in _signs_in(text, is_raised))
    return _set(signs, is_from_the_right, is_serif=True)


def rings_of(line: SetLine) -> list[Array]:
    """Return the outlines of some type as (down, right) points, from the left end of its baseline."""
    rings = []
    for piece in line.pieces:
        if piece.text.strip():
            vertices, codes = text_to_path.get_text_path(font_at(piece.font, _EM), piece.text)
            for ring in Outline(vertices, codes).to_polygons():
                right, up = np.transpose(ring) * piece.size / _EM
                rings.append(np.column_stack([-up - piece.rise, right + piece.left]))
    return rings
