"""What the letter network says of each bit of ink, once the writing is laid level at the size that it knows."""

import math
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np
import scipy

from napari_mtem.core.letters.alphabet import CLASS_COUNT, HEIGHT, NO_LETTER, SIZE, STEP, TO_CENTRE, TO_LINE, UP
from napari_mtem.core.networks import network
from napari_mtem.core.values.arrays import Array, Mask, as_bytes, shrink
from napari_mtem.core.values.threads import in_threads

_MARGIN = 16  # of the network's pixels, around the ink
_SOME_INK = 0.1  # of a cell
_NEVER = -30.0  # the logarithm of a likelihood
_TILE, _OVERLAP = 768, 64


class Placing(NamedTuple):
    """How the writing lies in the picture."""

    turn: float  # clockwise from upright, in radians
    height: float  # of an ordinary letter, in pixels


class Votes(NamedTuple):
    """A row for each cell that has ink. Places are (row, column) in the level writing, in letter heights."""

    cells: Array  # its row and column among all the cells
    weights: Array  # how much of it is ink
    classes: Array  # the logarithms of their likelihoods
    centres: Array  # of its letter
    middles: Array  # the row of the middle of its line
    ups: Array  # the way to the top of the page
    sizes: Array  # the logarithm to base 2 of how much too large the letters still are

    def chosen(self, which: Array) -> "Votes":
        return Votes(*(column[which] for column in self))

    def given(self, script: range, trust: float) -> "Votes":
        """Return them for writing that is known to have only some classes. With less trust, those are more alike."""
        classes = np.full_like(self.classes, _NEVER)
        is_letter = np.log1p(-np.exp(np.minimum(self.classes[:, NO_LETTER:], -1e-4)))
        classes[:, script] = scipy.special.log_softmax(trust * self.classes[:, script], axis=1) + is_letter
        classes[:, NO_LETTER] = self.classes[:, NO_LETTER]
        return self._replace(classes=classes)

    @property
    def places(self) -> Array:
        """Return where the cells themselves lie."""
        return (self.cells * STEP + (STEP - 1) / 2) / HEIGHT

    @property
    def letter_weights(self) -> Array:
        """Return the weights, less the chance that the ink is no letter."""
        return self.weights * (1 - np.exp(self.classes[:, NO_LETTER]))


class Writing:
    """The ink of one piece, and the sheet that it is on."""

    def __init__(self, ink: Mask, sheet: Mask) -> None:
        self.ink, self._masks = ink, (as_bytes(ink), as_bytes(sheet))
        outlines = cv2.findContours(self._masks[0], cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        self._hull = cv2.convexHull(np.concatenate(outlines))[:, 0]
        self._shrunk: dict[int, list[Array]] = {}

    def frame(self, placing: Placing) -> tuple[Array, tuple[int, int]]:
        """Return the map from the picture's (x, y) to the network's, and the width and height that hold the ink."""
        cos, sin = math.cos(placing.turn), math.sin(placing.turn)
        linear = np.array([[cos, sin], [-sin, cos]]) * (HEIGHT / placing.height)
        corners = self._hull @ linear.T
        width, height = np.ceil((np.ptp(corners, axis=0) + 2 * _MARGIN) / network.ALIGNMENT) * network.ALIGNMENT
        return np.column_stack([linear, _MARGIN - corners.min(axis=0)]), (int(width), int(height))

    def planes(self, placing: Placing, matrix: Array, size: tuple[int, int]) -> Array:
        """Return the network's input: the shares of ink and of sheet, under a map."""
        factor = max(round(placing.height / HEIGHT), 1)
        if factor not in self._shrunk:
            self._shrunk[factor] = [shrink(mask, factor) for mask in self._masks]
        from_shrunk = matrix @ np.array([[factor, 0, (factor - 1) / 2], [0, factor, (factor - 1) / 2], [0, 0, 1]])
        return np.stack([cv2.warpAffine(each, from_shrunk, size) for each in self._shrunk[factor]])


def _votes_in(planes: Array, kept: tuple[slice, slice], corner: tuple[int, int]) -> Votes:
    shares = shrink(planes[0], STEP)
    is_wanted = np.zeros(shares.shape, bool)
    is_wanted[kept] = shares[kept] > _SOME_INK
    answer = np.concatenate([each[:, is_wanted] for each in network.shipped_letters().outputs(planes)]).T
    cells = np.argwhere(is_wanted) + np.array(corner) // STEP
    places = (cells * STEP + (STEP - 1) / 2) / HEIGHT
    classes = scipy.special.log_softmax(answer[:, :CLASS_COUNT], axis=1)
    centres, middles = places + answer[:, TO_CENTRE], places[:, 0] + answer[:, TO_LINE]
    return Votes(cells, shares[is_wanted], classes, centres, middles, answer[:, UP], answer[:, SIZE])


def votes_on(planes: Array) -> Votes:
    """Run the network, in tiles so that its memory does not grow with the page."""

    def votes_of_tile(start: tuple[int, int]) -> Votes:
        top, left = start
        corner = max(top - _OVERLAP, 0), max(left - _OVERLAP, 0)
        seen = planes[:, corner[0] : top + _TILE + _OVERLAP, corner[1] : left + _TILE + _OVERLAP]
        rows, columns = (
            slice((first - at) // STEP, (first - at + _TILE) // STEP) for first, at in zip(start, corner, strict=True)
        )
        return _votes_in(seen, (rows, columns), corner)

    starts = list(product(range(0, planes.shape[1], _TILE), range(0, planes.shape[2], _TILE)))
    if len(starts) == 1:
        return votes_of_tile(starts[0])
    found = in_threads(votes_of_tile, starts)
    network.shipped_letters().rest()
    return Votes(*map(np.concatenate, zip(*found, strict=True)))
