"""Views of generated and real pages as an ink mask shows them: worn, torn, and with marks that are no letters."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.letters.alphabet import HEIGHT, NO_LETTER, STEP
from napari_mtem.core.values.arrays import Array, Mask, square
from training.dice import Dice, blur
from training.letters.pages import PAGE_HEIGHT, SIDE, Page
from training.letters.real_pages import UNLABELLED, RealPage

VIEW = 128
HANDS = 2600  # pages with higher seeds are never trained on
_FINE = 2  # the mask is drawn this much larger than the network sees it
_REAL = 0.45  # the share of views that are of real pages
_STRIDE = _FINE * STEP

Sample = tuple[Array, Array]


def damaged(dice: Dice, written: Mask, height: float, fibres: float | None = None) -> tuple[Mask, Mask, Mask]:
    """Return the ink that is left of some writing, marks that only pass for ink, and the sheet.

    `fibres` is their turn, if it is a papyrus.
    """
    soft = blur(written.astype(np.float32), height * dice.between(0.025, 0.06))
    level = dice.between(0.3, 0.65) + dice.factor(0.02, 0.12) * dice.noise(height * dice.factor(0.04, 0.12))
    ink = soft > np.maximum(level + dice.between(0, 0.12) * dice.noise(height), 0.12)
    if dice.chance(0.65):  # flaked
        flakes = dice.noise(height * dice.factor(0.04, 0.18), 2.6) + 0.8 * dice.noise(height * dice.factor(0.6, 2))
        ink &= flakes > dice.between(-2.6, -0.5)
    if dice.chance(0.35):
        ink &= dice.texture(dice.pick({"cracks": 1, "gaps": 1}), height * dice.factor(0.015, 0.04)) < 0.4
    if dice.chance(0.12):  # the middle of the strokes is missed
        ink &= blur(ink.astype(np.float32), 0.07 * height) + 0.12 * dice.noise(height / 8) < dice.between(0.8, 1.1)
    sheet = np.ones_like(ink)
    if dice.chance(0.55):
        sheet = dice.noise(height * dice.factor(0.7, 3), 2.8) > dice.between(-2, 0.1)
    false = np.zeros_like(ink)
    if dice.chance(0.5):
        false |= dice.noise(height * dice.factor(0.04, 0.14)) + 0.5 * dice.noise(height) > dice.between(2.6, 3.6)
    if dice.chance(0.25):
        false |= (dice.texture("gaps", height * dice.factor(0.012, 0.025)) > 0.6) & (dice.noise(height) > 0.4)
    if dice.chance(0.25):  # the rim
        false |= (blur(sheet.astype(np.float32), 0.08 * height) < 0.85) & (dice.noise(height / 3) > 0.7)
    if fibres is not None:
        zoom, busy = height * dice.factor(0.006, 0.02), 0.6 * dice.noise(1.5 * height)
        along, across = (dice.texture("streaks", zoom, fibres + turn) for turn in (0, math.pi / 2))
        grain = dice.between(0.4, 0.9) * dice.noise(0.03 * height) + busy
        false |= np.maximum(along, across - dice.between(0, 1.5)) + grain > dice.between(1.9, 3.2)
        ink &= 0.6 * along + grain + dice.noise(height) > dice.between(-2.8, -0.3)
    return ink & sheet, false & sheet & ~ink, sheet


class _View(NamedTuple):
    """How a page lies in a view."""

    turn: float
    size: float
    is_legible: bool  # whether those are near enough to the right ones for the letters to be read
    matrix: Array  # from the page's (x, y, 1)

    def of(self, image: Array, method: int = cv2.INTER_NEAREST) -> Array:
        return cv2.warpAffine(image, self.matrix, (_FINE * VIEW,) * 2, flags=method)

    @property
    def height(self) -> float:
        """Return that of a letter, in the pixels in which the view is drawn."""
        return _FINE * HEIGHT * self.size


def _view_of(dice: Dice, centre: Array, stretch: float, slant: float = 0) -> _View:
    is_legible = dice.chance(0.78)
    turn = dice.random.normal(0, 0.07) if is_legible else dice.between(0, 2 * math.pi)
    size = dice.factor(0.78, 1.28) if is_legible else dice.factor(0.42, 2.6)
    turning = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
    linear = turning @ np.array([[stretch, slant], [0, 1]]) * (_FINE * HEIGHT * size / PAGE_HEIGHT)
    return _View(turn, size, is_legible, np.column_stack([linear, dice.side / 2 - linear @ centre]))


def _sample(view: _View, page: Page | RealPage, numbers: Array, ink: Mask, false: Mask, sheet: Mask) -> Sample:
    """Return the ink and the sheet, and the labels that `letters_loss` describes."""
    shrunk = (cv2.resize(each.astype(np.float32), (VIEW,) * 2, interpolation=3) for each in (ink | false, sheet))
    planes = np.stack(list(shrunk))
    picked = np.s_[_STRIDE // 2 :: _STRIDE, _STRIDE // 2 :: _STRIDE]
    own = np.where(numbers > 0, numbers, cv2.dilate(numbers, square(_STRIDE + 3)))[picked]
    is_known = own != UNLABELLED
    own = own * is_known
    weight = cv2.resize(planes[0], own.shape, interpolation=cv2.INTER_AREA) * is_known
    is_letter = (own > 0) & ~(false[picked] & (numbers[picked] == 0))
    places = np.indices(own.shape) * _STRIDE + (_STRIDE - 1) / 2
    linear, shift = view.matrix[:, :2], view.matrix[:, 2]
    columns, rows = (page.centres @ linear.T + shift).T
    middles = (np.column_stack([page.centres[:, 0], page.middles]) @ linear.T + shift)[:, 1]
    whole_view = -math.cos(view.turn), math.sin(view.turn), math.log2(view.size), view.is_legible
    labels = (
        np.where(is_letter, page.classes[own], NO_LETTER),
        *((np.array([rows, columns, middles])[:, own] - places[[0, 1, 0]]) / (_FINE * HEIGHT)),
        *(np.full(own.shape, each) for each in whole_view),
        weight,
    )
    return planes, np.stack(labels, dtype=np.float32)


def _generated_sample(dice: Dice, page: Page) -> Sample:
    view = _view_of(dice, dice.random.uniform(0.13, 0.87, 2) * SIDE, dice.factor(0.9, 1.1))
    numbers = view.of(page.numbers).astype(np.uint16)
    ink, false, sheet = damaged(dice, numbers > 0, view.height, view.turn if dice.chance(0.2) else None)
    return _sample(view, page, numbers, ink, false, sheet)


def _real_sample(dice: Dice, page: RealPage) -> Sample:
    """Return a view around a known letter, as if by a scribe with another slant and pen. Some are worn further."""
    centre = page.centres[int(dice.between(1, len(page.centres)))] + dice.random.uniform(-2, 2, 2) * PAGE_HEIGHT
    view = _view_of(dice, centre, dice.factor(0.8, 1.25), dice.random.normal(0, 0.1))
    sway = view.height * dice.between(0, 0.045)
    bends = [grid + dice.side / 2 + sway * dice.noise(0.4 * view.height) for grid in (dice.columns, dice.rows)]
    numbers, sheet = (cv2.remap(view.of(each), *bends, cv2.INTER_NEAREST) for each in (page.numbers, page.sheet))
    shares = cv2.remap(view.of(page.ink, cv2.INTER_LINEAR), *bends, cv2.INTER_LINEAR) / np.float32(255)
    if dice.chance(0.7):
        shares = blur(shares, view.height * dice.between(0.02, 0.05))
    ink = shares > np.maximum(dice.between(0.28, 0.68) + dice.between(0, 0.08) * dice.noise(view.height / 3), 0.15)
    false, sheet = np.zeros_like(ink), sheet > 0
    if dice.chance(0.3):
        ink, false, left = damaged(dice, ink, view.height)
        false &= sheet
        sheet &= left
    return _sample(view, page, numbers, ink, false, sheet)


class LetterViews:
    def __init__(self, generated: Sequence[Page], real: Sequence[RealPage]) -> None:
        self._generated = generated
        self._real = real
        # A long text is visited more often than a short one, but not in proportion, since scribes differ.
        sizes = np.array([len(page.classes) - 1 for page in real]) ** 0.75
        self._shares = sizes / sizes.sum()

    def sample(self, random: np.random.Generator) -> Sample:
        dice = Dice(random, _FINE * VIEW)
        if dice.chance(_REAL):
            return _real_sample(dice, self._real[random.choice(len(self._real), p=self._shares)])
        return _generated_sample(dice, self._generated[random.integers(len(self._generated))])
