"""How good a reading is likely to be, going by the network's own probabilities."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.boxed import Boxed

_SAMPLED_PIXELS = 200_000
_BLANK = 0.004  # of the sheet: so little doubt about ink leaves a blank sheet trusted


class Confidence(NamedTuple):
    """The F1 that each mask would have if the probabilities were right."""

    sheet: float
    ink: float


def _expected_f1(chance: Array, slack: float) -> float:
    is_likely = chance > 0.5
    return float((2 * chance[is_likely].sum() + slack) / (chance.sum() + np.count_nonzero(is_likely) + slack))


def confidence_in(odds: Boxed) -> Confidence:
    step = math.isqrt(sum(planes[0].size for _, planes in odds.parts) // _SAMPLED_PIXELS) + 1
    sampled = [np.zeros((2, 0), np.float32), *(planes[:, ::step, ::step].reshape(2, -1) for _, planes in odds.parts)]
    sheet, ink = expit(np.hstack(sampled, dtype=np.float32))
    return Confidence(_expected_f1(sheet, 1), _expected_f1(sheet * ink, _BLANK * np.count_nonzero(sheet > 0.5) + 1))
