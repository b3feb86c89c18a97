"""Fitting an adjustment: it follows the lessons as far as it can without moving the anchors."""

from typing import NamedTuple

import numpy as np
import scipy

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.teaching.examples import UNSAID, Cells
from napari_mtem.core.methods.teaching.model import HIDDEN, Adjustment, Matrix
from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.threads import one_blas_thread

_ANCHORS_A_STEP, _LESSONS_A_STEP = 512, 256
_RATE, _DECAY, _JITTER = 0.025, 0.05, 0.05
_ACCEPTED = 0.4  # the weight of a cell that was merely accepted, beside a marked one
_AREA_OF_A_MARK = 20_000  # cells; a larger one counts as several
_ONE_SIDED = 0.02
_MOST_EARNED = 4  # times the usual trust
_NEWS = 0.35  # marks of one class count in full once the network disputes this share of them
_SAFE_CHANGE, _TWINS = 0.015, 0.15  # of the sheet or its ink; and the unlikeness below which more is allowed
_BATCH = 4096  # cells; a batch stays in the cache


class Trust(NamedTuple):
    """How far lessons count against the network."""

    each: float  # a marked cell outweighs at most this many unmarked ones
    # The disputed cells together outweigh at most this share of the picture's ink: for one mark, and for any number.
    a_mark: float
    in_all: float
    # They count only from this many marks on, and once their held-out gain is above this: for the sheet, for ink.
    fewest_marks: int
    least_gains: tuple[float, float]
    # If given, the first three hold for a gain that is this far above the least, and grow and shrink with that margin.
    usual_margin: float | None = None
    keeps_width: bool = False  # whether lessons are kept from thinning the strokes that remain

    def earned_by(self, gains: Array) -> "Trust":
        """Return the trust in lessons that have passed their trial with these gains."""
        if self.usual_margin is None:
            return self
        times = min(float(np.max(gains - self.least_gains)) / self.usual_margin, _MOST_EARNED)
        return self._replace(each=times * self.each, a_mark=times * self.a_mark, in_all=times * self.in_all)


class Weighed(NamedTuple):
    """One picture's anchors, or its lessons. Each has a wanted likelihood and a weight, for the sheet and for ink."""

    rows: Array
    wanted: Array
    weights: Array


class Layers:
    """An adjustment, ready to use."""

    def __init__(self, adjustment: Adjustment) -> None:
        self.hidden, self.output = (np.array(matrix, np.float32) for matrix in (adjustment.hidden, adjustment.output))

    def change(self, features: Array) -> Array:
        """Return the change to both log-odds, as 2 x cells, given features x cells."""
        change = np.empty((2, features.shape[1]), np.float32)
        for start in range(0, features.shape[1], _BATCH):
            units = self.hidden[:, :-1] @ features[:, start : start + _BATCH]
            change[:, start : start + _BATCH] = self.output @ np.maximum(units, -self.hidden[:, -1:], out=units)
        return change + self.output @ self.hidden[:, -1:]


def _is_one_sided(lessons: Cells, counts: Array) -> Mask:
    """Return, for the sheet and for ink, whether the marks are of one class. Those would only push its outline."""
    each_class = np.array([counts @ (lessons.said == answer) for answer in (0, 1)])
    return each_class.min(axis=0) < _ONE_SIDED * each_class.max(axis=0)


def _news(lessons: Cells) -> float:
    """Return how much each mark adds, from 0 to 1.

    Where one mostly agrees with the network, the rest is likely its rim.
    """
    marked = lessons.counts * lessons.is_marked
    return min(marked @ lessons.is_disputed / (_NEWS * marked.sum()), 1) if marked.any() else 1


def weighed(anchors: Cells, lessons: Cells, marks: int, trust: Trust, start: Adjustment | None) -> list[Weighed]:
    """Return the anchors and the lessons with their weights.

    Corrections lie on the worst errors, so they are no fair sample. The limits keep a few from ruling the rest.
    """
    held = scipy.special.expit(anchors.rows[:, :2] + (Layers(start).change(anchors.rows.T).T if start else 0))
    sheet = anchors.counts * held[:, 0]
    ink = max(sheet @ held[:, 1], 0.02 * sheet.sum(), 1)
    counts = lessons.counts * np.where(lessons.is_marked, 1, _ACCEPTED)
    allowed = ink * min(trust.a_mark * (marks + lessons.counts.sum() / _AREA_OF_A_MARK), trust.in_all)
    each = min(trust.each, allowed / (counts[lessons.is_disputed].sum() + 1))
    is_one_sided = _is_one_sided(lessons, counts)
    heed = (lessons.said != UNSAID) & ~(is_one_sided & lessons.is_on_outline)
    unsaid = max(1 - lessons.counts.sum() / anchors.counts.sum(), 0.1)
    weights = np.outer(each * counts, np.where(is_one_sided, _news(lessons), 1))
    return [
        Weighed(anchors.rows, held, np.column_stack([anchors.counts, sheet]) * unsaid**2),
        Weighed(lessons.rows, lessons.said, heed * np.maximum(weights, lessons.counts[:, None] * (1 - unsaid))),
    ]


