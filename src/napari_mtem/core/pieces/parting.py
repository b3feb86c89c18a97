"""Parting a piece along a line."""

import cv2
import numpy as np

from napari_mtem.core.pieces.finding import Pieces
from napari_mtem.core.pieces.numbering import STEP, Numbering, Piece
from napari_mtem.core.values.arrays import Array, as_bytes
from napari_mtem.core.values.errors import MtemError

_LEAST_SHARE = 0.005  # of the piece, on each side


def _sides(piece: Piece, ends: Array, new_number: int) -> tuple[int, list[Piece]]:
    """Return how much of the line crosses the piece, and the parts that it leaves. The larger side keeps the number."""
    start, end = np.rint(ends - [side.start for side in piece.box])[:, ::-1].astype(int)
    line = cv2.line(np.zeros(piece.mask.shape, np.uint8), start.tolist(), end.tolist(), 1, 2).view(bool)
    if not line.any():
        return 0, []
    hull = cv2.fillConvexPoly(np.zeros(line.shape, np.uint8), cv2.convexHull(cv2.findNonZero(as_bytes(piece.mask))), 1)
    count, labels, statistics, centres = cv2.connectedComponentsWithStats(as_bytes(piece.mask & ~line))
    areas, (across, down) = statistics[1:, cv2.CC_STAT_AREA], end - start
    is_left = (centres[1:] - start) @ (down, -across) > 0
    left, right = areas[is_left].sum(), areas[~is_left].sum()
    if min(left, right) <= max(_LEAST_SHARE * areas.sum(), 2 * STEP**2):
        return 0, []
    numbers = np.where(is_left == (left > right), piece.number, new_number).tolist()
    broad = (part for part in range(1, count) if areas[part - 1] > _LEAST_SHARE * min(left, right))
    return int(np.count_nonzero(hull[line])), [Piece(numbers[part - 1], piece.box, labels == part) for part in broad]


def parted(pieces: Pieces, ends: Array) -> Numbering:
    """Return the numbering after a piece is parted by a line, whose `ends` are two (row, column)."""
    numbering = pieces.numbering
    found = (_sides(piece, ends, numbering.next_number) for piece in pieces.near(ends, 2))
    crossed, parts = max(found, key=lambda each: each[0], default=(0, []))
    if not crossed:
        raise MtemError("That line parts no piece. Drag right across the place where the two touch.")
    is_other = np.array(numbering.numbers) != min(part.number for part in parts)
    return Numbering(numbering.footprints * is_other[numbering.footprints], numbering.numbers).with_parts(parts)
