"""How much room a scribe's letters take.

The distance between the middles of two neighbouring letters is half the width of each, and any space between them.
The widths are fitted to those distances by a robust Bayesian regression. It starts from the usual proportions, so
a letter that is seen once or never has its usual width at this scribe's size.
"""

import math
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.manuscript.writing import Writing
from napari_mtem.core.text.model import TRACE
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.text.running import GAP, SPACE, symbols_in
from napari_mtem.core.values.arrays import Array

NINE_IN_TEN = 1.645  # standard deviations
# In units of the mean letter or space. Hebrew's were fitted on 4,281 model-labelled letters of the training plates.
_USUAL = {
    **dict.fromkeys("ונןזי", 0.76),
    **dict.fromkeys("גלכךפף", 0.97),
    **dict.fromkeys("בדחמעץרת", 1.16),
    **dict.fromkeys("אטצק", 1.29),
    **dict.fromkeys("הםס", 1.4),
    "ש": 1.55,
    "\N{GREEK CAPITAL LETTER IOTA}": 0.6,
    "\N{GREEK CAPITAL LETTER RHO}": 0.8,
    SPACE: 0.6,
    TRACE: 1.1,  # and any other letter
}
# Standard deviations, in the same units.
_AMONG_LETTERS, _AMONG_SPACES = 0.1, 0.3  # of one scribe's widths from the usual ones
_OF_A_STEP = 0.32  # from one letter's middle to the next
_WANDERING = 0.22  # of a stretch's width, for the root of each of its letters
_OF_AN_END = 0.2
_AMONG_LINES = 0.04  # of the whole width, since a scribe writes some lines tighter than others
_FAR_OFF = 1.2  # a step that departs so far from the fit counts half
_LEAST_STEPS = 4
_ROUNDS = 4


class Width(NamedTuple):
    millimetres: float
    uncertainty: float  # the true width is within so much of that, nine times in ten


class Step(NamedTuple):
    """From the middle of a letter to that of the next."""

    characters: str  # the two, and any space between them
    length: float


def steps_in(writing: Writing) -> Iterator[Step]:
    """Yield the steps between clear letters that have nothing lost between them."""
    lines = parse(writing.typed).lines
    marks = {(mark.row, mark.rank): mark for mark in writing.marks}
    for row in sorted({mark.row for mark in writing.marks if mark.row < len(lines)}):
        before = None
        characters = ""
        for symbol in symbols_in(lines[row], row):
            characters += symbol.character
            if symbol.character == SPACE and not symbol.is_lost:
                continue
            mark = None if symbol.rank is None else marks.get((row, symbol.rank))
            if mark and not mark.is_clear:
                mark = None
            if before and mark:
                yield Step(characters, writing.along(mark) - writing.along(before))
            before = mark
            characters = symbol.character


def _scripts_of(words: str) -> set[str]:
    letters = (each for each in set(words) if each.isalpha() and unicodedata.category(each) != "Lm")
    return {unicodedata.name(each, "").partition(" ")[0] for each in letters}


class Hand:
    """The widths of one scribe's letters."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.letters = "".join(step.characters for step in steps)
        alphabet = sorted({*_USUAL, *self.letters})
        self._places = {character: place for place, character in enumerate(alphabet)}
        usual = np.array([_USUAL.get(character, _USUAL[TRACE]) for character in alphabet])
        lengths = np.array([step.length for step in steps])
        shares = np.array([self._counts(step.characters) + self._counts(step.characters[1:-1]) for step in steps]) / 2
        self.unit = float(np.median(lengths / (shares @ usual)))

        expected = self.unit * usual
        spreads = self.unit * np.array([_AMONG_SPACES if each == SPACE else _AMONG_LETTERS for each in alphabet])
        prior_precision = np.linalg.inv(np.diag(spreads**2) + np.outer(expected, expected))
        widths = expected
        for _ in range(_ROUNDS):
            errors = (lengths - shares @ widths) / self.unit
            weights = 1 / (1 + (errors / _FAR_OFF) ** 2) / (_OF_A_STEP * self.unit) ** 2
            self._covariance = np.linalg.inv(shares.T @ (weights[:, None] * shares) + prior_precision)
            widths = self._covariance @ (shares.T @ (weights * lengths) + prior_precision @ expected)
        self._widths = np.maximum(widths, 0)

    @classmethod
    def of(cls, writings: Iterable[Writing]) -> "Hand | None":
        """Return the hand of some writing, or None if there is too little. A guess counts only if nothing else does."""
        steps: dict[bool, list[Step]] = {False: [], True: []}
        for writing in writings:
            steps[writing.is_guess] += (step for step in steps_in(writing) if step.length > 0)
        chosen = steps[False] if len(steps[False]) >= _LEAST_STEPS else steps[False] + steps[True]
        return cls(chosen) if len(chosen) >= _LEAST_STEPS else None

    def can_write(self, words: str) -> bool:
        """Whether all the letters of some words are of its script. Any can be, if the script was not read."""
        own = _scripts_of(self.letters)
        return not own or _scripts_of(words) <= own

    def _places_of(self, characters: str) -> list[int]:
        other = self._places[TRACE]
        return [self._places.get(character, other) for character in characters]

    def _counts(self, characters: str) -> Array:
        return np.bincount(np.array(self._places_of(characters), int), minlength=len(self._places))

    def widths(self, characters: str) -> Array:
        """Return the room that each of some characters takes."""
        return self._widths[self._places_of(characters)]

    def length_of(self, characters: str) -> float:
        return float(self.widths(characters).sum())

    def width_of(self, characters: str) -> Width | None:
        """Return the room that some characters take together; None if a gap of unknown width is among them."""
        if GAP in characters:
            return None
        counts = self._counts(characters)
        length = float(counts @ self._widths)
        variance = counts @ self._covariance @ counts + (_AMONG_LINES * length) ** 2
        variance += self.unit**2 * (_WANDERING**2 * len(characters) + 2 * _OF_AN_END**2)
        return Width(length, NINE_IN_TEN * math.sqrt(variance))
