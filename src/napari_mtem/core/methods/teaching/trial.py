"""The test that lessons must pass before they change anything: each half of the marks has to predict the other."""

from collections.abc import Callable

import numpy as np

from napari_mtem.core.methods.teaching.examples import UNSAID, Cells
from napari_mtem.core.methods.teaching.fitting import Layers
from napari_mtem.core.methods.teaching.model import Adjustment
from napari_mtem.core.values.arrays import Array, Mask


def _odds(cells: Cells, adjustment: Adjustment | None) -> Array:
    return cells.rows[:, :2] + (Layers(adjustment).change(cells.rows.T).T if adjustment else 0)


def _losses(cells: Cells, odds: Array) -> Array:
    """Return each cell's cross-entropy for the sheet and for ink, times the cells that it stands for."""
    return cells.counts[:, None] * np.logaddexp(0, np.where(cells.said, -odds, odds)) * (cells.said != UNSAID)


def held_out_gains(
    cells: Cells, marks: Array, start: Adjustment | None, fit_to: Callable[[Cells, Mask], Adjustment], fewest_marks: int
) -> Array:
    """Return the shares of the loss on the marks, for the sheet and for ink, saved by a fit that has not seen them.

    `marks` numbers each cell's mark, and `fit_to` makes an adjustment from some of the cells, given with their mask.
    The loss is compared with that under `start`. With too few marks on errors, both shares are 0.
    """
    odds = _odds(cells, start)
    is_wrong = ((cells.said != UNSAID) & (cells.said != (odds > 0))).any(axis=1)
    errors = np.bincount(marks, cells.counts * is_wrong)
    if np.count_nonzero(errors) < fewest_marks:
        return np.zeros(2)
    # The marks are dealt out by size, so that the halves weigh about the same.
    is_in_first = np.argsort(np.argsort(-errors, kind="stable"))[marks] % 2 == 0
    predicted = np.empty_like(odds)
    for half in (is_in_first, ~is_in_first):
        predicted[half] = _odds(cells.chosen(half), fit_to(cells.chosen(~half), ~half))
    before, is_news = _losses(cells, odds), cells.is_marked | is_wrong
    saved = before - _losses(cells, predicted)
    # What was accepted as it stood can only be spoiled: to grow surer of it is no gain.
    return np.where(is_news[:, None], saved, np.minimum(saved, 0)).sum(axis=0) / before[is_news].sum()
