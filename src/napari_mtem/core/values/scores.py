"""How well a mask matches its ground truth."""

from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask

# The values of an error image, from 1.
ERROR_KINDS = ("false ink", "missed ink", "false parchment", "missed parchment")


class Scores(NamedTuple):
    iou: float
    precision: float
    recall: float
    f1: float


def score(predicted: Mask, truth: Mask) -> Scores | None:
    """Return a mask's scores against the truth, or None if both are empty. A share of nothing counts as 0."""
    found, wanted = int(np.count_nonzero(predicted)), int(np.count_nonzero(truth))
    if not found and not wanted:
        return None
    hits = int(np.count_nonzero(predicted & truth))
    return Scores(
        hits / (found + wanted - hits), hits / (found or 1), hits / (wanted or 1), 2 * hits / (found + wanted)
    )


def error_image(labels: Array, true_labels: Array) -> Array:
    """Return each pixel's kind of error, 0 where it is right. An error of ink hides one of parchment."""
    kinds = np.array([[0, 4, 2], [3, 0, 2], [1, 1, 0]], np.uint8).ravel()
    return kinds[labels * np.uint8(3) + true_labels]
