"""Array types and the small mask operations that every stage shares."""

from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from napari_mtem.core.values.threads import in_threads

Array = NDArray[Any]
Mask = NDArray[np.bool_]
Box = tuple[slice, slice]
Shape = tuple[int, ...]

_STRIP_PIXELS = 150_000
_STRIPS_WORTH_THREADS = 4


def as_bytes(mask: Mask) -> Array:
    """Return the mask as OpenCV wants it, without a copy where possible."""
    return np.ascontiguousarray(mask).view(np.uint8)


def square(side: int) -> Array:
    return np.ones((side, side), np.uint8)


def disc(side: int) -> Array:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))


def dilate(mask: Mask, radius: int) -> Mask:
    return cv2.dilate(as_bytes(mask), square(2 * radius + 1)).view(bool)


def erode(mask: Mask, radius: int) -> Mask:
    """Return a mask shrunk by a square. The image's border erodes nothing."""
    return cv2.erode(as_bytes(mask), square(2 * radius + 1)).view(bool)


def clean(mask: Mask) -> Mask:
    """Return a mask after the paper's clean-up: an opening and then a closing by a 5 x 5 square."""
    return erode(dilate(erode(mask, 2), 4), 2)


def components(mask: Mask, connectivity: int = 4) -> Array:
    """Return an image with each connected part numbered from 1, and 0 elsewhere."""
    return cv2.connectedComponents(as_bytes(mask), connectivity=connectivity)[1]


def parts_touching(mask: Mask, seeds: Mask, connectivity: int = 4) -> Mask:
    numbers = components(mask, connectivity)
    touched = np.zeros(numbers.max() + 1, bool)
    touched[numbers[seeds & mask]] = True
    return touched[numbers]


def filled(mask: Mask) -> Mask:
    """Return a mask with its holes filled."""
    numbers = components(np.pad(~mask, 1, constant_values=True))
    return numbers[1:-1, 1:-1] != numbers[0, 0]


def depth(mask: Mask) -> Array:
    """Return each pixel's distance to the nearest pixel outside the mask or the image."""
    return cv2.distanceTransform(np.pad(as_bytes(mask), 1), cv2.DIST_L2, 5)[1:-1, 1:-1]


def shrink(image: Array, factor: int) -> Array:
    """Return the means of factor x factor squares. A ragged edge is filled by repetition, and NaN counts as 0."""
    small = np.empty([-(-size // factor) for size in image.shape], np.float32)

    def average(rows: slice) -> None:
        strip = finite(image[rows.start * factor : rows.stop * factor])
        below, beside = (-size % factor for size in strip.shape)
        if below or beside:
            strip = cv2.copyMakeBorder(strip, 0, below, 0, beside, cv2.BORDER_REPLICATE)
        small[rows] = cv2.resize(strip, small[rows].shape[::-1], interpolation=cv2.INTER_AREA)

    in_strips(average, (len(small), small.shape[1] * factor**2))
    return small


def enlarge(mask: Mask, factor: int, shape: Shape) -> Mask:
    """Return a mask with each pixel as a square, cropped to a shape."""
    return mask.repeat(factor, axis=1)[:, : shape[1]].repeat(factor, axis=0)[: shape[0]]


def finite(image: Array) -> Array:
    """Return a float32 copy, black where there is no value."""
    values = image.astype(np.float32)
    return np.nan_to_num(values, copy=False, posinf=0, neginf=0) if image.dtype.kind == "f" else values


def expit(odds: Array) -> Array:
    """Return the probabilities of some log-odds. To import SciPy for this would take a fifth of a second."""
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-odds, dtype=np.float64).astype(odds.dtype))


def whole(shape: Shape) -> Box:
    return slice(0, shape[0]), slice(0, shape[1])


def bounding_box(mask: Mask) -> Box | None:
    left, top, width, height = cv2.boundingRect(as_bytes(mask))
    return (slice(top, top + height), slice(left, left + width)) if width else None


def boxes_apart(mask: Mask, gap: int) -> list[Box]:
    """Return boxes that hold all of the mask, parted wherever `gap` rows or columns are empty."""

    def parted(box: Box) -> list[Box]:
        for axis in (0, 1):
            used = np.flatnonzero(mask[box].any(axis=1 - axis)) + box[axis].start
            runs = np.split(used, np.flatnonzero(np.diff(used) > gap) + 1)
            spans = [slice(int(run[0]), int(run[-1]) + 1) for run in runs]
            parts = [(box[0], span) if axis else (span, box[1]) for span in spans]
            if len(parts) > 1:
                return [piece for part in parts for piece in parted(part)]
            box = parts[0]
        return [box]

    return parted(whole(mask.shape)) if mask.any() else []


def gathered(boxes: Iterable[Box], gap: int) -> list[Box]:
    """Return what `boxes_apart` gives for a mask of these boxes."""
    boxes = list(boxes)
    for axis in (0, 1):
        groups, end = list[list[Box]](), -gap
        for _, box in sorted(((box[axis].start, box) for box in boxes), key=itemgetter(0)):
            groups += [[]] * (box[axis].start - end >= gap)
            groups[-1].append(box)
            end = max(end, box[axis].stop)
        if len(groups) > 1:
            return [box for group in groups for box in gathered(group, gap)]
    return list(filter(None, [around(boxes)]))


def grow(box: Box, margin: int, shape: Shape) -> Box:
    rows, columns = (
        slice(max(side.start - margin, 0), min(side.stop + margin, size)) for side, size in zip(box, shape, strict=True)
    )
    return rows, columns


def overlap(box: Box, other: Box) -> Box | None:
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(box, other, strict=True))
    return (rows, columns) if rows.start < rows.stop and columns.start < columns.stop else None


