"""Writing that lies one way, such as a piece's: its lines, and the way between it and the picture."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from napari_mtem.core.letters.alphabet import HEIGHT, STEP
from napari_mtem.core.letters.frame import Frame
from napari_mtem.core.letters.lines import lines_of
from napari_mtem.core.letters.placing import placing_of
from napari_mtem.core.letters.votes import Votes, Writing, votes_on
from napari_mtem.core.values.arrays import Array, Box, Mask, bounding_box, overlap, size_of, within_picture

NO_BOX = slice(0, 0), slice(0, 0)
_LEAST_INK = 40  # pixels
_MOST_PIXELS = 30_000_000  # of the network's; specks on a large sheet would pass for a vast page of tiny letters
_RIM = 3  # cells around a letter's own, where other ink bears on its outline


@dataclass(frozen=True, eq=False)
class Block:
    box: Box
    ink: Mask  # covers the box
    sheet: Mask  # likewise
    frame: Frame
    votes: Votes
    lines: list[Array]  # the places among the votes of each line's ink

    @cached_property
    def _is_inked(self) -> Array:
        cells = np.zeros(self.votes.cells.max(axis=0) + 1 + _RIM, np.float32)
        cells[*self.votes.cells.T] = 1
        return cells

    def shape_of(self, part: Array) -> tuple[Box, Mask]:
        """Return the ink of some of the votes, and its box in the picture. Different votes never share a pixel."""
        if not len(part):
            return NO_BOX, np.zeros((0, 0), bool)
        cells = self.votes.cells[part]
        start, stop = np.maximum(cells.min(axis=0) - _RIM, 0), cells.max(axis=0) + 1 + _RIM
        # A pixel is the part's where its cells outweigh all the others, which gives smooth cuts.
        lead = -self._is_inked[start[0] : stop[0], start[1] : stop[1]]
        lead[*(cells - start).T] = 1
        lead = cv2.GaussianBlur(lead, (3, 3), 0.45, borderType=cv2.BORDER_CONSTANT)
        corners = np.array([(row, column) for row, _ in (start, stop) for _, column in (start, stop)])
        reach = self.frame.in_picture(corners * STEP / HEIGHT)
        rows, columns = (slice(int(side.min()), int(side.max()) + 1) for side in reach.T)
        box = overlap((rows, columns), self.box) or self.box
        top, left = (own.start - outer.start for own, outer in zip(box, self.box, strict=True))
        shift = (self.frame.matrix @ (box[1].start, box[0].start, 1) - (STEP - 1) / 2) / STEP - start[::-1]
        to_cells = np.column_stack([self.frame.matrix[:, :2] / STEP, shift])
        height, width = size_of(box)
        mask = cv2.warpAffine(lead, to_cells, (width, height), flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP) > 1e-3
        return trimmed(box, mask & self.ink[top : top + height, left : left + width])


def trimmed(box: Box, mask: Mask) -> tuple[Box, Mask]:
    """Return a mask that covers a box, and that box, both without their empty margins."""
    used = bounding_box(mask) if mask.size else None
    return (within_picture(used, box), mask[used].copy()) if used else (NO_BOX, np.zeros((0, 0), bool))


def block_of(box: Box, ink: Mask, sheet: Mask) -> Block | None:
    """Return the lines in the masks of a box; None if there are none."""
    if np.count_nonzero(ink) < _LEAST_INK or (used := bounding_box(sheet | ink)) is None:
        return None
    writing = Writing(ink[used], sheet[used])
    placing = placing_of(writing)
    if writing.ink.size * (HEIGHT / placing.height) ** 2 > _MOST_PIXELS:
        return None
    matrix, size = writing.frame(placing)
    votes = votes_on(writing.planes(placing, matrix, size))
    lines = lines_of(votes)
    if not lines:
        return None
    box = within_picture(used, box)
    from_picture = np.column_stack([matrix[:, :2], matrix @ (-box[1].start, -box[0].start, 1)])
    return Block(box, writing.ink, sheet[used], Frame(placing.turn, placing.height, from_picture), votes, lines)
