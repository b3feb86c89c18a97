"""The boxes in which the network reads a picture. All lengths are in blocks, which become its coarsest pixels."""

import math
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Box, Mask, bounding_box, grow, overlap, size_of, whole, within_picture

_LARGEST = 28 * 28
_MARGIN = 3  # that it needs to see beyond a seam
_OVERHEAD = 12  # a run of the network costs as much as reading this many more
_FULL = 0.85  # a box that is fuller gains nothing by being parted


class Tile(NamedTuple):
    kept: Box  # no two overlap
    seen: Box


def _tile(kept: Box, candidates: Mask) -> Tile:
    """Return the tile that reads a box. A margin is needed only where a sheet may go on beyond the box."""
    near, far = grow(kept, 1, candidates.shape), grow(kept, _MARGIN, candidates.shape)
    spans = []
    for axis, own in enumerate(kept):
        lines = np.moveaxis(candidates, axis, 0)[:, kept[1 - axis]]
        goes_back = (lines[near[axis].start] & lines[own.start]).any()
        goes_on = (lines[near[axis].stop - 1] & lines[own.stop - 1]).any()
        spans.append(slice(far[axis].start if goes_back else own.start, far[axis].stop if goes_on else own.stop))
    return Tile(kept, (spans[0], spans[1]))


def _halves(box: Box, wanted: Mask) -> tuple[Box, Box]:
    """Part a box near its middle, where the seam crosses least."""
    options = []
    for axis, length in enumerate(size_of(box)):
        lines = np.moveaxis(wanted[box], axis, 0)
        crossed = np.count_nonzero(lines[1:] & lines[:-1], axis=1) / lines.shape[1]
        off_centre = np.abs(np.arange(1, length) / length - 0.5)
        costs = (crossed + 0.1 + 2 * off_centre**2) / length
        options += [(cost, axis, box[axis].start + place) for place, cost in enumerate(costs.tolist(), 1)]
    _, axis, seam = min(options)
    before, after = slice(box[axis].start, seam), slice(seam, box[axis].stop)
    return ((box[0], before), (box[0], after)) if axis else ((before, box[1]), (after, box[1]))


def _cost(tiles: list[Tile]) -> int:
    return sum(math.prod(size_of(tile.seen)) + _OVERHEAD for tile in tiles)


def _cover(box: Box, candidates: Mask, largest: float) -> list[Tile]:
    if (used := bounding_box(candidates[box])) is None:
        return []
    box = within_picture(used, box)
    area, as_one = math.prod(size_of(box)), [_tile(box, candidates)]
    if area <= largest and (area <= 2 * _OVERHEAD or candidates[box].mean() > _FULL):
        return as_one
    parted = [tile for half in _halves(box, candidates) for tile in _cover(half, candidates, largest)]
    return as_one if area <= largest and _cost(as_one) <= _cost(parted) else parted


def tiles_over(blocks: Box, candidates: Mask) -> list[Tile]:
    """Return tiles that cover the candidates within a box cheaply, the largest first so that threads end together."""
    # Unless it is small, a lone fragment is parted, as work for a second core.
    largest = min(_LARGEST, max(0.9 * np.count_nonzero(candidates[blocks]), _LARGEST / 2))
    tiles = _cover(overlap(blocks, whole(candidates.shape)) or blocks, candidates, largest)
    return sorted(tiles, key=lambda tile: -_cost([tile]))
