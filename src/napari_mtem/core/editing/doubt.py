"""Where the masks are most likely wrong, by a method's own belief.

A place is doubtful where the class on show has a low probability, in the mean of its reading and a mirrored one.
Off the stone that one is upside down instead, since mirrored writing is taken to show through from the back. An
opening first removes the thin doubt that runs along every outline.
"""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    covering,
    disc,
    expit,
    grow,
    in_strips,
    overlap,
    relative,
    size_of,
    square,
    times,
    whole,
    within_picture,
)
from napari_mtem.core.values.segmentation import CLASSES

STEP = 2  # beliefs are kept for every second pixel
_RIM = 32  # pixels of bare ground, which are more than any filter here reaches
_SPOT = 1.5  # the size of a doubtful place, as a Gaussian's sigma in steps
_SPACING = 22  # in steps
_LEAST_DOUBT = 0.02
_MOST_PLACES = 500


class Doubt(NamedTuple):
    row: int
    column: int
    other_reading: str  # the class that is next likeliest there
    likelihood: float  # that the class on show is wrong, from 0 to 1


def box_for_doubts(used: Box | None, region: Box) -> Box:
    """Return the part of a region's box around what is used. Its kept pixels are among those of the region."""
    shape = size_of(region)
    within = overlap(used, region) if used else None
    if within is None:
        within = within_picture(whole((1, 1)), region)
    steps = covering(grow(relative(within, region), _RIM, shape), STEP)
    return within_picture(overlap(times(steps, STEP), whole(shape)) or whole(shape), region)


def belief_of(odds: Array, reading_differences: Sequence[Array] = ()) -> Array:
    """Return the likelihood of background, bare parchment and ink, as a mean over the readings."""
    belief = np.zeros((3, *odds.shape[1:]), np.float32)

    def fill(rows: slice) -> None:
        for reading in (odds[:, rows], *(odds[:, rows] + each[:, rows] for each in reading_differences)):
            fragment, ink = expit(reading)
            belief[:, rows] += 1 - fragment, fragment * (1 - ink), fragment * ink
        belief[:, rows] /= np.float32(1 + len(reading_differences))

    in_strips(fill, odds.shape[1:])
    return belief


def _doubt(belief: Array, labels: Array, settled: Mask) -> Array:
    classes = labels[::STEP, ::STEP]
    chance = belief[0].copy()
    for label in (1, 2):
        np.copyto(chance, belief[label], where=classes == label)
    return (1 - chance) * ~settled[::STEP, ::STEP]


def doubt_score(belief: Array, labels: Array, settled: Mask) -> float:
    """Return the expected number of wrong pixels for each pixel of the fragment."""
    area = np.count_nonzero(labels[::STEP, ::STEP])
    return min(float(_doubt(belief, labels, settled).sum(dtype=float) / area), 1.0) if area else 1.0


def find_doubts(belief: Array, labels: Array, settled: Mask, relative_scale: float) -> list[Doubt]:
    """Return the doubtful places, the likeliest error first."""
    # The opening takes away the thin doubt that runs along every outline. Thin strokes get a smaller one.
    doubt = cv2.morphologyEx(
        _doubt(belief, labels, settled), cv2.MORPH_OPEN, disc(3) if relative_scale > 0.4 else square(2)
    )
    patches = cv2.GaussianBlur(doubt, (0, 0), _SPOT) * (doubt > 0)
    rows, columns = np.nonzero((patches == cv2.dilate(patches, square(7))) & (patches > _LEAST_DOUBT))
    free, found = np.ones(patches.shape, np.uint8), list[Doubt]()
    for index in np.argsort(-patches[rows, columns], kind="stable"):
        row, column = int(rows[index]), int(columns[index])
        if free[row, column] and len(found) < _MOST_PLACES:
            cv2.circle(free, (column, row), _SPACING, 0, cv2.FILLED)
            others = np.where(np.arange(len(CLASSES)) == labels[row * STEP, column * STEP], -1, belief[:, row, column])
            found.append(Doubt(row * STEP, column * STEP, CLASSES[others.argmax()], float(patches[row, column])))
    return found
