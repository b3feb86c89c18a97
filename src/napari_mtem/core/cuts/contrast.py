"""A cut that is cheap along the image's own edges, and fast where most pixels are sure of their label."""

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.values.arrays import Array, Mask, finite

_EDGE_STEP = 0.06  # a change of log brightness between neighbours that halves their tie
_LEAST_TIE = 0.05
_STRIP_PIXELS = 500_000


def smooth_brightness(band: Array) -> Array:
    smooth = cv2.GaussianBlur(finite(band), (5, 5), 1)
    return np.maximum(smooth, np.float32(1e-20), out=smooth)


def contrast_cut(
    gains: Array, brightness: Array, tie: float = 1.0, hold: Array | None = None, control: Control = UNWATCHED
) -> Mask:
    """Return the exact minimum cut of the whole grid, in which accepting a pixel earns its gain.

    Parting two neighbours costs up to `tie`: less where their `brightness` differs, and times the lesser of their
    `hold`. A pixel whose gain outweighs its four edges needs no node; its edges become its neighbours' gains.
    """
    height, width = gains.shape
    accepted = np.ascontiguousarray(gains > 0)
    steps = np.array([[1], [width], [-1], [-width]], np.int32)

    def open_pixels(top: int) -> tuple[Array, Array, Array]:
        """Return a strip's undecided pixels, with their four neighbours and the costs of parting from each."""
        control.check()
        strip = gains[top : top + strip_height]
        pixels = (np.flatnonzero(np.abs(strip) <= 4 * tie) + top * width).astype(np.int32)
        rows, columns = np.divmod(pixels, width)
        has_room = np.array([columns < width - 1, rows < height - 1, columns > 0, rows > 0])
        beside = pixels + steps * has_room
        change = np.log(brightness.take(beside) / brightness.take(pixels)) / np.float32(_EDGE_STEP)
        costs = (_LEAST_TIE + (1 - _LEAST_TIE) / (1 + np.square(change))) * (np.float32(tie) * has_room)
        if hold is not None:
            costs *= np.minimum(hold.take(beside), hold.take(pixels))
        is_open = np.abs(gains.take(pixels)) <= costs.sum(axis=0)
        return pixels[is_open], beside[:, is_open], costs[:, is_open]

    strip_height = max(_STRIP_PIXELS // width, 1)
    strips = map(open_pixels, range(0, height, strip_height))
    pixels, beside, costs = (np.concatenate(parts, axis=-1) for parts in zip(*strips, strict=True))
    if not len(pixels):
        return accepted
    pull, edges = gains.take(pixels).astype(float), []
    is_node = np.zeros(gains.size, bool)
    is_node[pixels] = True
    for direction, (neighbours, prices) in enumerate(zip(beside, costs, strict=True)):
        leads_to_node = is_node.take(neighbours)
        pull += np.where(leads_to_node, 0, np.where(accepted.take(neighbours), prices, -prices))
        if direction < 2:
            linked = np.flatnonzero(leads_to_node & (prices > 0)).astype(np.int32)
            nodes = np.searchsorted(pixels, neighbours[linked]).astype(np.int32) if direction else linked + 1
            edges.append((linked, nodes, prices[linked].astype(float)))
    del beside, costs  # the solver needs the room
    graph = Graph(pull, *map(np.concatenate, zip(*edges, strict=True)))
    accepted.put(pixels, control.solve(graph))
    return accepted
