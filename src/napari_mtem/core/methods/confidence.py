"""How good a reading is likely to be, going by the network's own probabilities."""

import math
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, expit
from napari_mtem.core.values.boxed import Boxed

_SAMPLED_PIXELS = 200_000
# So little doubt about ink, as a share of the sheet, leaves a blank one trusted. On stone, many are blank and stained.
_BLANK, _BLANK_ON_STONE = 0.004, 0.012


class Confidence(NamedTuple):
    """The F1 that each mask would have if the probabilities were right."""

    sheet: float
    ink: float


def _expected_f1(chance: Array, slack: float) -> float:
    is_likely = chance > 0.5
    return float((2 * chance[is_likely].sum() + slack) / (chance.sum() + np.count_nonzero(is_likely) + slack))


def confidence_in(odds: Boxed, is_on_stone: bool) -> Confidence:
    step = math.isqrt(sum(planes[0].size for _, planes in odds.parts) // _SAMPLED_PIXELS) + 1
    sampled = [np.zeros((2, 0), np.float32), *(planes[:, ::step, ::step].reshape(2, -1) for _, planes in odds.parts)]
    sheet, ink = expit(np.hstack(sampled, dtype=np.float32))
    slack = (_BLANK_ON_STONE if is_on_stone else _BLANK) * np.count_nonzero(sheet > 0.5) + 1
    return Confidence(_expected_f1(sheet, 1), _expected_f1(sheet * ink, slack))