def around(boxes: Iterable[Box | None]) -> Box | None:
    sides = list(zip(*filter(None, boxes), strict=True))
    spans = [slice(min(side.start for side in axis), max(side.stop for side in axis)) for axis in sides]
    return (spans[0], spans[1]) if spans else None


class BoxIndex:
    """Many boxes, among which those at some place are found at once."""

    def __init__(self, boxes: Iterable[Box]) -> None:
        edges = [(rows.start, rows.stop, columns.start, columns.stop) for rows, columns in boxes]
        self.tops, self.bottoms, self.lefts, self.rights = np.array(edges, np.int64).reshape(-1, 4).T.copy()

    def meeting(self, box: Box) -> list[int]:
        """Return the places in the list of those that overlap a box."""
        rows, columns = box
        is_level = (self.tops < rows.stop) & (self.bottoms > rows.start)
        return np.flatnonzero(is_level & (self.lefts < columns.stop) & (self.rights > columns.start)).tolist()


def holds(box: Box, row: int, column: int) -> bool:
    return bool(box[0].start <= row < box[0].stop and box[1].start <= column < box[1].stop)


def size_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


def times(box: Box, factor: int) -> Box:
    rows, columns = (slice(side.start * factor, side.stop * factor) for side in box)
    return rows, columns


def every(step: int, box: Box) -> Box:
    """Return an index for every `step`-th row and column of the box."""
    return slice(box[0].start, box[0].stop, step), slice(box[1].start, box[1].stop, step)


def covering(box: Box, side: int) -> Box:
    """Return the squares of this side that a box touches."""
    rows, columns = (slice(each.start // side, -(-each.stop // side)) for each in box)
    return rows, columns


def relative(box: Box, outer: Box) -> Box:
    """Return `box` in the coordinates of `outer`, which holds it."""
    rows, columns = (
        slice(side.start - origin.start, side.stop - origin.start) for side, origin in zip(box, outer, strict=True)
    )
    return rows, columns


def within_picture(box: Box, outer: Box) -> Box:
    """Return a box in the picture's coordinates, given in those of `outer`. It undoes `relative`."""
    return relative(box, (slice(-outer[0].start, None), slice(-outer[1].start, None)))


def in_strips(function: Callable[[slice], object], shape: Shape) -> None:
    """Call `function` on strips of rows, so that its temporary arrays stay in the cache."""
    height = max(_STRIP_PIXELS // shape[1], 1)
    strips = [slice(top, top + height) for top in range(0, shape[0], height)]
    in_threads(function, strips, len(strips) >= _STRIPS_WORTH_THREADS)
