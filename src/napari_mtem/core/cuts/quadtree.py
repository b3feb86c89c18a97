"""The domain of a cut as square blocks, with edges so cheap that any flow between blocks also fits inside them."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.values.arrays import Array, Mask, as_bytes
from napari_mtem.core.values.threads import in_threads

_TOP_LEVEL = 6  # the widest block has 2**6 pixels a side
_CELL_LEVEL = 2  # smaller blocks are few, and are measured only when they are needed
_CELL = 2**_CELL_LEVEL
# The share of an edge's capacity that may go to evening out the gains in a block. Anything under 1 is exact; the
# value only trades the graph's size against the number of rounds.
_STRAIN_LIMIT = 0.3
_BLOCKS_WORTH_THREADS = 80_000
_STRIPS_WORTH_THREADS = 10
_STEPS = 1024  # cheapened weights are whole 1024ths of the smoothness, which add without rounding
_DOWN, _ACROSS = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])


class _Squares(NamedTuple):
    gain: Array  # summed over each
    highest: Array
    lowest: Array
    area: Array  # of the domain in each


_MERGES = np.add, np.maximum, np.minimum, np.add


def _halved(grid: Array, merge: np.ufunc, times: int = 1) -> Array:
    for _ in range(times):  # rows first, since they lie whole in memory
        grid = merge(grid[::2], grid[1::2])
    for _ in range(times):
        grid = merge(grid[:, ::2], grid[:, 1::2])
    return grid


def _pyramid(domain: Array, gains: Array) -> dict[int, _Squares]:
    """Return all aligned squares from the cells up. `domain` is padded, and `gains` is not."""
    side, (height, width) = 2**_TOP_LEVEL, gains.shape
    shape = [size // _CELL for size in domain.shape]
    cells = _Squares(*(np.zeros(shape, dtype) for dtype in (np.float64, np.float32, np.float32, np.uint16)))

    def measure(top: int) -> None:
        # A cell that overhangs the picture is never a block, so its gains do not matter.
        strip = gains[top : min(top + side, height - height % _CELL), : width - width % _CELL]
        rounded = strip.astype(np.float32)
        for grid, values, merge in zip(
            cells, (strip, rounded, rounded, domain[top : top + side]), _MERGES, strict=True
        ):
            small = _halved(values, merge, _CELL_LEVEL)
            grid[top // _CELL :][: len(small), : small.shape[1]] = small

    in_threads(measure, range(0, height, side), height > side * _STRIPS_WORTH_THREADS)
    levels = {_CELL_LEVEL: cells}
    for number in range(_CELL_LEVEL, _TOP_LEVEL):
        levels[number + 1] = _Squares(*map(_halved, levels[number], _MERGES))
    return levels


def _children(rows: Array, columns: Array) -> tuple[Array, Array]:
    return (2 * rows[:, None] + _DOWN).ravel(), (2 * columns[:, None] + _ACROSS).ravel()


class Quadtree:
    """The domain as numbered blocks. Blocks are only added: a split block keeps its number, unused.

    Number 0 stands for all that is outside the domain.
    """

    def __init__(self, domain: Mask, gains: Array, smoothness: float) -> None:
        # Padding to whole blocks, and by at least one pixel, lets neighbour look-ups wrap around safely.
        below, beside = (2**_TOP_LEVEL - size % 2**_TOP_LEVEL for size in domain.shape)
        self._domain = cv2.copyMakeBorder(as_bytes(domain), 0, below, 0, beside, cv2.BORDER_CONSTANT)
        self._gains, self._smoothness = gains, smoothness
        self._levels = _pyramid(self._domain, gains)
        self.shape = self._domain.shape
        self.rows = self.columns = self.sides = np.zeros(1, np.intp)
        self.gains = self._room = np.zeros(1)
        self.first_blocks = self._cover({_TOP_LEVEL: np.nonzero(self._levels[_TOP_LEVEL].area)})
        is_wide = self.sides[self.first_blocks] >= _CELL
        cells = np.zeros(self._levels[_CELL_LEVEL].area.shape, np.int32)
        self._paint(cells, self.first_blocks[is_wide], _CELL)
        self._owner = cells.repeat(_CELL, axis=1).repeat(_CELL, axis=0)
        self._paint(self._owner, self.first_blocks[~is_wide])

    def _paint(self, image: Array, blocks: Array, step: int = 1, value: bool | None = None) -> None:
        """Write each block's number, or the value, into an image of every `step`-th pixel."""
        sides = self.sides[blocks]
        for side in np.flatnonzero(np.bincount(sides)).tolist():
            chosen, span = blocks[sides == side], side // step
            tiles = image.reshape(len(image) // span, span, -1, span)
            tiles[self.rows[chosen] // side, :, self.columns[chosen] // side, :] = value or chosen[:, None, None]

    def mask_of(self, blocks: Array) -> Mask:
        mask = np.zeros(self.shape, bool)
        self._paint(mask, blocks, value=True)
        return np.ascontiguousarray(mask[: len(self._gains), : self._gains.shape[1]])

    def split(self, blocks: Array) -> Array:
        """Replace the blocks by smaller ones, and return those."""
        squares, sides = {}, self.sides[blocks]
        for number in range(_TOP_LEVEL):
            side = 2 ** (number + 1)
            if len(chosen := blocks[sides == side]):
                squares[number] = _children(self.rows[chosen] // side, self.columns[chosen] // side)
        pieces = self._cover(squares)
        self._paint(self._owner, pieces)
        return pieces

    def _measure(self, number: int, rows: Array, columns: Array) -> _Squares:
        if number >= _CELL_LEVEL:
            places = rows * self._levels[number].area.shape[1] + columns
            return _Squares(*(grid.take(places) for grid in self._levels[number]))
        if number:
            rows, columns = 2 * rows + _DOWN[:, None], 2 * columns + _ACROSS[:, None]
        area = np.atleast_2d(self._domain.take(rows * self.shape[1] + columns))
        gains = np.atleast_2d(self._gains.take(rows * self._gains.shape[1] + columns, mode="clip"))
        return _Squares(*(merge.reduce(v) for v, merge in zip((gains, gains, gains, area), _MERGES, strict=True)))

    def _cover(self, squares: Mapping[int, tuple[Array, ...]]) -> Array:
        """Cover the given squares of each level with new blocks, as large as they may be."""
        rows = columns = np.zeros(0, np.intp)
        batches, count = [(self.rows, self.columns, self.sides, self.gains, self._room)], len(self.sides)
        for number in range(max(squares, default=0), -1, -1):
            if number in squares:
                rows, columns = map(np.concatenate, zip((rows, columns), squares[number], strict=True))
            side, measured = 2**number, self._measure(number, rows, columns)
            strain = (measured.highest - measured.lowest) * (side / 4 / self._smoothness)
            fits = (measured.area == side * side) & (strain < _STRAIN_LIMIT)
            new, too_wide = np.flatnonzero(fits), np.flatnonzero(~fits & (measured.area > 0))
            batches.append(
                (rows[new] * side, columns[new] * side, np.full(len(new), side), measured.gain[new], 1 - strain[new])
            )
            rows, columns = _children(rows[too_wide], columns[too_wide])
        self.rows, self.columns, self.sides, self.gains, self._room = map(np.concatenate, zip(*batches, strict=True))
        return np.arange(count, len(self.sides))

    def graph(self, blocks: Array, least_price: float = 0) -> Graph:
        """Return the graph of `blocks` alone, its nodes in their order."""
        sides, width, is_large = self.sides[blocks], self.shape[1], len(blocks) > _BLOCKS_WORTH_THREADS
        corners = self.rows[blocks] * width + self.columns[blocks]
        node_of = np.full(len(self.sides), -1, np.int32)
        node_of[blocks] = np.arange(len(blocks))
        side_of = np.append(sides, 0)
        steps = sides, -1, sides * width, -width  # right, left, down, up
        besides = in_threads(lambda step: node_of.take(self._owner.take(corners + step)), steps, is_large)
        growths = [side_of.take(beside) - sides for beside in besides]
        # Along a side with smaller neighbours the flow is uneven, and evening it out takes room in the block.
        right, left, down, up = ((growth < 0).view(np.uint8) for growth in growths)
        prices = np.ceil(self._room[blocks] * (2 * _STEPS) / (2 + np.maximum(right + left, down + up))) - 2
        prices = np.where(sides == 1, 1, np.maximum(prices / _STEPS, least_price))
        # The smaller block of a pair makes their edge; of equal ones, the upper or left.
        found = [np.flatnonzero(growth >= n % 2) for n, growth in enumerate(growths)]
        tails, heads = np.concatenate(found), np.concatenate([b.take(f) for b, f in zip(besides, found, strict=True)])
        weights = sides.take(tails) * np.minimum(prices.take(tails), prices.take(heads)) * self._smoothness
        return Graph(self.gains[blocks], tails, heads, weights)
