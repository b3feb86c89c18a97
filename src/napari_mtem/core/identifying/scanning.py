"""A first look through a whole library, for the stretches in which a column's runs follow each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.identifying.aligning import UNIT, Profile, scores_in
from napari_mtem.core.identifying.library import Library
from napari_mtem.core.identifying.runs import Run
from napari_mtem.core.values.arrays import Array

LONGEST_LINE = 110  # letters
_BIN = 8  # places that count as one
_SHORTEST_RUN = 2  # a lone letter suits nearly every bin
_ENOUGH_LETTERS = 70  # to find a passage by; the rest of the column is laid out from there
_SHORTLIST = 16
_FAR_BEHIND = 7.0, 0.55  # log-odds behind the best, and share of the best, beyond which a stretch is left out
_TOP = 40 * UNIT  # higher scores count as this one in a histogram


class Scan(NamedTuple):
    ends: list[int]  # of the last run that was scanned, in each stretch, the likeliest first
    last: int  # the number of that run
    commonness: dict[int, float]  # by how much a run suits the library better than it would suit random letters


def cost_of_misfit(run: Run) -> float:
    """Return what it costs a passage that a run is no part of it. A few letters are often only stains."""
    return min(0.3 + 0.25 * run.size, 4.0)


def _legibility(run: Run) -> float:
    return float(np.square(run.beliefs).sum(axis=1) @ (1 - run.doubts))


def parts_to_scan(runs: Sequence[Run]) -> list[list[int]]:
    """Return the numbers of the runs, in parts that each have enough letters to be found by, the clearest first."""
    parts: list[list[int]] = [[]]
    letters = 0
    for number, run in enumerate(runs):
        if run.size < _SHORTEST_RUN:
            continue
        if letters >= _ENOUGH_LETTERS:
            parts.append([])
            letters = 0
        parts[-1].append(number)
        letters += run.size
    if len(parts) > 1 and letters < _ENOUGH_LETTERS / 2:
        rest = parts.pop()
        parts[-1] += rest

    def clearness(part: list[int]) -> float:
        return sum(_legibility(runs[number]) - 1.5 for number in part) / sum(runs[number].size for number in part)

    return sorted(filter(None, parts), key=clearness, reverse=True)


def _highest_behind(values: Array, width: int) -> Array:
    """Return at each place the highest value among it and those just before it."""
    kernel = np.ones((1, width), np.uint8)
    return cv2.dilate(values[None], kernel, anchor=(width - 1, 0))[0]


def _commonness(binned: Array) -> float:
    """Return the logarithm of a run's mean odds in the library. Its best place, which may be its own, is left out."""
    best = int(binned.argmax())
    is_counted = binned > 0
    is_counted[max(best - 2, 0) : best + 3] = False
    odds = np.exp(np.minimum(binned[is_counted], _TOP) / UNIT)
    return math.log(max(float(odds.sum()) / (_BIN * len(binned)), 1))


def _peaks(totals: Array, apart: int) -> list[int]:
    """Return the bins of the best totals that lie apart from each other."""
    totals = totals.copy()
    best = float(totals.max())
    least = min(best - _FAR_BEHIND[0], best * _FAR_BEHIND[1])
    peaks: list[int] = []
    while len(peaks) < _SHORTLIST:
        peak = int(totals.argmax())
        if totals[peak] < max(least, 0):
            break
        peaks.append(peak)
        totals[max(peak - apart, 0) : peak + apart + 1] = -np.inf
    return peaks


def scan(runs: Sequence[Run], profiles: Sequence[Profile], part: Sequence[int], library: Library) -> Scan:
    """Return the stretches of a library that suit some of a column's runs best."""
    commonness = {}
    totals = np.zeros(len(library.symbols) // _BIN, np.float32)
    earlier = None
    for number in part:
        run = runs[number]
        binned = _highest_behind(scores_in(profiles[number], library.symbols), _BIN)[_BIN - 1 :: _BIN].copy()
        commonness[number] = _commonness(binned)
        if earlier:
            reach = (run.row - earlier.row) * LONGEST_LINE + 1.3 * max(run.end - earlier.end, 0)
            width = math.ceil(reach / _BIN) + 2
            totals = _highest_behind(totals, width) - np.float32(math.log(width * _BIN / 2))
        odds = binned * np.float32(1 / UNIT) - np.float32(commonness[number])
        totals += np.maximum(odds, np.float32(-cost_of_misfit(run)))
        earlier = run
    rows = runs[part[-1]].row - runs[part[0]].row + 1
    peaks = _peaks(totals, rows * LONGEST_LINE // _BIN)
    return Scan([peak * _BIN + _BIN - 1 for peak in peaks], part[-1], commonness)
