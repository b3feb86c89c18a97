"""A picture's letters, each with its ink."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.letters.frame import Frame
from napari_mtem.core.text.model import TRACE, Text
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Array, Box, BoxIndex, Mask, as_bytes, depth, grow, holds

SURE = 0.25  # the network's belief in a letter, below which it is worth a look
TIED = 1.0  # the confidence in one that the user has tied
_ABOVE, _WIDTH = 0.9, 0.8  # in letter heights: from the middle of a line to a caption, and of a usual letter


class Letter(NamedTuple):
    """One letter. If no ink was found for it, its box and mask are empty.

    Attributes
    ----------
    line : int
        Counted from 1 through the whole text, whatever numbers the edition gives.
    character : str or None
        Without points or accents. It is None in a script that is not read.
    box : tuple
        Top, left, bottom and right.
    mask : ndarray
        Its ink within the box.
    """

    line: int
    character: str | None
    box: tuple[int, int, int, int]
    mask: Mask


@dataclass(frozen=True, eq=False)
class Glyph:
    """One letter's ink, with its place in the text and in the writing."""

    line: int  # from 1
    rank: int  # among the line's signs, from 0
    word: int  # the same for the letters of one word
    character: str | None  # None in a script that the network cannot read
    box: Box
    mask: Mask  # covers the box, and is empty if no ink was found
    confidence: float = 0
    frame: Frame | None = None  # None if no writing was found for its line
    middle: float = 0  # of its line there: a row of the level writing
    block: int = 0  # the number of its piece, or of the first of a frame's pieces that lie together
    column: int = 0  # of that block, from 0 in reading order
    is_contradicted: bool = False  # the network sees another letter, which is not like this one
    is_vouched_for: bool = False  # by its neighbours, which leave it no other place
    is_dropped: bool = False  # from charts
    is_starred: bool = False  # as one of the best examples

    @property
    def is_trace(self) -> bool:
        return self.character == TRACE

    @property
    def has_ink(self) -> bool:
        return self.mask.size > 0

    @property
    def is_doubtful(self) -> bool:
        """Whether it is worth a look, since it may have the wrong ink or be the wrong letter."""
        return not (self.is_clear or self.is_trace or self.is_vouched_for)

    @property
    def is_clear(self) -> bool:
        """Whether it is a letter that the network knows by its shape alone, or that the user has confirmed."""
        return self.confidence >= SURE and not self.is_trace

    def covers(self, pixel: tuple[int, int]) -> bool:
        row, column = pixel
        return holds(self.box, row, column) and bool(self.mask[row - self.box[0].start, column - self.box[1].start])

    @cached_property
    def pixels(self) -> Array:
        """Return the (row, column) in the picture of each pixel of its ink."""
        return np.argwhere(self.mask) + np.array([side.start for side in self.box])

    @cached_property
    def area(self) -> int:
        return int(np.count_nonzero(self.mask))

    @cached_property
    def core(self) -> tuple[int, int]:
        """Return the pixel that lies deepest in its ink."""
        row, column = np.unravel_index(depth(self.mask).argmax(), self.mask.shape)
        return int(row) + self.box[0].start, int(column) + self.box[1].start

    @cached_property
    def extent(self) -> Array:
        """Return the least and the greatest (row, column) of its ink in the level writing."""
        assert self.frame is not None
        places = self.frame.levelled(self.pixels)
        half_a_pixel = 0.5 / self.frame.height
        return np.array([places.min(axis=0) - half_a_pixel, places.max(axis=0) + half_a_pixel])

    def levelled(self, image: Array, zoom: float) -> Array:
        """Return its extent of a picture-sized image, or of its own mask, turned upright and scaled."""
        assert self.frame is not None
        own, height = image is self.mask, self.frame.height
        size = np.ceil(np.ptp(self.extent, axis=0) * height * zoom).astype(int)
        corners = self.frame.in_picture(self.extent[0] + np.array([(0, 0), (0, 1), (1, 0)]))
        box = self.box if own else grow(self.box, max(self.mask.shape), image.shape[:2])
        sources = (corners - [side.start for side in box])[:, ::-1].astype(np.float32)
        matrix = cv2.getAffineTransform(sources, np.array([(0, 0), (1, 0), (0, 1)], np.float32) * height * zoom - 0.5)
        part = cv2.GaussianBlur(255 * as_bytes(image) if own else image[box], (0, 0), max(0.4 / zoom, 0.3))
        return cv2.warpAffine(part, matrix, size[::-1], borderMode=cv2.BORDER_CONSTANT if own else cv2.BORDER_REPLICATE)

    def as_letter(self) -> Letter:
        rows, columns = self.box
        return Letter(self.line, self.character, (rows.start, columns.start, rows.stop, columns.stop), self.mask.copy())


