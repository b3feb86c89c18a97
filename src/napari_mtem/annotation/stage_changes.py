"""What each of the two energy-minimization stages did to the masks that it was given."""

from typing import NamedTuple

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array, Box

GIVEN_AND_MADE = {Stage.CONTOURS: ("M_C", "M_CC"), Stage.FINAL: ("M_I", "S_I")}
DROPPED = 1
ADDED = 2
KEPT = 3


class StageCounts(NamedTuple):
    """How many pixels a stage has kept, dropped and added."""

    dropped: int
    added: int
    kept: int


def fates(stage: Stage, state: Snapshot, box: Box) -> Array:
    """Return DROPPED, ADDED or KEPT for each pixel of a box that the stage was given or made, and 0 for the others."""
    given, made = GIVEN_AND_MADE[stage]
    return state.mask(given, box) * np.uint8(DROPPED) + state.computed[made][box] * np.uint8(ADDED)


def stage_counts(stage: Stage, state: Snapshot) -> StageCounts:
    counts = np.zeros(3, int)
    for box in state.places(GIVEN_AND_MADE[stage]):
        found = fates(stage, state, box)
        counts += [np.count_nonzero(found == fate) for fate in (DROPPED, ADDED, KEPT)]
    return StageCounts(*counts.tolist())
