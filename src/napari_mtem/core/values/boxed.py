"""An image of a whole frame, of which only the boxes that have something in them are held."""

import math
import mmap
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from napari_mtem.core.values.arrays import (
    Array,
    Box,
    BoxIndex,
    Mask,
    Shape,
    around,
    as_bytes,
    bounding_box,
    boxes_apart,
    covering,
    overlap,
    relative,
    shrink,
    size_of,
    times,
    whole,
    within_picture,
)

_FEW_PARTS = 4  # to go through these is quicker than to look them up
_GAP = 100  # pixels; nearer things share a box
_HUGE_PAGES_FROM = 2**22  # bytes; NumPy then asks Linux for pages so large that a speck fills hundreds of rows


def _picked_in(picked: range, side: slice) -> tuple[slice, slice]:
    """Return, along one axis, those of the picked pixels that lie in a box: by their rank, and within the box."""
    first, end = (len(range(picked.start, min(at, picked.stop), picked.step)) for at in (side.start, side.stop))
    start = picked.start + first * picked.step - side.start
    return slice(first, end), slice(start, start + (end - first) * picked.step, picked.step)


def lazy_zeros(shape: Shape, dtype: np.dtype[Any]) -> Array:
    """Return zeros that take memory only where they are written to."""
    size = math.prod(shape) * dtype.itemsize
    if sys.platform != "linux" or size < _HUGE_PAGES_FROM:
        return np.zeros(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype).reshape(shape)


@dataclass(frozen=True, eq=False)
class Boxed:
    """An image that is held only in some boxes. They do not overlap, and nobody writes to them once it is shared.

    Floats may be held in 16 bits. They are handed out with the type of `blank`.
    """

    shape: Shape  # rows and columns last, after any planes
    parts: tuple[tuple[Box, Array], ...] = ()
    blank: np.generic = np.False_

    @classmethod
    def of(cls, mask: "Mask | Boxed") -> "Boxed":
        if isinstance(mask, Boxed):
            return mask
        return cls.of_parts(mask.shape, ((box, mask[box].copy()) for box in boxes_apart(mask, _GAP)))

    @classmethod
    def of_parts(cls, shape: Shape, parts: Iterable[tuple[Box, Mask]]) -> "Boxed":
        """Return a mask of some parts. It takes them over, without their empty rims, and makes them read-only."""
        kept = tuple((within_picture(used, box), mask[used]) for box, mask in parts if (used := bounding_box(mask)))
        for _, mask in kept:
            mask.flags.writeable = False
        return cls(shape, kept)

    @property
    def box(self) -> Box | None:
        """Return the box around all that is held."""
        return around(box for box, _ in self.parts)

    @cached_property
    def _index(self) -> BoxIndex:
        return BoxIndex(box for box, _ in self.parts)

    def _parts_near(self, box: Box) -> Sequence[tuple[Box, Array]]:
        """Return at least the parts that meet a box. A plate may have thousands, and each is looked up in turn."""
        return self.parts if len(self.parts) <= _FEW_PARTS else [self.parts[n] for n in self._index.meeting(box)]

    def count(self) -> int:
        return sum(int(np.count_nonzero(pixels)) for _, pixels in self.parts)

    def __getitem__(self, picked: Box) -> Array:
        """Return the pixels in two slices, which may have steps. That can be a view, so never write to it."""
        ranges = [range(*side.indices(size)) for side, size in zip(picked, self.shape[-2:], strict=True)]
        shape, found = (*self.shape[:-2], *map(len, ranges)), []
        down, across = (slice(each.start, each.stop) for each in ranges)
        for box, pixels in self._parts_near((down, across)):
            place, (rows, columns) = zip(*map(_picked_in, ranges, box), strict=True)
            if (part := pixels[..., rows, columns]).shape == shape:
                return part.astype(self.blank.dtype) if part.dtype == np.float16 else part
            if part.size:
                found.append((place, part))
        return self._laid_out(shape, found)

    def _laid_out(self, shape: Shape, parts: Iterable[tuple[tuple[slice, ...], Array]]) -> Array:
        image = np.full(shape, self.blank) if self.blank else lazy_zeros(shape, self.blank.dtype)
        for (rows, columns), pixels in parts:
            image[..., rows, columns] = pixels
        return image

    def framed(self) -> Array:
        """Return a new array of the frame's size."""
        return self._laid_out(self.shape, self.parts)

    def shares(self, side: int) -> Array:
        """Return how much of each square of this side the mask fills."""
        shares = np.zeros(size_of(covering(whole(self.shape), side)), np.float32)
        for box, _ in self.parts:
            squares = covering(box, side)
            shares[squares] = shrink(as_bytes(self[times(squares, side)]), side)
        return shares

    def within(self, box: Box) -> "Boxed":
        """Return a copy that is blank outside the box."""
        parts = []
        for place, pixels in self._parts_near(box):
            if shared := overlap(place, box):
                rows, columns = relative(shared, place)
                parts.append((shared, pixels[..., rows, columns]))
        return Boxed(self.shape, tuple(parts), self.blank)
