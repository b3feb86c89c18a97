"""Cuts with one node a pixel."""

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.values.arrays import Array, Mask


def grid_cut(
    domain: Mask,
    gains: Array,
    across: Array | float,
    down: Array | float,
    control: Control = UNWATCHED,
) -> Mask:
    """Return the minimum cut of the whole grid, with one node for each pixel.

    `gains` has one value for each pixel of the domain, in reading order. `across` and `down` are the costs of parting a
    pixel from its right and its lower neighbour.
    """
    pixels = np.flatnonzero(domain)
    width = domain.shape[1]
    rows, columns = np.divmod(pixels, width)
    tails, heads, weights = [], [], []
    for step, costs, has_room in ((1, across, columns < width - 1), (width, down, True)):
        beside = np.searchsorted(pixels, pixels + step).clip(max=len(pixels) - 1)
        linked = np.flatnonzero((pixels[beside] == pixels + step) & has_room)
        tails.append(linked)
        heads.append(beside[linked])
        varies = isinstance(costs, np.ndarray)
        weights.append(np.asarray(costs)[rows[linked], columns[linked]] if varies else np.full(len(linked), costs))
    graph = Graph(gains.astype(float), *map(np.concatenate, (tails, heads, weights)))
    accepted = np.zeros(domain.shape, bool)
    accepted.ravel()[pixels] = control.solve(graph)
    return accepted
