"""The way between a picture and its level writing."""

import math
from dataclasses import dataclass

import numpy as np

from napari_mtem.core.letters.alphabet import HEIGHT
from napari_mtem.core.values.arrays import Array


@dataclass(frozen=True, eq=False)
class Frame:
    """How some writing lies in a picture. Places in the level writing are (row, column), in letter heights."""

    turn: float  # clockwise from upright, in radians
    height: float  # of an ordinary letter, in pixels
    matrix: Array  # from the picture's (x, y, 1) to the network's (x, y)

    def levelled(self, pixels: Array) -> Array:
        """Return where some (row, column) points of the picture lie in the level writing."""
        points = pixels[..., ::-1] @ self.matrix[:, :2].T + self.matrix[:, 2]
        return points[..., ::-1] / HEIGHT

    def in_picture(self, places: Array) -> Array:
        """Return the opposite of `levelled`."""
        points = (places[..., ::-1] * HEIGHT - self.matrix[:, 2]) @ np.linalg.inv(self.matrix[:, :2]).T
        return points[..., ::-1]


def levelling(turn: float) -> Array:
    """Return the matrix that takes (row, column) to the same in writing that is turned clockwise by this much."""
    return np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
