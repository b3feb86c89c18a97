"""A script chart: examples of each letter from some fragments, upright and at one scale."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.model import standard_form
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import MM_AN_INCH

UNREAD = "?"
ENLARGED = 2  # from true size, in print
_MOST_PIXELS = 64  # of an ordinary letter's height
_USUAL_MM = 3.0
_MOST_SOURCES = 2  # that are named above a column


class Example(NamedTuple):
    line: int
    rank: int
    line_name: str  # the edition's
    is_doubtful: bool
    is_dropped: bool
    is_starred: bool
    shape: Array  # black on white
    photograph: Array | None
    size: tuple[float, float]  # its height and width, in letter heights
    below: float  # how far it reaches below its line, likewise
    fragment: str = ""  # its label, in a column that pools several

    @property
    def label(self) -> str:
        return f"★ line {self.line_name}" if self.is_starred else f"line {self.line_name}"


class ChartColumn(NamedTuple):
    """One fragment's examples by character: the starred ones, and then the clearest first."""

    name: str
    is_guess: bool
    letter_mm: float | None  # the height of an ordinary letter, if the scale is known
    examples: dict[str, list[Example]]
    sources: Sequence[str] = ()  # of its text, if that was identified

    def kept(self, character: str) -> list[Example]:
        """Return the examples of a character that are printed."""
        return [example for example in self.examples.get(character, []) if not example.is_dropped]

    @property
    def remarks(self) -> str:
        remarks = [f"{source}." for source in self.sources[:_MOST_SOURCES]]
        if len(self.sources) > _MOST_SOURCES:
            remarks.append(f"And {len(self.sources) - _MOST_SOURCES} more.")
        if self.is_guess:
            remarks.append("The characters are a guess.")
        if not self.letter_mm:
            remarks.append("Its scale is not known.")
        return " ".join(remarks)


def is_example(lettering: Lettering, glyph: Glyph, with_dotted: bool) -> bool:
    """Whether a chart has a place for a letter. One that the editor has dotted needs asking for, or a star."""
    return glyph.has_ink and (with_dotted or glyph.is_starred or not lettering.is_dotted(glyph))


def _example(lettering: Lettering, glyph: Glyph, photograph: Array | None, usual: float) -> Example:
    """Return a letter turned upright, and scaled by the usual height of its fragment's letters."""
    assert glyph.frame is not None
    zoom = min(_MOST_PIXELS / usual, 1)
    shape = 255 - glyph.levelled(glyph.mask, zoom)
    return Example(
        line=glyph.line,
        rank=glyph.rank,
        line_name=lettering.line_name(glyph.line),
        is_doubtful=glyph.is_doubtful,
        is_dropped=glyph.is_dropped,
        is_starred=glyph.is_starred,
        shape=shape,
        photograph=None if photograph is None else glyph.levelled(photograph, zoom),
        size=(len(shape) / zoom / usual, shape.shape[1] / zoom / usual),
        below=(glyph.extent[1, 0] - glyph.middle - 0.5) * glyph.frame.height / usual,
    )


def column_of(
    name: str, lettering: Lettering, photograph: Array | None, ppi: float | None, with_dotted: bool
) -> ChartColumn:
    """Return a fragment's column. `photograph` is grey or RGB, in 8 bits."""
    heights = [glyph.frame.height for glyph in lettering.inked if glyph.frame]
    usual = float(np.median(heights or [1]))
    examples = defaultdict(list)
    for glyph in sorted(lettering.inked, key=lambda glyph: (not glyph.is_starred, -glyph.confidence)):
        if is_example(lettering, glyph, with_dotted):
            examples[standard_form(glyph.character or UNREAD)].append(_example(lettering, glyph, photograph, usual))
    letter_mm = ppi and usual * MM_AN_INCH / ppi
    return ChartColumn(name, lettering.is_guess, letter_mm, dict(examples), lettering.text.sources())


def pooled(name: str, columns: Sequence[ChartColumn]) -> ChartColumn:
    """Return one column with the examples of several that have a scale. Guesses count only if all are guesses."""
    chosen = [column for column in columns if not column.is_guess] or columns
    usual = float(np.median(letter_heights(chosen)))
    examples = defaultdict(list)
    for column, height in zip(chosen, letter_heights(chosen), strict=True):
        zoom = height / usual
        for character, own in column.examples.items():
            for each in own:
                size = zoom * each.size[0], zoom * each.size[1]
                examples[character].append(each._replace(size=size, below=zoom * each.below, fragment=column.name))
    for own in examples.values():
        own.sort(key=lambda example: (not example.is_starred, example.is_doubtful))
    sources = list(dict.fromkeys(source for column in chosen for source in column.sources))
    return ChartColumn(name, all(column.is_guess for column in chosen), usual, dict(examples), sources)


def characters_in(columns: Sequence[ChartColumn]) -> list[str]:
    """Return the rows, in the alphabet's order. Unicode has each Hebrew final letter before its ordinary form."""
    found = {character for column in columns for character in column.examples}
    return sorted(found, key=lambda character: ord(character) + 1.5 * (character in "ךםןףץ"))


def letter_heights(columns: Sequence[ChartColumn]) -> list[float]:
    """Return each column's in millimetres. One with no scale is drawn as large as the others, and must say so."""
    usual = float(np.median([column.letter_mm for column in columns if column.letter_mm] or [_USUAL_MM]))
    return [column.letter_mm or usual for column in columns]
