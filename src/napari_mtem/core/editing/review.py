"""The views of a review: close ones on all ink, edges and holes, wide ones on bare skin, and one of the rest."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import (
    Box,
    Mask,
    Shape,
    bounding_box,
    covering,
    dilate,
    erode,
    filled,
    grow,
    holds,
    overlap,
    parts_touching,
    relative,
    shrink,
    size_of,
    times,
    whole,
    within_picture,
)
from napari_mtem.core.values.boxed import Boxed

CELL = 16  # views begin and end on squares this wide
ZOOM = 1.25  # screen pixels for each pixel at the IAA's scale; a stroke is then some 30 wide
STRETCH = 1.25  # how much more a view may take in
_SQUEEZED = 1.5  # a piece up to this many times as wide as a close view still gets just one
_BARE_VIEW = 3  # times as wide as a close one
_LETTER, _CLEARANCE = 220, 14  # pixels at the IAA's scale: how far a letter may reach, and the room around it

Kind = Literal["close", "bare", "rest"]


class ReviewView(NamedTuple):
    box: Box
    kind: Kind
    piece: int | None = None  # if the picture has several


class Area(NamedTuple):
    """The pixels that a view asks the user to check."""

    box: Box
    mask: Mask  # covers the box

    def holds(self, row: int, column: int) -> bool:
        return holds(self.box, row, column) and bool(self.mask[row - self.box[0].start, column - self.box[1].start])


def with_whole_letters(
    box: Box, shape: Shape, ink_in: Callable[[Box], Mask], verified_in: Callable[[Box], Mask], relative_scale: float
) -> Area:
    """Return a view's box with its border bent around the letters on it.

    A letter that is not yet verified is taken in, and one that is verified is left out. What reaches much farther
    than a letter would is cut all the same.
    """
    reach = round(_LETTER * relative_scale)
    outer = grow(box, reach, shape)
    inside, verified = np.zeros(size_of(outer), bool), verified_in(outer)
    inside[relative(box, outer)] = True
    letters, border = ink_in(outer), np.ones_like(inside)
    border[relative(grow(box, reach - 1, shape), outer)] = False  # the picture's own edge is none
    crossing = parts_touching(letters, inside, 8) & parts_touching(letters, ~inside, 8)
    crossing &= ~parts_touching(letters, border, 8)

    def with_room(chosen: Mask) -> Mask:
        room = filled(dilate(chosen, max(round(_CLEARANCE * relative_scale), 1)))
        return chosen | (room & ~dilate(letters & ~chosen, max(round(_CLEARANCE * relative_scale / 3), 1)))

    taken = parts_touching(crossing, ~verified, 8)
    mask = with_room(taken) | (inside & ~(with_room(crossing & ~taken) & verified))
    used = bounding_box(mask) or relative(box, outer)
    return Area(within_picture(used, outer), mask[used])


def _stretched(length: int, is_wanted: Any, most: float) -> int:
    """Return a view's length, a little longer if that spares a view of the last sliver."""
    span = int(np.ptp(np.flatnonzero(is_wanted))) + 1
    return max(length, math.ceil(span / math.ceil(span / int(most * length))))


def _cover(wanted: Mask, seen: Mask, size: tuple[int, int], stretch: float) -> Iterator[Box]:
    """Return boxes over the wanted cells, line by line and from the right, and mark those cells as seen."""
    while (rows_left := (wanted & ~seen).any(axis=1)).any():
        top, height = int(rows_left.argmax()), _stretched(size[0], rows_left, stretch)
        band = slice(top, top + height)
        while (columns_left := (wanted & ~seen)[band].any(axis=0)).any():
            shape = height, _stretched(size[1], columns_left, stretch)
            left = max(int(np.flatnonzero(columns_left)[-1]) + 1 - shape[1], 0)
            content = bounding_box((wanted & ~seen)[band, left : left + shape[1]])
            assert content is not None
            starts = (
                min(max(origin + (side.start + side.stop - length + 1) // 2, 0), max(most - length, 0))
                for origin, side, length, most in zip((top, left), content, shape, wanted.shape, strict=True)
            )
            rows, across = (slice(start, start + length) for start, length in zip(starts, shape, strict=True))
            seen[rows, across] = True
            yield rows, across


def _cells_of(piece: Piece, cells: Box) -> Mask:
    covered = times(cells, CELL)
    mask = np.zeros(size_of(covered), np.uint8)
    mask[relative(piece.box, covered)] = piece.mask
    return dilate(shrink(mask, CELL) > 0, 1)


def plan_review(
    ink: Mask | Boxed,
    parchment: Mask | Boxed,
    verified: Mask | Boxed,
    size: tuple[int, int],
    pieces: Sequence[Piece] = (),
    stretch: float = 1,
) -> list[ReviewView]:
    """Return views of what is not yet verified, piece by piece. A close one covers `size`, times `stretch` at most."""
    inked, skin, checked = (Boxed.of(mask).shares(CELL) for mask in (ink, parchment, verified))
    fragment, is_checked = dilate(skin > 0, 1), checked > 0.999
    detail = dilate(inked > 0, 1) | (fragment & ~erode(skin > 0.999, 1))
    views, seen_at_all = [], is_checked.copy()

    def plan(cells: Box, own: Mask, seen: Mask, number: int | None, close: float) -> None:
        passes: tuple[tuple[Kind, Mask, float], ...] = (("close", detail, close), ("bare", fragment, _BARE_VIEW))
        for kind, wanted, factor in passes:
            rows, columns = (max(int(factor * side) // CELL, 2) for side in size)
            for part in _cover(wanted[cells] & own, seen, (rows, columns), stretch):
                box = times(within_picture(overlap(part, whole(own.shape)) or part, cells), CELL)
                views.append(ReviewView(overlap(box, whole(ink.shape)) or whole((1, 1)), kind, number))
        seen_at_all[cells] |= seen

    # Each piece gets all its views, whatever its neighbours' show of it, so that any one can be reviewed alone.
    for piece in pieces if len(pieces) > 1 else ():
        if verified[piece.box][piece.mask].all():
            continue
        cells = grow(covering(piece.box, CELL), 1, skin.shape)
        fits = all(CELL * side <= _SQUEEZED * most for side, most in zip(size_of(cells), size, strict=True))
        plan(cells, _cells_of(piece, cells), is_checked[cells].copy(), piece.number, _SQUEEZED if fits else 1)
    plan(whole(skin.shape), np.ones_like(fragment), seen_at_all.copy(), None, _BARE_VIEW if len(pieces) > 1 else 1)
    return views + [ReviewView(whole(ink.shape), "rest")] * (not seen_at_all.all())
