"""Where each piece lay when it got its number, so that it keeps that number when the masks change."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Box, Mask, Shape

STEP = 4  # footprints are kept for every fourth pixel
MOST_FOOTPRINTS = 2**16 - 1


class Piece(NamedTuple):
    number: int
    box: Box
    mask: Mask  # covers the box

    @property
    def summit(self) -> tuple[int, int]:
        """Return its topmost pixel, as (row, column)."""
        return self.box[0].start, self.box[1].start + int(self.mask[0].argmax())


def on_lattice(box: Box) -> tuple[Box, Box]:
    """Return a box's kept pixels: among the footprints, and within the box."""
    rows, columns = (slice(-(-side.start // STEP), -(-side.stop // STEP)) for side in box)
    down, across = (slice(-side.start % STEP, None, STEP) for side in box)
    return (rows, columns), (down, across)


@dataclass(frozen=True, eq=False)
class Numbering:
    footprints: Array  # 0, or which connected part lay there
    numbers: tuple[int, ...] = (0,)  # the piece of each footprint. Joined ones share a number

    @classmethod
    def blank(cls, shape: Shape) -> "Numbering":
        return cls(np.zeros([-(-side // STEP) for side in shape], np.uint16))

    @property
    def next_number(self) -> int:
        """Return the number for a new piece. The number of a piece that has gone is not given again."""
        return max(self.numbers) + 1

    def with_parts(self, parts: Iterable[Piece]) -> "Numbering":
        footprints, numbers = self.footprints.copy(), list(self.numbers)
        for (number, box, mask), _ in zip(parts, range(len(numbers), MOST_FOOTPRINTS), strict=False):
            kept, within = on_lattice(box)
            footprints[kept][mask[within]] = len(numbers)
            numbers.append(number)
        return Numbering(footprints, tuple(numbers))

    def joined(self, pieces: Iterable[int]) -> "Numbering":
        """Return the numbering with some pieces joined under the lowest of their numbers."""
        lowest, *others = sorted(pieces)
        return Numbering(self.footprints, tuple(lowest if number in others else number for number in self.numbers))
