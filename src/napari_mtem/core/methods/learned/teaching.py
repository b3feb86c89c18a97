"""Fitting a model to lessons. The untaught reading fills in wherever no lesson speaks."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.methods.learned.model import Form, Matrix, Model, Remembered
from napari_mtem.core.methods.learned.page import Page
from napari_mtem.core.values.arrays import Array, Box, in_threads, overlap, whole

UNSAID = -1
_MOST_PIXELS = 24_000
_REMEMBERED = 3000  # pixels of one picture; and of all together, five times that
_UNTAUGHT_TILES, _UNTAUGHT_SIDE, _UNTAUGHT_PIXELS = 40, 96, 6000
_UNTAUGHT_WEIGHT = 0.15
_MEMBERS, _HIDDEN = 3, 16
_STEPS, _BATCH, _RATE, _DECAY, _JITTER = 350, 256, 0.02, 0.02, 0.1


class Lesson(NamedTuple):
    """What the user has said of a box. Each pixel has 1, 0 or UNSAID."""

    box: Box
    sheet: Array
    ink: Array


def _drawn(rows: Array, most: int, random: np.random.Generator) -> Array:
    """Ink is rare, so it gets up to half of what is kept."""
    if len(rows) <= most:
        return rows
    is_ink = rows[:, -1] > 0.5
    weights = np.where(is_ink, max(np.mean(~is_ink) / max(is_ink.mean(), 1e-9), 1) ** 0.3, 1)
    return rows[random.choice(len(rows), most, replace=False, p=weights / weights.sum())]


def _lesson_rows(page: Page, lessons: list[Lesson], random: np.random.Generator) -> Array:
    def rows_of(lesson: Lesson) -> Array:
        said = (lesson.sheet != UNSAID) | (lesson.ink != UNSAID)
        rows = np.vstack([page.features(lesson.box)[:, said], lesson.sheet[said], lesson.ink[said]]).T
        return _drawn(rows.astype(np.float32), max(4 * _MOST_PIXELS // len(lessons), 300), np.random.default_rng(0))

    empty = np.zeros((0, page.form.features + 2), np.float32)
    return _drawn(np.concatenate([empty, *in_threads(rows_of, lessons)]), _MOST_PIXELS, random)


def _untaught_rows(page: Page, random: np.random.Generator) -> Array:
    def rows_at(corner: Array) -> Array:
        top, left = corner.tolist()
        box = overlap((slice(top, top + _UNTAUGHT_SIDE), slice(left, left + _UNTAUGHT_SIDE)), whole(page.shape))
        features = page.features(box or whole((1, 1)))[:, ::2, ::2].reshape(page.form.features, -1)
        return np.vstack([features, expit(features[-2:])]).T

    corners = random.integers(0, np.maximum(np.array(page.shape) - _UNTAUGHT_SIDE, 0) + 1, (_UNTAUGHT_TILES, 2))
    return _drawn(np.concatenate(in_threads(rows_at, corners)), _UNTAUGHT_PIXELS, random)


def _rounded(matrix: Array) -> Matrix:
    return tuple(map(tuple, matrix.astype(float).round(4).tolist()))


def _fit(form: Form, rows: Array, weights: Array, random: np.random.Generator, control: Control) -> Model:
    """A few small networks by Adam, side by side. Their mean is stored as one."""
    # Features are left at least this wide, or one that hardly varies here would be noise on the next leaf.
    mean, spread = rows[:, :-2].mean(axis=0), np.maximum(rows[:, :-2].std(axis=0), 0.01)
    inputs, wanted = (rows[:, :-2] - mean) / spread, rows[:, -2:]
    hidden = random.standard_normal((_MEMBERS, form.features + 1, _HIDDEN), np.float32) / form.features**0.5
    output = np.zeros((_MEMBERS, _HIDDEN + 1, 2), np.float32)
    moments = [np.zeros((2, *matrix.shape), np.float32) for matrix in (hidden, output)]
    batches = random.choice(len(rows), (_STEPS, _MEMBERS, _BATCH), p=weights / weights.sum())
    jitter = _JITTER * random.standard_normal((_BATCH + _STEPS, form.features), np.float32)
    ones = np.ones((_MEMBERS, _BATCH, 1), np.float32)
    for step, batch in enumerate(batches):
        control.check()
        seen = np.concatenate([inputs[batch] + jitter[step : step + _BATCH], ones], axis=2)
        units = np.concatenate([np.maximum(seen @ hidden, 0), ones], axis=2)
        error = (expit(units @ output) - wanted[batch]) * (wanted[batch] != UNSAID) / np.float32(_BATCH)
        blame = (error @ output.mT * (units > 0))[..., :-1]
        rate = _RATE * min((step + 1) / 10, 1 - step / _STEPS)
        for matrix, gradient, (pace, size) in zip(
            (hidden, output), (seen.mT @ blame, units.mT @ error), moments, strict=True
        ):
            pace += 0.1 * (gradient - pace)
            size += 0.02 * (gradient**2 - size)
            matrix -= rate * (pace / (np.sqrt(size / (1 - 0.98 ** (step + 1))) + 1e-6) + _DECAY * matrix)
    slopes = np.concatenate(hidden[:, :-1].mT) / spread
    biases = hidden[:, -1].ravel() - slopes @ mean
    joined = np.column_stack([np.concatenate(output[:, :-1]).T, output[:, -1].sum(axis=0)]) / _MEMBERS
    return Model(form=form, hidden=_rounded(np.column_stack([slopes, biases])), output=_rounded(joined))


def teach(
    page: Page, picture: str, lessons: list[Lesson], earlier: Iterable[Remembered], control: Control = UNWATCHED
) -> Model | None:
    """None if nothing has been taught. The same lessons give the same model."""
    random = np.random.default_rng(0)
    others = [remembered for remembered in earlier if remembered.picture != picture and remembered.rows]
    own = _lesson_rows(page, lessons, random)
    if not len(own) and not others:
        return None
    past = [np.array(remembered.rows, np.float32) for remembered in others]
    parts = [own, *past, _untaught_rows(page, random)]
    # This picture's lessons weigh as much as all earlier ones. The more is taught, the less the untaught counts.
    taught = len(own) + sum(map(len, past)) * 2
    shares = [1.0, *[1 / max(len(past), 1)] * len(past), _UNTAUGHT_WEIGHT * min(1, 4000 / taught)]
    weights = np.concatenate(
        [np.full(len(part), share / max(len(part), 1)) for part, share in zip(parts, shares, strict=True)]
    )
    model = _fit(page.form, np.concatenate(parts), weights, random, control)
    room = min(_REMEMBERED, 5 * _REMEMBERED // (len(past) + 1))
    names = [*(remembered.picture for remembered in others), picture]
    kept = (
        Remembered(picture=name, rows=_rounded(_drawn(rows, room, random)))
        for name, rows in zip(names, [*past, own], strict=True)
    )
    return model.model_copy(update={"lessons": tuple(remembered for remembered in kept if remembered.rows)})
