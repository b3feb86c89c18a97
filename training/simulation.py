"""A simulated user who knows the ground truth, for measuring the clicks, the doubts and the review."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, depth, disc, relative, whole

_SMALLEST = 50


class Error(NamedTuple):
    box: Box
    pixels: Mask

    @property
    def innermost(self) -> tuple[int, int]:
        row, column = np.unravel_index(depth(self.pixels).argmax(), self.pixels.shape)
        return self.box[0].start + int(row), self.box[1].start + int(column)

    def distance_to(self, place: tuple[int, ...]) -> float:
        return float(np.hypot(*(np.argwhere(self.pixels) + [side.start for side in self.box] - place[:2]).T).min())


def visible_errors(labels: Array, truth: Array, box: Box | None = None) -> list[Error]:
    """Wrong patches that survive an opening by a 5-pixel disc and cover 50 pixels, the largest first.

    The rest is a pixel's disagreement along outlines. The arrays cover `box`.
    """
    box = box or whole(labels.shape)
    wrong = cv2.morphologyEx(as_bytes(labels != truth), cv2.MORPH_OPEN, disc(5))
    _, numbers, statistics, _ = cv2.connectedComponentsWithStats(wrong)
    errors = []
    for number in 1 + np.argsort(-statistics[1:, cv2.CC_STAT_AREA], kind="stable"):
        left, top, width, height, area = statistics[number].tolist()
        if area < _SMALLEST:
            break
        top, left = top + box[0].start, left + box[1].start
        part = slice(top, top + height), slice(left, left + width)
        errors.append(Error(part, numbers[relative(part, box)] == number))
    return errors


class Clicked(NamedTuple):
    place: tuple[int, int]
    gain: int  # fewer wrong pixels


def click_until_clear(work: Work, truth: Array, box: Box | None = None, most: int = 1000) -> Iterator[Clicked]:
    """Always on the innermost point of the largest visible error."""
    box = box or whole(truth.shape)
    labels = work.up_to_date().labels(box)
    for _ in range(most):
        errors = visible_errors(labels, truth[box], box)
        if not errors:
            return
        place = errors[0].innermost
        work.fix([place], int(truth[place]))
        before, labels = labels, work.up_to_date().labels(box)
        yield Clicked(place, int(np.count_nonzero(before != truth[box]) - np.count_nonzero(labels != truth[box])))