@dataclass(frozen=True, eq=False)
class Lettering:
    signs: list[Glyph]  # the letters and the traces, in reading order
    text: Text = field(default_factory=lambda: parse(""))
    is_guess: bool = True  # there is no text, and the characters are the network's reading
    is_right_to_left: bool = False
    # The network's reading of the lines that the text lacks. They are numbered among all the lines of writing.
    untranscribed: list[Glyph] = field(default_factory=list)

    @cached_property
    def glyphs(self) -> list[Glyph]:
        """Return the letters, without the traces."""
        return [glyph for glyph in self.signs if not glyph.is_trace]

    @property
    def lines_without_ink(self) -> tuple[int, ...]:
        """Return the lines of the text, from 1, that have letters and for which no writing was found."""
        lacking = (glyph.line for glyph in self.glyphs if not any(each.frame for each in self.lines[glyph.line]))
        return tuple(dict.fromkeys(lacking))

    @property
    def lines_without_text(self) -> tuple[int, ...]:
        """Return the lines of writing, from 1, that the text lacks. Columns that it has no part of do not count."""
        begun = {(glyph.block, glyph.column) for glyph in self.inked}
        lacking = (glyph for glyph in self.untranscribed if glyph.rank and (glyph.block, glyph.column) in begun)
        return tuple(dict.fromkeys(glyph.line for glyph in lacking))

    def line_name(self, line: int) -> str:
        """Return the edition's number of a line, with its column if the text has several."""
        return str(line) if self.is_guess else self.text.line_name(line)

    def line_number(self, line: int) -> str:
        """Return the edition's number of a line within its column."""
        return str(line) if self.is_guess else self.text.lines[line - 1].number

    def is_dotted(self, glyph: Glyph) -> bool:
        """Whether the editor was unsure of a letter, or the scribe has struck it out."""
        if self.is_guess:
            return False
        sign = self.text.sign_at((glyph.line, glyph.rank))
        return sign.certainty != "certain" or bool(sign.other_readings) or sign.is_deleted

    @cached_property
    def all_writing(self) -> list[list[Glyph]]:
        """Return the signs that have ink in each line of writing, whether the text has that line or not."""
        others = [list(line) for _, line in groupby(self.untranscribed, lambda glyph: glyph.line)]
        lines = ([glyph for glyph in line if glyph.has_ink] for line in (*self.lines.values(), *others))
        return [line for line in lines if line]

    @cached_property
    def inked(self) -> list[Glyph]:
        return [glyph for glyph in self.glyphs if glyph.has_ink]

    @cached_property
    def lines(self) -> dict[int, list[Glyph]]:
        """Return the signs of each line, by its number."""
        return {number: list(line) for number, line in groupby(self.signs, lambda glyph: glyph.line)}

    @cached_property
    def _index(self) -> BoxIndex:
        return BoxIndex(glyph.box for glyph in self.signs)

    def meeting(self, box: Box) -> list[Glyph]:
        return [self.signs[place] for place in self._index.meeting(box) if self.signs[place].has_ink]

    def near(self, pixel: tuple[int, int], reach: int) -> list[Glyph]:
        """Return the letters that have ink within reach of a (row, column), the nearest first."""
        rows, columns = (slice(at - reach, at + reach + 1) for at in pixel)
        distances = {each: np.square(each.pixels - pixel).sum(axis=1).min() for each in self.meeting((rows, columns))}
        return sorted((each for each in distances if distances[each] <= reach**2), key=distances.__getitem__)

    def find(self, line: int, rank: int) -> Glyph | None:
        return next((glyph for glyph in self.lines.get(line, ()) if glyph.rank == rank), None)

    @cached_property
    def places(self) -> dict[Glyph, Array]:
        """Return a (row, column) in the picture just above each letter, or above where it should be if it has
        no ink.
        """
        places: dict[Glyph, Array] = {}
        for line in self.lines.values():
            if (inked := [glyph for glyph in line if glyph.has_ink]) and (frame := inked[0].frame):
                ranks, known = ([glyph.rank for glyph in each] for each in (line, inked))
                rows = np.interp(ranks, known, [glyph.middle for glyph in inked]) - _ABOVE
                columns = np.interp(ranks, known, [glyph.extent[:, 1].mean() for glyph in inked])
                beyond = (ranks - np.clip(ranks, known[0], known[-1])) * (-_WIDTH if self.is_right_to_left else _WIDTH)
                places |= dict(zip(line, frame.in_picture(np.column_stack([rows, columns + beyond])), strict=True))
        return places

    def as_text(self) -> str:
        """Return a line of text for each line of writing. A letter that cannot be read is a trace."""
        lines = (groupby(line, lambda glyph: glyph.word) for _, line in groupby(self.glyphs, lambda glyph: glyph.line))
        return "\n".join(" ".join("".join(g.character or TRACE for g in word) for _, word in line) for line in lines)
