"""A picture's letters, each with its ink."""

import statistics
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.letters.frame import Frame
from napari_mtem.core.letters.transcription import TRACE
from napari_mtem.core.values.arrays import Array, Box, BoxIndex, Mask, as_bytes, depth, grow, holds

_SURE = 0.25  # the network's belief in a letter, below which it is worth a look
TIED = 1.0  # the confidence in one that the user has tied
_USUAL_INK, _LEAST_FELLOWS = (0.62, 1.55), 3  # of a letter, over the median of so many sure ones of its kind
_ABOVE, _WIDTH = 0.9, 0.8  # in letter heights: from the middle of a line to a caption, and of a usual letter


class Letter(NamedTuple):
    """One letter. If no ink was found for it, its box and mask are empty.

    Attributes
    ----------
    line : int
        Counted from 1.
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
    block: int = 0  # the same for the letters of one piece, or of a frame's pieces that lie together
    is_dropped: bool = False  # from charts

    @property
    def has_ink(self) -> bool:
        return self.mask.size > 0

    @property
    def is_doubtful(self) -> bool:
        return self.confidence < _SURE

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
        places, half_a_pixel = self.frame.levelled(self.pixels), 0.5 / self.frame.height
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
    glyphs: list[Glyph]  # in reading order
    is_guess: bool = True  # there is no text, and the characters are the network's reading
    is_right_to_left: bool = False
    lines_without_ink: tuple[int, ...] = ()  # of the text, from 1
    lines_without_text: tuple[int, ...] = ()  # of the writing, from 1

    @cached_property
    def inked(self) -> list[Glyph]:
        return [glyph for glyph in self.glyphs if glyph.has_ink]

    @cached_property
    def lines(self) -> dict[int, list[Glyph]]:
        """Return the letters of each line, by its number."""
        return {number: list(line) for number, line in groupby(self.glyphs, lambda glyph: glyph.line)}

    @cached_property
    def _index(self) -> BoxIndex:
        return BoxIndex(glyph.box for glyph in self.inked)

    def meeting(self, box: Box) -> list[Glyph]:
        return [self.inked[place] for place in self._index.meeting(box)]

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

    def with_odd_ones_doubted(self) -> "Lettering":
        """Return it with doubt cast on each letter that has far less or more ink than is usual for it in its piece.

        The network knows a letter from a part of it, but a broken one, or one with another's ink, is a bad example.
        """
        kinds, odd = defaultdict(list), set[Glyph]()
        for glyph in (each for each in self.inked if each.character and not each.is_doubtful):
            kinds[glyph.block, glyph.character].append(glyph)
        for fellows in (each for each in kinds.values() if len(each) >= _LEAST_FELLOWS):
            least, most = (share * statistics.median(glyph.area for glyph in fellows) for share in _USUAL_INK)
            odd |= {glyph for glyph in fellows if glyph.confidence < TIED and not least < glyph.area < most}
        return replace(self, glyphs=[replace(g, confidence=0.9 * _SURE) if g in odd else g for g in self.glyphs])

    def as_text(self) -> str:
        """Return a line of text for each line of writing. A letter that cannot be read is a trace."""
        lines = (groupby(line, lambda glyph: glyph.word) for _, line in groupby(self.glyphs, lambda glyph: glyph.line))
        return "\n".join(" ".join("".join(g.character or TRACE for g in word) for _, word in line) for line in lines)
