"""One person's or one program's masks of a picture, and how well two such labellings agree."""

from typing import Literal, NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, bounding_box, grow, whole
from napari_mtem.core.values.scores import Scores, score
from napari_mtem.core.values.segmentation import label_image

Kind = Literal["ink", "parchment"]
KINDS: tuple[Kind, ...] = ("ink", "parchment")
TOLERANCE = 2  # pixels along an outline, by which two careful people may differ
_WITHIN_TOLERANCE = as_bytes(np.hypot(*np.mgrid[-TOLERANCE : TOLERANCE + 1, -TOLERANCE : TOLERANCE + 1]) <= TOLERANCE)


class Labelling(NamedTuple):
    ink: Mask
    parchment: Mask | None = None  # None if it says only where the ink is
    unsure: Mask | None = None

    def mask(self, kind: Kind) -> Mask | None:
        return self.ink if kind == "ink" else self.parchment

    def labels(self, box: Box, parchment: Mask) -> Array:
        """Return the classes in a box. Where it says nothing of parchment, the given mask of the box stands in."""
        return label_image(self.ink[box], parchment if self.parchment is None else self.parchment[box])


class Agreement(NamedTuple):
    scores: Scores
    tolerant_f1: float  # a pixel counts as right if the other mask comes within the tolerance of it


def tolerated(mask: Mask) -> Mask:
    """Return the pixels that lie within the tolerance of a mask."""
    return cv2.dilate(as_bytes(mask), _WITHIN_TOLERANCE).view(bool)


def sure_in(box: Box, *labellings: Labelling) -> Mask:
    """Return the pixels of a box that none of the labellings marks as unsure."""
    sure = np.ones_like(labellings[0].ink[box])
    for labelling in labellings:
        if labelling.unsure is not None:
            sure &= ~labelling.unsure[box]
    return sure


def agreement(found: Labelling, truth: Labelling, kind: Kind) -> Agreement | None:
    """Score one kind of mask, without what either marks as unsure. None if both are empty, or one has no such mask."""
    one, other = found.mask(kind), truth.mask(kind)
    if one is None or other is None:
        return None
    box = grow(bounding_box(one | other) or whole((1, 1)), TOLERANCE, one.shape)
    one, other, sure = one[box], other[box], sure_in(box, found, truth)
    if (scores := score(one & sure, other & sure)) is None:
        return None
    precision, recall = (
        np.count_nonzero(mask & sure & tolerated(against)) / (np.count_nonzero(mask & sure) or 1)
        for mask, against in ((one, other), (other, one))
    )
    return Agreement(scores, float(2 * precision * recall / (precision + recall or 1)))
