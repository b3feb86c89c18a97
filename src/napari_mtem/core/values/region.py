"""The part of a frame to work on."""

from collections.abc import Iterable
from typing import Annotated

import cv2
import numpy as np
from pydantic import Field

from napari_mtem.core.values.arrays import Array, Box, Mask, Shape, bounding_box, overlap, whole, within_picture
from napari_mtem.core.values.errors import MtemError

_FARTHEST = 1e6

Coordinate = Annotated[float, Field(ge=-_FARTHEST, le=_FARTHEST)]
Polygon = Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=3)]
# Polygons of (row, column) corners. None of them means the whole frame.
Region = tuple[Polygon, ...]


def as_region(polygons: Iterable[Iterable[Iterable[float]]]) -> Region:
    corners = [np.array(polygon, float) for polygon in polygons]
    if any(c.ndim != 2 or c.shape[1] != 2 or len(c) < 3 or not (abs(c) <= _FARTHEST).all() for c in corners):
        raise MtemError("A region is a list of polygons, each with three or more (row, column) corners.")
    return tuple(tuple((row, column) for row, column in polygon.tolist()) for polygon in corners)


def inside_box(region: Region, box: Box) -> Mask:
    """Return which pixels of a box are in the region."""
    inside: Array = np.full([side.stop - side.start for side in box], not region, np.uint8)
    for polygon in region:  # one at a time, or overlaps would cancel
        corners = np.rint(np.array(polygon)[:, ::-1]) - (box[1].start, box[0].start)
        cv2.fillPoly(inside, [corners.astype(np.int32)], 1)
    return inside.view(bool)


def extent(region: Region, shape: Shape) -> tuple[Box, Mask | None]:
    """Return the region's box, and its mask within that box unless it fills it."""
    if not region:
        return whole(shape), None
    corners = np.rint(np.concatenate(region)).astype(int)
    rows, columns = map(slice, corners.min(axis=0).tolist(), (corners.max(axis=0) + 1).tolist())
    outer = overlap((rows, columns), whole(shape)) or whole((1, 1))
    inside = inside_box(region, outer)
    box = bounding_box(inside)
    if box is None:
        raise MtemError("The region lies outside the image. Move it onto the fragment, or clear it.")
    return within_picture(box, outer), None if inside[box].all() else np.ascontiguousarray(inside[box])
