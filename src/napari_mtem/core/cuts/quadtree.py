"""The domain of a cut as square blocks, with edges cheap enough that no block is worth splitting."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.values.arrays import Array, Mask, in_threads

_TOP_LEVEL = 6  # the widest block has 2**6 pixels a side
# A block may form while side * largest |gain| stays under this share of the smoothness. Anything under 2
# is exact; the value only trades the graph's size against the number of rounds.
_STRAIN_LIMIT = 1.0
_BLOCKS_WORTH_THREADS = 80_000
_STEPS = 1024  # cheapened weights are whole 1024ths of the smoothness, which add without rounding


class _Level(NamedTuple):
    """All aligned squares of one size."""

    gain: Array  # summed over the square
    peak: Array  # the largest |gain| in it; infinite unless it lies wholly in the domain
    used: Mask  # it holds a pixel of the domain

    def halved(self) -> "_Level":
        grids = []
        for grid, merge in zip(self, (np.add, np.maximum, np.logical_or), strict=True):
            rows = merge(grid[::2], grid[1::2])
            grids.append(merge(rows[:, ::2], rows[:, 1::2]))
        return _Level(*grids)


def _pyramid(domain: Mask, gains: Array) -> list[_Level]:
    # Padding to whole blocks, and by at least one pixel, lets neighbour look-ups wrap around safely.
    side = 2**_TOP_LEVEL
    padding = [(0, side - size % side) for size in domain.shape]
    used = np.pad(domain, padding)
    height, width = used.shape

    def halve_strip(top: int) -> _Level:
        strip = np.zeros((side, width))
        part = gains[top : top + side]
        strip[: len(part), : part.shape[1]] = part
        peak = np.abs(strip, dtype=np.float32)
        peak[~used[top : top + side]] = np.inf
        return _Level(strip, peak, used[top : top + side]).halved()

    # Strips keep the full-size step in the cache, and spare a padded copy of the gains.
    strips = in_threads(halve_strip, range(0, height, side))
    levels = [_Level(gains, np.zeros(0), used), _Level(*map(np.concatenate, zip(*strips, strict=True)))]
    while len(levels) <= _TOP_LEVEL:
        levels.append(levels[-1].halved())
    return levels


def _children(rows: Array, columns: Array) -> tuple[Array, Array]:
    return (2 * rows[:, None] + (0, 0, 1, 1)).ravel(), (2 * columns[:, None] + (0, 1, 0, 1)).ravel()


class Quadtree:
    """The domain as numbered blocks. Blocks are only added: a split block keeps its number, unused."""

    def __init__(self, domain: Mask, gains: Array, smoothness: float) -> None:
        self._levels = _pyramid(domain, gains)
        self._smoothness = smoothness
        self.owner: Array = np.full(self._levels[0].used.shape, -1, np.int32)
        self.rows = self.columns = self.sides = np.zeros(0, np.intp)
        self.gains = self.prices = np.zeros(0)
        self._cover({_TOP_LEVEL: np.nonzero(self._levels[-1].used)})

    def split(self, blocks: Array) -> Array:
        """Replace the blocks by smaller ones, and return those."""
        squares = {}
        for number in range(_TOP_LEVEL):
            side = 2 ** (number + 1)
            chosen = blocks[self.sides[blocks] == side]
            squares[number] = _children(self.rows[chosen] // side, self.columns[chosen] // side)
        first_new = len(self.sides)
        self._cover(squares)
        return np.arange(first_new, len(self.sides))

    def _cover(self, squares: Mapping[int, tuple[Array, ...]]) -> None:
        """Cover the given squares of each level with blocks as large as they may be."""
        rows = columns = np.zeros(0, np.intp)
        batches = [(self.rows, self.columns, self.sides, self.gains, self.prices)]
        count = len(self.sides)
        for number in range(_TOP_LEVEL, -1, -1):
            level, side = self._levels[number], 2**number
            if number in squares:
                rows, columns = np.r_[rows, squares[number][0]], np.r_[columns, squares[number][1]]
            used = level.used[rows, columns]
            rows, columns = rows[used], columns[used]
            if number:
                strain = level.peak[rows, columns] * (side / self._smoothness)
                fits = strain < _STRAIN_LIMIT
                prices = (np.floor((0.5 - strain[fits] / 4) * _STEPS) - 1) / _STEPS
            else:
                fits, prices = np.ones(len(rows), bool), np.ones(len(rows))
            top, left = rows[fits], columns[fits]
            tiles = self.owner.reshape(level.used.shape[0], side, -1, side)
            tiles[top, :, left, :] = np.arange(count, count + len(top))[:, None, None]
            count += len(top)
            batches.append((top * side, left * side, np.full(len(top), side), level.gain[top, left], prices))
            rows, columns = _children(rows[~fits], columns[~fits])
        self.rows, self.columns, self.sides, self.gains, self.prices = map(np.concatenate, zip(*batches, strict=True))

    def graph(self, blocks: Array, least_price: float = 0) -> Graph:
        """The graph of `blocks` alone, its nodes in their order."""
        sides, prices = self.sides[blocks], np.maximum(self.prices[blocks], least_price)
        width = self.owner.shape[1]
        corners = self.rows[blocks] * width + self.columns[blocks]
        node_of = np.full(len(self.sides) + 1, -1, np.int32)
        node_of[blocks] = np.arange(len(blocks))
        # The smaller block of a pair makes their edge; of equal ones, the upper or left.
        side_of = np.append(sides, 0).astype(np.uint8)

        def edges(step: Array | int, least_side: Array) -> tuple[Array, Array, Array]:
            beside = node_of[self.owner.ravel()[corners + step]]
            tails = np.flatnonzero(side_of[beside] >= least_side)
            heads = beside[tails]
            return tails, heads, sides[tails] * np.minimum(prices[tails], prices[heads]) * self._smoothness

        directions = ((sides, sides), (sides * width, sides), (-1, sides + 1), (-width, sides + 1))
        found = in_threads(lambda direction: edges(*direction), directions, len(blocks) > _BLOCKS_WORTH_THREADS)
        return Graph(self.gains[blocks], *map(np.concatenate, zip(*found, strict=True)))
