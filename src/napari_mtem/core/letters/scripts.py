"""Which script some writing or a text is in, and the network's classes for its letters."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.alphabet import CHARACTERS, HEBREW, NO_LETTER, OTHER_SCRIPT
from napari_mtem.core.letters.cutting import ANY_LETTER
from napari_mtem.core.letters.transcription import TRACE, is_right_to_left, standard_form, written_lines
from napari_mtem.core.letters.votes import Votes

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


def classes_in(text: str) -> tuple[Script, list[tuple[int, ...]]]:
    """Return a text's script, and the class of each sign of each line. Any ink will do for one outside that script."""
    lines = [[sign.character for sign in signs] for signs in written_lines(text)]
    letters = [each for line in lines for each in line if each != TRACE]
    places = {each: CHARACTERS.find(standard_form(each)) for each in {*letters, TRACE}}
    known = [OTHER_SCRIPT if places[each] < 0 else places[each] for each in letters]
    script = max(SCRIPTS.values(), key=lambda classes: sum(each in classes for each in known))
    classes = [tuple(places[each] if places[each] in script else ANY_LETTER for each in line) for line in lines]
    return Script(script, is_right_to_left("".join(letters))), classes


def as_nonsense(script: Script, classes: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """Return a text's classes with each letter replaced by another."""
    first, count = script.classes.start, len(script.classes)
    others = {each: first + (each - first + count // 2) % count for each in script.classes}
    return [tuple(others.get(each, each) for each in line) for line in classes]
