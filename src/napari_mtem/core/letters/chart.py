"""A script chart: examples of each letter from some fragments, upright and at one scale."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.lettering import Lettering
from napari_mtem.core.letters.transcription import standard_form
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import MM_AN_INCH

UNREAD = "?"
_MOST_PIXELS = 64  # of an ordinary letter's height
_USUAL_MM = 3.0


class Example(NamedTuple):
    line: int
    rank: int
    is_doubtful: bool
    is_dropped: bool
    shape: Array  # black on white
    photograph: Array | None
    size: tuple[float, float]  # its height and width, in letter heights
    below: float  # how far it reaches below its line, likewise


class Column(NamedTuple):
    """One fragment's examples by character, the clearest first."""

    name: str
    is_guess: bool
    letter_mm: float | None  # the height of an ordinary letter, if the scale is known
    examples: dict[str, list[Example]]

    @property
    def remarks(self) -> str:
        remarks = {"The characters are a guess.": self.is_guess, "Its scale is not known.": not self.letter_mm}
        return " ".join(remark for remark, is_due in remarks.items() if is_due)


def column_of(name: str, lettering: Lettering, photograph: Array | None, ppi: float | None) -> Column:
    """Return a fragment's column. `photograph` is grey or RGB, in 8 bits."""
    heights = [glyph.frame.height for glyph in lettering.inked if glyph.frame]
    usual, examples = float(np.median(heights or [1])), defaultdict(list)
    zoom = min(_MOST_PIXELS / usual, 1)
    for glyph, height in sorted(zip(lettering.inked, heights, strict=True), key=lambda pair: -pair[0].confidence):
        shape, view = (
            255 - glyph.levelled(glyph.mask, zoom),
            None if photograph is None else glyph.levelled(photograph, zoom),
        )
        size = len(shape) / zoom / usual, shape.shape[1] / zoom / usual
        below = (glyph.extent[1, 0] - glyph.middle - 0.5) * height / usual
        example = Example(glyph.line, glyph.rank, glyph.is_doubtful, glyph.is_dropped, shape, view, size, below)
        examples[standard_form(glyph.character or UNREAD)].append(example)
    return Column(name, lettering.is_guess, ppi and usual * MM_AN_INCH / ppi, dict(examples))


def characters_in(columns: Sequence[Column]) -> list[str]:
    """Return the rows, in the alphabet's order. Unicode has each Hebrew final letter before its ordinary form."""
    found = {character for column in columns for character in column.examples}
    return sorted(found, key=lambda character: ord(character) + 1.5 * (character in "ךםןףץ"))


def letter_heights(columns: Sequence[Column]) -> list[float]:
    """Return each column's in millimetres. One with no scale is drawn as large as the others, and must say so."""
    usual = float(np.median([column.letter_mm for column in columns if column.letter_mm] or [_USUAL_MM]))
    return [column.letter_mm or usual for column in columns]
