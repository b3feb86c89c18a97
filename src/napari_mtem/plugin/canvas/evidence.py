"""What lets the user judge the result: outlines in place of fills, and the photograph at its best contrast."""

from typing import Any

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.rendering.colours import EDGE_COLOUR, INK_COLOUR
from napari_mtem.core.values.arrays import Array, Box, every, finite
from napari_mtem.core.values.segmentation import INK
from napari_mtem.plugin.canvas.marks import Strokes, edges

_SAMPLED = 200  # pixels along a side


def outlines(labels: Array, box: Box, step: int) -> Strokes:
    """Return the outlines of labels that hold every `step`-th pixel of a box."""
    return [
        (edges(labels > 0, box, step, closed=False), EDGE_COLOUR),
        (edges(labels == INK, box, step, closed=False), INK_COLOUR),
    ]


class Contrast:
    """The photograph's contrast, which follows what is in view until the user's own limits are given back."""

    def __init__(self) -> None:
        self._own: Any = None

    def fit(self, layer: Any, state: Snapshot, band: int, box: Box) -> None:
        if state.fragment is None or state.fragment.is_colour or band not in state.fragment.pair:
            return
        step = max(1, (box[0].stop - box[0].start) // _SAMPLED)
        values = finite(state.fragment.read(band)[every(step, box)])
        on_fragment = values[state.computed["S_P"][every(step, box)]]
        # White tissue may burn out: it is the skin that must be read.
        upper = np.percentile(on_fragment if on_fragment.size > 0.02 * values.size else values, 99.5)
        lower = min(np.percentile(values, 0.5), 0.7 * upper)  # or blank skin would turn into noise
        if upper > lower:
            self._own = self._own or (layer.contrast_limits, layer.gamma)
            layer.contrast_limits = (float(lower), float(upper))
            layer.gamma = max(self._own[1], 0.8)

    def give_back(self, layer: Any) -> None:
        if self._own is not None:
            layer.contrast_limits, layer.gamma = self._own
        self._own = None
