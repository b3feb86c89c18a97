"""Where the masks are most likely wrong, by the adaptive method's confidence."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.special import expit

from napari_mtem.core.methods.adaptive.evidence import Evidence
from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT

_STEP = 2
_SPOT = 4.0  # the size of a doubtful place, as a Gaussian's sigma in steps
_SPACING = 31
_LEAST_DOUBT = 0.15
_MOST_PLACES = 500


class Doubts(NamedTuple):
    places: list[tuple[int, int]]  # (row, column), the most doubtful first
    score: float  # the expected number of wrong pixels for each pixel of the fragment


def find_doubts(evidence: Evidence, labels: Array, settled: Mask) -> Doubts:
    fragment, ink = (expit(odds[::_STEP, ::_STEP]) for odds in evidence)
    labels = labels[::_STEP, ::_STEP]
    right = np.select(
        [labels == BACKGROUND, labels == PARCHMENT, labels == INK],
        [1 - fragment, fragment * (1 - ink), fragment * ink],
    )
    doubt = np.where(settled[::_STEP, ::_STEP], 0, 1 - right).astype(np.float32)
    area = np.count_nonzero(labels)
    score = min(float(doubt.sum(dtype=float)) / area, 1.0) if area else 1.0
    # Smoothing favours wrong patches over the thin doubt that runs along every edge.
    patches = cv2.GaussianBlur(doubt, (0, 0), _SPOT)
    highest = cv2.dilate(patches, np.ones((_SPACING, _SPACING), np.uint8))
    rows, columns = np.nonzero((patches == highest) & (patches > _LEAST_DOUBT))
    _, one_per_cell = np.unique(rows // _SPACING * labels.shape[1] + columns // _SPACING, return_index=True)
    order = one_per_cell[np.argsort(-patches[rows, columns][one_per_cell], kind="stable")][:_MOST_PLACES]
    return Doubts([(int(rows[i]) * _STEP, int(columns[i]) * _STEP) for i in order], score)
