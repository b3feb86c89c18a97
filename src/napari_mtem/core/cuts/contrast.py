"""A cut that is cheap along the image's own edges, and fast where most pixels are sure of their label."""

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.cuts.graph import Graph
from napari_mtem.core.values.arrays import Array, Mask, finite

_EDGE_STEP = 0.06  # a change of log brightness between neighbours that halves their tie
_LEAST_TIE = 0.05


def smooth_brightness(band: Array) -> Array:
    smooth = cv2.GaussianBlur(finite(band), (5, 5), 1)
    return np.maximum(smooth, np.float32(1e-20), out=smooth)


def contrast_cut(
    gains: Array, brightness: Array, tie: float = 1.0, hold: Array | None = None, control: Control = UNWATCHED
) -> Mask:
    """The exact minimum cut of the whole grid, in which accepting a pixel earns its gain.

    Parting two neighbours costs up to `tie`: less where their `brightness` differs, and times the lesser of their
    `hold`. A pixel whose gain outweighs its four edges needs no node; its edges become its neighbours' gains.
    """
    height, width = gains.shape
    accepted = np.ascontiguousarray(gains > 0)
    pixels = np.flatnonzero(np.abs(gains) <= 4 * tie)
    control.check()
    rows, columns = np.divmod(pixels, width)
    steps = np.array([[1], [width], [-1], [-width]])
    has_room = np.array([columns < width - 1, rows < height - 1, columns > 0, rows > 0])
    beside = pixels + steps * has_room
    change = np.log(brightness.take(beside) / brightness.take(pixels)) / np.float32(_EDGE_STEP)
    costs = (_LEAST_TIE + (1 - _LEAST_TIE) / (1 + np.square(change))) * (np.float32(tie) * has_room)
    if hold is not None:
        costs *= np.minimum(hold.take(beside), hold.take(pixels))
    own = gains.take(pixels)
    is_open = np.abs(own) <= costs.sum(axis=0)
    pixels, own, beside, costs = pixels[is_open], own[is_open], beside[:, is_open], costs[:, is_open]
    control.check()
    if not len(pixels):
        return accepted
    nodes = np.searchsorted(pixels, beside).clip(max=len(pixels) - 1)
    is_node = pixels[nodes] == beside
    pull = np.where(is_node, 0, np.where(accepted.take(beside), costs, -costs)).sum(axis=0, dtype=float)
    linked = is_node[:2] & (costs[:2] > 0)
    graph = Graph(own + pull, np.nonzero(linked)[1], nodes[:2][linked], costs[:2][linked].astype(float))
    accepted.put(pixels, control.solve(graph))
    return accepted
