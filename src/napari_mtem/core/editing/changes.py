"""Where a lesson has changed the result, beyond the marks that taught it."""

from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.editing.corrections import VERIFIED, Corrections
from napari_mtem.core.values.arrays import Box, around, as_bytes, bounding_box, dilate, disc, whole, within_picture
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.segmentation import FINAL_LAYERS


class Changes(NamedTuple):
    places: list[Box]  # the largest first
    pixels: int  # also those by which an outline has merely moved


def changes_between(
    before: Mapping[str, Boxed], after: Mapping[str, Boxed], held: Corrections, relative_scale: float
) -> Changes:
    outer = around(masks[layer].box for masks in (before, after) for layer in FINAL_LAYERS) or whole((1, 1))
    differs = (before["S_I"][outer] ^ after["S_I"][outer]) | (before["S_P"][outer] ^ after["S_P"][outer])
    if (used := bounding_box(differs)) is None:
        return Changes([], 0)
    box = within_picture(used, outer)
    differs = differs[used] & ~held.touched(box, (*FINAL_LAYERS, VERIFIED))
    broad = cv2.morphologyEx(as_bytes(differs), cv2.MORPH_OPEN, disc(5 if relative_scale > 0.4 else 3)).view(bool)
    statistics = cv2.connectedComponentsWithStats(as_bytes(dilate(broad, max(round(4 * relative_scale), 2))))[2][1:]
    places = [
        within_picture((slice(top, top + height), slice(left, left + width)), box)
        for left, top, width, height, _ in sorted(statistics.tolist(), key=lambda row: -row[-1])
    ]
    return Changes(places, int(np.count_nonzero(differs)))
