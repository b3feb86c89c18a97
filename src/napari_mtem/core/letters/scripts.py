"""Which script some writing or a text is in, and the network's classes for its letters."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.alphabet import CHARACTERS, HEBREW, NO_LETTER, OTHER_SCRIPT
from napari_mtem.core.letters.cutting import Readings
from napari_mtem.core.letters.votes import Votes
from napari_mtem.core.text.model import Line, Sign, Text, standard_form

SCRIPTS = {
    "Hebrew": range(len(HEBREW)),
    "Greek": range(len(HEBREW), len(CHARACTERS)),
    "other": range(OTHER_SCRIPT, OTHER_SCRIPT + 1),
}
_MOSTLY = 0.6  # of the ink, for a script to count as another. Greek in a quick hand looks a little like Latin


class Script(NamedTuple):
    classes: range
    is_from_the_right: bool


def script_of(writing: Sequence[Votes]) -> str:
    """Return the one of SCRIPTS that some writing seems to be in."""
    if not writing:
        return "other"
    weights = np.concatenate([votes.weights for votes in writing])
    shares = np.exp(np.concatenate([votes.classes[:, :NO_LETTER] for votes in writing]))
    if weights @ shares[:, OTHER_SCRIPT] > _MOSTLY * weights @ shares.sum(axis=1):
        return "other"
    return max(("Hebrew", "Greek"), key=lambda name: (weights @ np.square(shares[:, SCRIPTS[name]])).sum())


class Spelling(NamedTuple):
    """Some signs in a row, as the network knows them."""

    ranks: tuple[int, ...]
    classes: tuple[Readings, ...]


@lru_cache(maxsize=8)
def script_in(text: Text) -> Script:
    counts = Counter(text.letters)
    totals = dict.fromkeys(SCRIPTS.values(), 0)
    for letter, count in counts.items():
        place = CHARACTERS.find(standard_form(letter))
        totals[next((classes for classes in totals if place in classes), SCRIPTS["other"])] += count
    return Script(max(totals, key=totals.__getitem__), text.is_right_to_left)


def spelling_of(signs: Sequence[Sign], ranks: Iterable[int], script: Script) -> Spelling:
    """Return that of some of a line's signs. Any ink will do for a trace, or for a letter of another script."""
    ranks = tuple(ranks)
    classes = []
    for rank in ranks:
        places = (CHARACTERS.find(standard_form(each)) for each in signs[rank].character + signs[rank].other_readings)
        classes.append(tuple(place for place in places if place in script.classes))
    return Spelling(ranks, tuple(classes))


def spelling_in_line(line: Line, script: Script) -> Spelling:
    """Return that of the signs that stand in a line. Those above it are left out, unless it has no others."""
    ranks = [rank for rank, sign in enumerate(line.signs) if not sign.is_above]
    return spelling_of(line.signs, ranks or range(len(line.signs)), script)


def as_nonsense(script: Script, spelling: Spelling) -> Spelling:
    """Return a spelling with each letter replaced by another."""
    first = script.classes.start
    count = len(script.classes)
    classes = (tuple(first + (each - first + count // 2) % count for each in own) for own in spelling.classes)
    return spelling._replace(classes=tuple(classes))
