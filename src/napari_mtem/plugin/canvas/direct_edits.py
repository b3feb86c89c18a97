"""Edits that a script or the console writes straight into a layer's array, of which napari tells nobody."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, overlap
from napari_mtem.plugin.canvas.labels import TrackedLabels
from napari_mtem.plugin.canvas.roles import Role

_ROWS = 256  # compared at a time, so that the rendering stays in the cache


class DirectEdit(NamedTuple):
    layer: TrackedLabels
    box: Box
    where: Mask
    values: Array


def find_direct_edit(layer: TrackedLabels, role: Role, drawn: Snapshot, box: Box) -> DirectEdit | None:
    """Where a box of the layer differs from what we drew there. The layer gets what we drew back."""
    if role.paint is None or layer.data.shape != drawn.shape:
        return None
    strips = [(slice(top, min(top + _ROWS, box[0].stop)), box[1]) for top in range(box[0].start, box[0].stop, _ROWS)]
    extent = drawn.extent(role.sources)

    def differs(strip: Box) -> bool:
        if not (shared := extent and overlap(strip, extent)):
            return bool(layer.data[strip].max())
        own = as_bytes(role.render(drawn, shared))
        has_strays = np.count_nonzero(layer.data[strip]) != np.count_nonzero(own)
        return bool(has_strays or cv2.norm(layer.data[shared], own, cv2.NORM_INF))

    if not (changed := list(filter(differs, strips))):
        return None
    box = slice(changed[0][0].start, changed[-1][0].stop), box[1]
    values, right = np.array(layer.data[box]), role.render(drawn, box)
    layer.show_pixels(box, right, in_haste=False)
    return DirectEdit(layer, box, values != right, values)


def record_direct_edits(edits: list[DirectEdit]) -> None:
    """As corrections, in one undo step."""
    if edits:
        with edits[0].layer.one_step():
            for edit in edits:
                edit.layer.paint_pixels(edit.box, edit.where, edit.values)
