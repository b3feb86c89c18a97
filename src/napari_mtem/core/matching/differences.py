"""What two aligned pictures' masks say of each other: what is lost or gained, and where ink lies over a gap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.matching.alignment import Alignment, transformed
from napari_mtem.core.matching.fits import fitted
from napari_mtem.core.matching.other_picture import PatchVerdict
from napari_mtem.core.values.arrays import (
    Array,
    Mask,
    as_bytes,
    bounding_box,
    depth,
    dilate,
    disc,
    erode,
    holds,
    parts_touching,
    whole,
)

KINDS = ("Parchment lost", "Parchment gained", "Ink lost", "Ink gained")  # the values of a difference image, from 1
LEFT_OUT = len(KINDS) + 1  # the value of a patch that is not counted
_MOST_PIXELS = 12e6
_NECK = 0.75  # the widest neck that a neighbour hangs on by, as a share of its own width
# In millimetres.
_SLACK = 0.25  # by which an outline may be off after the best fit
_NARROWEST_JOIN = 3.0
_WIDEST_GAP, _LEAST_GAP = 3.0, 0.15


class Masks(NamedTuple):
    ink: Mask
    sheet: Mask


def _corners(mask: Mask) -> Array:
    rows, columns = bounding_box(mask) or (slice(0, 1), slice(0, 1))
    return np.array([(x, y) for x in (columns.start, columns.stop) for y in (rows.start, rows.stop)], float)


def _neighbours(sheet: Mask, other: Mask, a_millimetre: float) -> Mask:
    """Return the parts of a sheet beyond another that cannot have broken off that one.

    Such a part is larger than all of the other, or hangs on by a neck.
    """
    reach = max(round(_NARROWEST_JOIN * a_millimetre / 2), 1)
    beyond = sheet & ~other
    bodies = dilate(erode(beyond, reach), 2 * reach) & beyond
    if not (bodies.any() and other.any()):
        return np.zeros_like(sheet)
    count, patches, statistics, _ = cv2.connectedComponentsWithStats(as_bytes(bodies))
    is_neighbour = statistics[:, cv2.CC_STAT_AREA] > np.count_nonzero(other)
    depths = depth(sheet | other)
    own_depths = depth(bodies)
    for number in range(1, count):
        deepest = own_depths[patches == number].max()
        if deepest > reach and not is_neighbour[number]:
            cores = depths > _NECK * min(deepest, depths[other].max())
            joined = parts_touching(cores, other)
            is_neighbour[number] = not (joined & (patches == number) & (own_depths == deepest)).any()
    is_neighbour[0] = False
    return is_neighbour[patches]


def pieces_on(sheet: Mask, other: Mask, a_millimetre: float) -> Mask:
    """Return what belongs to another sheet, of one that may have many pieces."""
    touching = _touching(sheet, other, a_millimetre)
    return parts_touching(touching & ~_neighbours(touching, other, a_millimetre), other)


def _touching(sheet: Mask, other: Mask, a_millimetre: float) -> Mask:
    """Return the pieces of a sheet that lie on another. A neighbour that only touches one of them is left out."""
    reach, shared = max(round(_NARROWEST_JOIN * a_millimetre / 2), 1), erode(sheet & other, 3)
    bodies = dilate(erode(sheet, reach), reach)
    neighbours = bodies & ~parts_touching(bodies, shared)
    return parts_touching(sheet & ~(dilate(neighbours, reach) & ~other), shared)


class Overlay(NamedTuple):
    """Both pictures' masks on one grid, around the smaller sheet. Of the larger, only the pieces that it lies on."""

    grid: Array  # from the grid's (x, y) to this picture's
    a_millimetre: float  # in the grid's pixels
    own: Masks
    other: Masks

    @classmethod
    def of(cls, own: Masks, other: Masks, alignment: Alignment, a_millimetre: float) -> "Overlay":
        """Return the overlay, given this picture's pixels in a millimetre."""
        is_own_smaller = np.count_nonzero(own.sheet) * alignment.zoom**2 <= np.count_nonzero(other.sheet)
        corners = _corners(own.sheet) if is_own_smaller else alignment.from_other(_corners(other.sheet))
        margin = 0.75 * np.ptp(corners, axis=0).max()  # for what has been lost
        start, size = corners.min(axis=0) - margin, np.ptp(corners, axis=0) + 2 * margin
        step = max(1, 1 / alignment.zoom, (size.prod() / _MOST_PIXELS) ** 0.5)
        grid, (width, height) = np.array([[step, 0, start[0]], [0, step, start[1]], [0, 0, 1]]), size // step + 1
        mine, theirs = (
            Masks(*(way.bring(mask, (int(height), int(width))) for mask in masks))
            for masks, way in ((own, Alignment(grid)), (other, alignment.moved(np.linalg.inv(grid))))
        )
        smaller, larger = (mine, theirs) if is_own_smaller else (theirs, mine)
        larger.sheet[:] = _touching(larger.sheet, smaller.sheet, a_millimetre / step)
        larger.ink[:] &= larger.sheet
        rows, columns = box = bounding_box(mine.sheet | theirs.sheet) or (slice(0, 1), slice(0, 1))
        grid[:2, 2] += step * columns.start, step * rows.start
        return cls(
            grid,
            a_millimetre / step,
            *(Masks(masks.ink[box].copy(), masks.sheet[box].copy()) for masks in (mine, theirs)),
        )

    @property
    def step(self) -> float:
        """Return this picture's pixels for each of the grid's."""
        return float(self.grid[0, 0])

    @property
    def is_one_fragment(self) -> bool:
        """Whether the two lie on each other, and not side by side as in a join."""
        smaller = min(np.count_nonzero(self.own.sheet), np.count_nonzero(self.other.sheet))
        return bool(np.count_nonzero(self.own.sheet & self.other.sheet) > smaller / 2)

    def zoom(self, alignment: Alignment) -> float:
        """Return the other picture's pixels for each of this one's, over all that they share and with the bend."""
        points = transformed(self.grid, np.argwhere(self.own.sheet & self.other.sheet)[::17, ::-1])
        pairs = np.array([points @ (1, -1j if alignment.is_mirrored else 1j), alignment.to_other(points) @ (1, 1j)])
        return abs(fitted(pairs).factor)

    def _disc(self, millimetres: float) -> Array:
        return disc(2 * max(round(millimetres * self.a_millimetre / 2), 1) + 1)

    def differences(self, with_ink: bool, verdicts: Sequence[PatchVerdict] = ()) -> Array:
        """Return an image of the `KINDS`. What only the other picture has is lost. Mere slivers do not show.

        A patch is `LEFT_OUT` if it is a neighbour, unless the user has said otherwise.
        """
        slack, image = self._disc(2 * _SLACK), np.zeros(self.own.sheet.shape, np.uint8)
        for value, (one, another) in enumerate(((self.other, self.own), (self.own, self.other)), 1):
            image[cv2.morphologyEx(as_bytes(one.sheet & ~another.sheet), cv2.MORPH_OPEN, slack) > 0] = value
            if with_ink:
                image[one.ink & another.sheet & (cv2.dilate(as_bytes(another.ink), slack) == 0)] = value + 2
        counted = image.copy()
        image[_neighbours(self.other.sheet, self.own.sheet, self.a_millimetre) & (image == 1)] = LEFT_OUT
        image[_neighbours(self.own.sheet, self.other.sheet, self.a_millimetre) & (image == 2)] = LEFT_OUT
        for verdict in verdicts:
            patch = self.patch_at(counted, (verdict.x, verdict.y))
            image[patch] = counted[patch] if verdict.is_counted else LEFT_OUT
        return image

    def patch_at(self, differences: Array, point: tuple[float, float]) -> Mask:
        """Return the patch of some differences at an (x, y) in this picture. It is empty if there is none."""
        column, row = np.rint(transformed(np.linalg.inv(self.grid), np.array([point]))[0]).astype(int).tolist()
        seed = np.zeros(differences.shape, bool)
        if not (holds(whole(seed.shape), row, column) and differences[row, column]):
            return seed
        seed[row, column] = True
        return parts_touching(differences == differences[row, column], seed)

    def ink_over_gaps(self) -> Array:
        """Return an (x, y) in this picture for each place where its ink lies over a hole or a gap in the other."""
        widest, least = (self._disc(width) for width in (_WIDEST_GAP, _LEAST_GAP))
        sheet = np.pad(as_bytes(self.other.sheet), reach := len(widest))
        closed = cv2.morphologyEx(sheet, cv2.MORPH_CLOSE, widest)[reach:-reach, reach:-reach]
        over = cv2.morphologyEx(as_bytes(self.own.ink & ~self.other.sheet) & closed, cv2.MORPH_OPEN, least)
        count, patches, statistics, _ = cv2.connectedComponentsWithStats(over)
        found: list[tuple[int, int]] = []
        for number in 1 + np.argsort(-statistics[1:count, cv2.CC_STAT_AREA]):
            left, top, width, height, _ = statistics[number]
            row, column = divmod(depth(patches[top : top + height, left : left + width] == number).argmax(), width)
            if all(math.dist((left + column, top + row), each) > self.a_millimetre for each in found):
                found.append((left + column, top + row))
        return transformed(self.grid, np.reshape(found, (-1, 2)))