def restrained(adjustment: Adjustment, anchors: Cells, unlikeness: float) -> Adjustment | None:
    """Return an adjustment weakened until it relabels little of another picture; the more alike that is, the more it
    may.
    """
    odds, change = anchors.rows[:, :2], Layers(adjustment).change(anchors.rows.T).T
    allowed = _SAFE_CHANGE * max(_TWINS / (unlikeness + 0.01), 1) ** 3

    def masks(odds: Array) -> Array:
        return np.stack([odds[:, 0] > 0, (odds > 0).all(axis=1)])

    before = masks(odds)
    for strength in (1, 0.7, 0.5, 0.35, 0.25, 0.15):
        if ((masks(odds + strength * change) != before) @ anchors.counts <= allowed * (before @ anchors.counts)).all():
            return adjustment.replace(output=_rounded(strength * np.array(adjustment.output)))
    return None


def _rounded(matrix: Array) -> Matrix:
    return tuple(map(tuple, matrix.astype(float).round(4).tolist()))


def fit(pictures: list[list[Weighed]], start: Adjustment | None, steps: int, control: Control) -> tuple[Matrix, Matrix]:
    """Return the hidden layer and the output, by Adam, from no change at all or from `start`.

    Equal inputs give equal ones.
    """
    random = np.random.default_rng(0)
    anchors, lessons = (Weighed(*map(np.concatenate, zip(*kind, strict=True))) for kind in zip(*pictures, strict=True))
    # Features are left at least this wide, or one that hardly varies here would be noise on the next leaf.
    mean, spread = anchors.rows.mean(axis=0), np.maximum(anchors.rows.std(axis=0), 0.02)
    rows = np.concatenate([anchors.rows, lessons.rows])
    inputs = np.column_stack([(rows - mean) / spread, np.ones(len(rows), np.float32)])
    odds, wanted = rows[:, :2].copy(), np.concatenate([anchors.wanted, lessons.wanted], dtype=np.float32)
    # Lessons are drawn by their weight, since the many that were merely accepted would crowd out the marks.
    chances = np.sqrt(lessons.weights.max(axis=1), dtype=float) + 1e-9
    chances /= chances.sum()
    shares = anchors.weights * len(anchors.rows) / _ANCHORS_A_STEP, lessons.weights / chances[:, None] / _LESSONS_A_STEP
    weights = (np.concatenate(shares) / sum(each.weights.sum() for each in (anchors, lessons))).astype(np.float32)
    batches = np.hstack(
        [
            random.integers(len(anchors.rows), size=(steps, _ANCHORS_A_STEP)),
            len(anchors.rows) + random.choice(len(chances), (steps, _LESSONS_A_STEP), p=chances),
        ]
    )
    hidden = random.standard_normal((inputs.shape[1], HIDDEN), np.float32) / np.float32(inputs.shape[1] ** 0.5)
    output = np.zeros((HIDDEN, 2), np.float32)
    if start is not None:
        begun = Layers(start)
        slopes, output = begun.hidden[:, :-1], begun.output.T.copy()
        hidden = np.vstack([(slopes * spread).T, begun.hidden[:, -1] + slopes @ mean])
    moments = [np.zeros((2, *matrix.shape), np.float32) for matrix in (hidden, output)]
    jitter = _JITTER * random.standard_normal((batches.shape[1] + steps, inputs.shape[1]), np.float32)
    with one_blas_thread():
        for step, batch in enumerate(batches):
            control.check()
            seen = inputs.take(batch, axis=0) + jitter[step : step + len(batch)]
            units = np.maximum(seen @ hidden, 0)
            error = scipy.special.expit(odds.take(batch, axis=0) + units @ output) - wanted.take(batch, axis=0)
            error *= weights.take(batch, axis=0)
            gradients = seen.T @ (error @ output.T * (units > 0)), units.T @ error
            rate = _RATE * min((step + 1) / 5, 1 - step / steps)
            for matrix, gradient, (first_moment, second_moment) in zip(
                (hidden, output), gradients, moments, strict=True
            ):
                first_moment += 0.15 * (gradient - first_moment)
                second_moment += 0.03 * (gradient**2 - second_moment)
                matrix -= rate * (
                    first_moment / (np.sqrt(second_moment / (1 - 0.97 ** (step + 1))) + 1e-7) + _DECAY * matrix
                )
    slopes = hidden[:-1].T / spread
    return _rounded(np.column_stack([slopes, hidden[-1] - slopes @ mean])), _rounded(output.T)
