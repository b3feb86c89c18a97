"""The cells that an adjustment is fitted to: the user's lessons, and anchors that hold the rest as it was read."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.teaching.features import DARKNESS, INK, INK_NEARBY, SHEET, SHEET_NEARBY, Features
from napari_mtem.core.values.arrays import Array, Box, Mask, around, dilate, grow, overlap, relative, size_of
from napari_mtem.core.values.threads import in_threads

UNSAID = -1
_ANCHORS, _ANCHOR_TILES, _ANCHOR_SIDE = 20_000, 110, 96
_OF_A_LESSON = 300  # cells
_FAIRLY_SURE, _RIM = 2.0, 0.7  # log-odds; and how far from half and half the sheet and the ground are nearby
_MARKS_APART = 8  # pixels
_LONGEST_MARK = 256  # pixels; of a longer one, each square of half this side counts as a mark


class Lesson(NamedTuple):
    """What the user has said of a box. Each pixel has 1, 0 or UNSAID."""

    box: Box
    sheet: Array
    ink: Array
    is_marked: Mask  # and not merely accepted as it stood


class Cells(NamedTuple):
    rows: Array  # their features
    counts: Array  # how many cells of the picture each stands for
    said: Array  # of the sheet and of ink
    is_marked: Mask
    is_on_outline: Mask  # for the sheet and for ink: at the sheet's rim, or next to what is surely as was said
    places: Array  # the row and column of each in the picture; of lessons only

    @classmethod
    def joined(cls, parts: list["Cells"]) -> "Cells":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def chosen(self, where: Mask) -> "Cells":
        return Cells(*(column[where] for column in self))

    @property
    def is_disputed(self) -> Mask:
        """Return where the network disagrees with the lesson."""
        return ((self.said != UNSAID) & (self.said != (self.rows[:, :2] > 0))).any(axis=1)


def _drawn(worth: Array, most: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Return indices, drawn evenly along their summed worth, and how many each stands for."""
    total = np.cumsum(worth, dtype=float)
    picked, times = np.unique(
        np.searchsorted(total, (np.arange(most) + random.random()) * (total[-1] / most)), return_counts=True
    )
    return picked, (times * (total[-1] / most) / worth[picked]).astype(np.float32)


def _worth(found: Array) -> Array:
    """Return how much each cell is worth sampling.

    Rims, ink and whatever is dark are rare, and are where a lesson can do harm.
    """
    like_ink = np.minimum(found[INK_NEARBY] + 1, 0.3) + found[DARKNESS].clip(0, 0.5) + (np.abs(found[INK]) < 2)
    return 0.04 + (found[SHEET] > 0) * (0.04 + like_ink) + 0.6 * (1 - np.abs(found[SHEET_NEARBY]))


def anchors_of(features: Features, control: Control) -> Cells:
    tiles, random = features.tiles(_ANCHOR_SIDE), np.random.default_rng(0)

    def tile_worth(tile: Box) -> float:
        sheet, ink = (odds[tile][::4, ::4] > -2 for odds in features.odds)
        return 0.1 + 0.3 * sheet.any() + (sheet & ink).any() + (sheet.any() and not sheet.all())

    chosen, shares = np.arange(len(tiles)), np.ones(len(tiles), np.float32)
    if len(tiles) > _ANCHOR_TILES:
        chosen, shares = _drawn(np.array([tile_worth(tile) for tile in tiles]), _ANCHOR_TILES, random)

    def sample(number: int) -> tuple[Array, Array]:
        control.check()
        tile = tiles[chosen[number]]
        found = features.of(tile)[:, features.is_open[tile]]
        picked, counts = _drawn(_worth(found), 4 * _ANCHORS // len(chosen), np.random.default_rng(number))
        return found[:, picked].T, counts * shares[number]

    rows, counts = map(np.concatenate, zip(*in_threads(sample, range(len(chosen))), strict=True))
    picked, times = _drawn(_worth(rows.T) * counts, _ANCHORS, random)
    unsaid = np.full((len(picked), 2), UNSAID, np.int8)
    return Cells(rows[picked], counts[picked] * times, unsaid, np.zeros(len(picked), bool), unsaid > 0, unsaid * 0)


def cells_of(features: Features, lesson: Lesson) -> Cells | None:
    """Return the cells of a lesson, or None if it lies where the network does not look."""
    if (box := overlap(lesson.box, features.box)) is None:
        return None
    part, cells = relative(box, lesson.box), features.cells_of(box)
    said = np.stack([lesson.sheet[part], lesson.ink[part]], axis=-1)
    places = np.nonzero((said != UNSAID).any(axis=-1))
    corner = relative(box, features.pixels_of(cells))
    rows, columns = ((at + side.start) // features.step for at, side in zip(places, corner, strict=True))
    is_open = features.is_open[cells][rows, columns]
    if not is_open.any():
        return None
    found = features.of(cells)[:, rows[is_open], columns[is_open]]
    said = said[places][is_open]
    said[said[:, 0] == 0, 1] = UNSAID  # a hole is as dark as ink, and says nothing of it
    seen = grow(cells, 1, features.shape)
    kept, is_on_outline = relative(cells, seen), np.empty(said.shape, bool)
    for index, odds in enumerate(features.odds):
        no, yes = (dilate(sign * odds[seen] > _FAIRLY_SURE, 1)[kept][rows, columns][is_open] for sign in (-1, 1))
        is_on_outline[:, index] = np.where(said[:, index], yes, no) | (np.abs(found[SHEET_NEARBY]) < _RIM)
    in_picture = np.column_stack(places)[is_open] + [side.start for side in box]
    every = Cells(found.T, np.ones(len(said)), said, lesson.is_marked[part][places][is_open], is_on_outline, in_picture)
    worth = _worth(found) + every.is_marked + 3 * every.is_disputed
    picked, counts = _drawn(worth, _OF_A_LESSON, np.random.default_rng(0))
    return every.chosen(picked)._replace(counts=counts / features.step**2)


def number_marks(lessons: list[Lesson], places: Array) -> tuple[Array, Array]:
    """Return for each marked (row, column) the number of its mark, and that of the part of it that it lies in."""
    step, box = _MARKS_APART, around(lesson.box for lesson in lessons)
    assert box is not None
    marked = np.zeros([side // step + 1 for side in size_of(box)], np.uint8)
    for lesson in lessons:
        pixels, corner = np.nonzero(lesson.is_marked), relative(lesson.box, box)
        marked[tuple((at + side.start) // step for at, side in zip(pixels, corner, strict=True))] = 1
    _, numbers, statistics, _ = cv2.connectedComponentsWithStats(marked)
    marks = numbers[*((places - [side.start for side in box]) // step).T]
    is_long = (step * statistics[marks, 2:4].max(axis=1) > _LONGEST_MARK) | (marks == 0)
    squares = places // (_LONGEST_MARK // 2) * is_long[:, None]
    return marks, np.unique(np.column_stack([marks, squares]), axis=0, return_inverse=True)[1].ravel()
