"""The places where two labellings of a picture differ by more than a little along an outline."""

import cv2
import numpy as np

from napari_mtem.core.editing.review import Area
from napari_mtem.core.values.arrays import Array, as_bytes, bounding_box, dilate, grow, whole, within_picture
from napari_mtem.core.values.labelling import TOLERANCE, Labelling, sure_in, tolerated
from napari_mtem.core.values.segmentation import CLASSES

_SMALLEST = 12  # pixels


def _beyond_tolerance(mine: Array, theirs: Array) -> Array:
    """Return the pixels to which one gives a class that the other has nowhere near."""
    beyond = np.zeros(mine.shape, bool)
    for label in range(len(CLASSES)):
        one, other = mine == label, theirs == label
        beyond |= (one & ~tolerated(other)) | (other & ~tolerated(one))
    return beyond


def find_disagreements(mine: Labelling, theirs: Labelling) -> list[Area]:
    """Return them, the largest first. What either marks as unsure is none."""
    assert mine.parchment is not None
    used = mine.parchment | (theirs.ink if theirs.parchment is None else theirs.parchment)
    box = grow(bounding_box(used) or whole((1, 1)), TOLERANCE + 1, used.shape)
    own, other = (each.labels(box, mine.parchment[box]) for each in (mine, theirs))
    differs = (own != other) & sure_in(box, mine, theirs)
    differs &= dilate(differs & _beyond_tolerance(own, other), TOLERANCE)
    _, numbers, statistics, _ = cv2.connectedComponentsWithStats(as_bytes(differs))
    found = []
    for number in 1 + np.argsort(-statistics[1:, cv2.CC_STAT_AREA], kind="stable"):
        left, top, width, height, area = statistics[number].tolist()
        if area < _SMALLEST:
            break
        part = slice(top, top + height), slice(left, left + width)
        found.append(Area(within_picture(part, box), numbers[part] == number))
    return found
