"""How much of a fragment is verified, and by whom."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask


class Verification(NamedTuple):
    """How much of a fragment is verified, and by whom.

    Shares are in per cent of the fragment's own pixels, and are rounded down.
    """

    percent: float
    by_name: dict[str, float]  # the largest first. Somebody who gave no name is left out


def verification(fragment: Mask, verified: Mask, verifiers: Array, names: Sequence[str]) -> Verification:
    """Return how much is verified, from three images of one size. `verifiers` holds places in `names`, from 1."""
    if not fragment.any():  # then it is the emptiness that was checked
        fragment = ~fragment
    counts = np.bincount(verifiers[fragment & verified], minlength=len(names) + 1).tolist()

    def percent(count: int) -> float:
        return math.floor(1000 * count / np.count_nonzero(fragment)) / 10

    named = sorted(zip(counts[1:], names, strict=False), key=lambda pair: -pair[0])
    return Verification(percent(sum(counts)), {name: percent(count) for count, name in named if count})
