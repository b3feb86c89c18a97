"""Edits that a script or the console writes straight into a layer's array, of which napari tells nobody."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.values.arrays import Array, Box, Mask, bounding_box, overlap, within_picture
from napari_mtem.plugin.canvas.labels import TrackedLabels
from napari_mtem.plugin.canvas.roles import Role


class DirectEdit(NamedTuple):
    layer: TrackedLabels
    box: Box
    where: Mask
    values: Array


def find_direct_edit(layer: TrackedLabels, role: Role, drawn: Snapshot, box: Box) -> DirectEdit | None:
    """Return where a box of the layer differs from what we drew there. The layer gets what we drew back."""
    if role.paint is None or layer.data.shape != drawn.shape:
        return None
    places = list(filter(None, (overlap(place, box) for place in role.places(drawn))))
    has_strays = cv2.countNonZero(layer.data[box]) != sum(cv2.countNonZero(layer.data[place]) for place in places)
    if not has_strays and all(np.array_equal(layer.data[place], role.render(drawn, place)) for place in places):
        return None
    right = role.render(drawn, box)
    used = bounding_box(layer.data[box] != right)
    assert used is not None
    box = within_picture(used, box)
    values = np.array(layer.data[box])
    layer.show_pixels([(box, right[used])], in_haste=False)
    return DirectEdit(layer, box, values != right[used], values)


def record_direct_edits(edits: list[DirectEdit]) -> None:
    """Record some direct edits as corrections, in one undo step."""
    if edits:
        with edits[0].layer.one_step():
            for edit in edits:
                edit.layer.paint_pixels(edit.box, edit.where, edit.values)
