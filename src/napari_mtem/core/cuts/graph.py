"""A minimum cut of an arbitrary graph, by PyMaxflow."""

from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.libraries import load_library


class Graph(NamedTuple):
    """A graph to cut. Accepting node i earns `gains[i]`; parting `tails[e]` from `heads[e]` costs `weights[e]`."""

    gains: Array
    tails: Array
    heads: Array
    weights: Array


def minimum_cut(graph: Graph) -> Mask:
    """Return the accepted nodes. Of equally good sets this is the smallest, so a tie is rejected."""
    if not len(graph.gains):
        return np.zeros(0, bool)
    flow = load_library("maxflow").GraphFloat(len(graph.gains), len(graph.weights))
    nodes = flow.add_nodes(len(graph.gains))
    if len(graph.weights):
        flow.add_edges(graph.tails, graph.heads, graph.weights, graph.weights)
    flow.add_grid_tedges(nodes, np.maximum(-graph.gains, 0), np.maximum(graph.gains, 0))
    flow.maxflow()
    return flow.get_grid_segments(nodes)
