"""The fast solver: square blocks of pixels as nodes, with a certificate that the cut is a minimum.

The edges around a block are made cheaper, by just enough that any flow through them fits inside the block.
The small graph's minimum is then a lower bound of the pixel grid's. A cut that crosses no cheapened edge
costs the same in both, so it is the grid's minimum; otherwise the blocks beside it are split and the graph
is solved again.

With thresholds that nearly turn the whole background into ink, the certificate takes minutes. So after
`PROVEN_SOLVES` the edges are cheapened only a little, and the result is no longer proven.

The proof. It merges pixels into aligned k x k blocks, and cheapens the edges around them so that any flow in the
small graph can be carried out on pixels. Take smoothness 1, and let the gains in a block span a range r. Spread
each small edge's flow evenly over the pixel edges that it stands for. Inside a block, interpolate the flow linearly
along each row and each column: no edge then carries more than a, the weight of the border's edges. A side with
smaller neighbours leaves rows unequal, and evening them out adds at most a/2 to the edges across them. Evening out
the gains adds at most rk/4. So with n such sides on one axis, any a below (1 - rk/4) / (1 + n/2) fits.

The small graph's minimum is therefore a lower bound for the grid. A cut that crosses no cheapened edge costs the
same on the grid, and so is its minimum. Otherwise the blocks along the cut are split and the graph is solved again.

After 18 solves the border weights rise to 7/8, which converges much sooner but proves nothing.
"""

import numpy as np
import scipy

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.cuts.quadtree import Quadtree
from napari_mtem.core.values.arrays import Array, Mask, dilate

PROVEN_SOLVES = 18
_UNPROVEN_PRICE = 0.875
_SPLIT_REACH = 5  # neighbours of a suspect block, in edges, that are split with it
_CELL = 16  # pixels
_WINDOW_CELLS = 2


class _Solver:
    def __init__(self, tree: Quadtree, control: Control) -> None:
        self.tree = tree
        self._control = control
        self._solves = 0

    def solve(self, blocks: Array, extra_gains: Array | float = 0) -> tuple[Graph, Mask, Mask]:
        """Return the blocks' graph, the accepted blocks, and the suspects: blocks with an edge on the cut."""
        self._control.check()
        self._solves += 1
        graph = self.tree.graph(blocks, 0 if self._solves <= PROVEN_SOLVES else _UNPROVEN_PRICE)
        accepted = self._control.solve(graph._replace(gains=graph.gains + extra_gains))
        crossed = accepted[graph.tails] != accepted[graph.heads]
        beside_cut = np.zeros(len(blocks), bool)
        beside_cut[graph.tails[crossed]] = beside_cut[graph.heads[crossed]] = True
        return graph, accepted, beside_cut & (self.tree.sides[blocks] > 1)


def block_cut(domain: Mask, gains: Array, smoothness: float, control: Control = UNWATCHED) -> Mask:
    """Return the same labels as `grid_cut`, given the `gains` as an image."""
    if smoothness == 0:
        return domain & (gains > 0)
    tree = Quadtree(domain, gains, smoothness)
    solver = _Solver(tree, control)
    unsettled = tree.first_blocks
    accepted_blocks = [unsettled[:0]]
    while len(unsettled):
        graph, accepted, suspect = solver.solve(unsettled)
        again = _same_part(graph, suspect)
        accepted_blocks.append(unsettled[accepted & ~again])
        to_split = _spread(graph, suspect, _SPLIT_REACH)
        unsettled = _refine(solver, *(values[again] for values in (unsettled, accepted, suspect, to_split)))
    return tree.mask_of(np.concatenate(accepted_blocks))


def _refine(solver: _Solver, blocks: Array, accepted: Mask, suspect: Mask, to_split: Mask) -> Array:
    """Split blocks until the cut near the suspects runs between single pixels; return all blocks.

    Each trial cut covers only the suspects' surroundings. It is a guess, which the caller's next cut checks.
    """
    tree, resting = solver.tree, [blocks[:0]]
    while suspect.any():
        is_free, is_near = _near(tree, blocks, suspect)
        to_split &= is_near & (tree.sides[blocks] > 1)
        pieces, kept = tree.split(blocks[to_split]), is_near & ~to_split
        resting.append(blocks[~is_near])
        pinned = np.where(is_free[kept], 0, np.where(accepted[kept], 1e6, -1e6))
        blocks = np.concatenate([blocks[kept], pieces])
        graph, accepted, suspect = solver.solve(blocks, np.concatenate([pinned, np.zeros(len(pieces))]))
        to_split = _spread(graph, suspect, _SPLIT_REACH)
    return np.concatenate([*resting, blocks])


def _same_part(graph: Graph, marked: Mask) -> Mask:
    if not marked.any():
        return marked
    links = scipy.sparse.coo_array((np.ones(len(graph.tails), bool), (graph.tails, graph.heads)), (len(marked),) * 2)
    parts = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    return np.isin(parts, parts[marked])


def _near(tree: Quadtree, blocks: Array, marked: Mask) -> list[Mask]:
    """Return the blocks in a window around the marked ones; and those with the window's rim."""
    grid: Mask = np.zeros([size // _CELL for size in tree.shape], bool)
    cells = tree.rows[blocks] // _CELL * grid.shape[1] + tree.columns[blocks] // _CELL
    grid.put(cells[marked], True)
    return [dilate(grid, reach).take(cells) for reach in (_WINDOW_CELLS, _WINDOW_CELLS + 1)]


def _spread(graph: Graph, marked: Mask, steps: int) -> Mask:
    marked = marked.copy()
    for _ in range(steps if marked.any() else 0):
        rim = np.flatnonzero(marked.take(graph.tails) != marked.take(graph.heads))
        marked[graph.tails[rim]] = marked[graph.heads[rim]] = True
    return marked
