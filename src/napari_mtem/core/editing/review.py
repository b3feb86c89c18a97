"""The views of a review: close ones on all ink, edges and holes, wide ones on bare skin, and one of the rest."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Box, Mask, as_bytes, bounding_box, dilate, erode, overlap, shrink, whole

CELL = 16  # views begin and end on squares this wide
ZOOM = 1.25  # screen pixels for each pixel at the IAA's scale; a stroke is then some 30 wide
_BARE_VIEW = 3  # times as wide as a close one

Kind = Literal["close", "bare", "rest"]


class ReviewView(NamedTuple):
    box: Box
    kind: Kind


def _cover(wanted: Mask, seen: Mask, size: tuple[int, int]) -> Iterator[Box]:
    """Boxes over the wanted cells, line by line and from the right, as the script runs. It marks them as seen."""
    while (left_to_see := wanted & ~seen).any():
        top = int(left_to_see.any(axis=1).argmax())
        band = slice(top, top + size[0])
        while (columns := np.flatnonzero((wanted & ~seen)[band].any(axis=0))).size:
            left = max(int(columns[-1]) + 1 - size[1], 0)
            content = bounding_box((wanted & ~seen)[band, left : left + size[1]])
            assert content is not None
            starts = (
                min(max(origin + (side.start + side.stop - length + 1) // 2, 0), max(most - length, 0))
                for origin, side, length, most in zip((top, left), content, size, wanted.shape, strict=True)
            )
            rows, across = (slice(start, start + length) for start, length in zip(starts, size, strict=True))
            seen[rows, across] = True
            yield rows, across


def plan_review(ink: Mask, parchment: Mask, verified: Mask, size: tuple[int, int]) -> list[ReviewView]:
    """Views of what is not yet verified. A close one covers at most `size` pixels."""
    inked, skin, checked = (shrink(as_bytes(mask), CELL) for mask in (ink, parchment, verified))
    fragment, seen = dilate(skin > 0, 1), checked > 0.999
    detail = dilate(inked > 0, 1) | (fragment & ~erode(skin > 0.999, 1))
    passes: tuple[tuple[Kind, Mask, int], ...] = (("close", detail, 1), ("bare", fragment, _BARE_VIEW))
    views = []
    for kind, wanted, factor in passes:
        for cells in _cover(wanted, seen, (max(factor * size[0] // CELL, 2), max(factor * size[1] // CELL, 2))):
            rows, columns = (slice(side.start * CELL, side.stop * CELL) for side in cells)
            views.append(ReviewView(overlap((rows, columns), whole(ink.shape)) or whole((1, 1)), kind))
    return views + [ReviewView(whole(ink.shape), "rest")] * (not seen.all())
