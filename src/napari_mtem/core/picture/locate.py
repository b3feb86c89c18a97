"""Where the fragment lies in a full frame, apart from the colour bar, the ruler and the plate label."""

import cv2
import numpy as np

from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.arrays import (
    Box,
    Shape,
    as_bytes,
    bounding_box,
    components,
    dilate,
    erode,
    overlap,
    parts_touching,
    times,
    whole,
)
from napari_mtem.core.values.region import Region, as_region

_MARGIN = 14  # pixels of the overview
_MINOR = 0.05  # of the largest piece's area


def region_around(overview: Overview, shape: Shape) -> Region:
    """Return polygons around all that may be a sheet, however small."""
    possible = overview.may_be_sheet
    kept = erode(dilate(possible, 2 * _MARGIN), _MARGIN) & (possible | ~dilate(overview.furniture, 5))
    # The rim takes the outlines to the picture's very edge.
    kept = np.pad(parts_touching(kept, possible), 1, mode="edge")
    outlines, _ = cv2.findContours(as_bytes(kept), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    polygons = (cv2.approxPolyDP(outline, 1, True)[:, 0, ::-1] for outline in outlines)
    last_pixel = np.array(shape) - 1
    return as_region(np.clip((p - 0.5) * overview.step, 0, last_pixel) for p in polygons if len(p) >= 3)


def main_box(overview: Overview, shape: Shape) -> Box:
    """Return the box of the larger pieces, without the dust around them."""
    numbers = components(dilate(overview.sheet > 0.5, 6), 8)
    areas = np.bincount(numbers[overview.sheet > 0.5], minlength=numbers.max() + 1)
    box = bounding_box((areas > _MINOR * areas.max())[numbers])
    return (box and overlap(times(box, overview.step), whole(shape))) or whole(shape)
