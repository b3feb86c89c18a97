"""A region around the fragment in a full frame, which leaves out the colour bar, the ruler and the plate label."""

import cv2
import numpy as np

from napari_mtem.core.picture.survey import Survey
from napari_mtem.core.values.arrays import (
    Box,
    Shape,
    as_bytes,
    bounding_box,
    components,
    dilate,
    erode,
    parts_touching,
    whole,
)
from napari_mtem.core.values.region import Region, as_region
from napari_mtem.core.values.scale import frame_ppi

# In pixels of the survey's thumbnail.
_MARGIN = 14
_MINOR = 0.05  # of the largest piece's area


def locate_fragment(survey: Survey, shape: Shape) -> Region:
    """Empty if the image shows nothing that needs leaving out."""
    if not survey.furniture.any() and not frame_ppi(shape):
        return ()
    kept = erode(dilate(survey.lit, 2 * _MARGIN), _MARGIN) & ~dilate(survey.furniture, 1)
    # The rim takes the outlines to the picture's very edge.
    kept = np.pad(parts_touching(kept, survey.lit), 1, mode="edge")
    outlines, _ = cv2.findContours(as_bytes(kept), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    polygons = (cv2.approxPolyDP(outline, 1, True)[:, 0, ::-1] for outline in outlines)
    last_pixel = np.array(shape) - 1
    return as_region(np.clip((p - 0.5) * survey.step, 0, last_pixel) for p in polygons if len(p) >= 3)


def main_box(survey: Survey, shape: Shape) -> Box:
    """Where to look first: the larger things on the stone, without the dust around them."""
    numbers = components(dilate(erode(survey.lit, 1), 3), 8)
    areas = np.bincount(numbers.ravel())
    areas[0] = 0
    box = bounding_box((areas > _MINOR * areas.max())[numbers])
    if box is None:
        return whole(shape)
    rows, columns = (
        slice(side.start * survey.step, min(side.stop * survey.step, size))
        for side, size in zip(box, shape, strict=True)
    )
    return rows, columns
