"""Views of generated pages as an ink mask would show them: worn, torn, and with marks that are no letters."""

import math
from functools import cache

import cv2
import numpy as np

from napari_mtem.core.letters.alphabet import HEIGHT, NO_LETTER, STEP
from napari_mtem.core.values.arrays import Array, Mask, square
from training.dice import Dice, blur
from training.letters.pages import PAGE_HEIGHT, SIDE, Page, page

VIEW = 128
HANDS = 2600  # pages with higher seeds are never trained on
_FINE = 2  # the mask is drawn this much larger than the network sees it
_page = cache(page)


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


def _placing(dice: Dice) -> tuple[float, float, bool]:
    """Return a turn, a size, and whether they are near enough to the right ones for the letters to be read."""
    if dice.chance(0.76):
        return dice.random.normal(0, 0.07), dice.factor(0.78, 1.28), True
    return dice.between(0, 2 * math.pi), dice.factor(0.42, 2.6), False


def sample(random: np.random.Generator) -> tuple[Array, Array]:
    """Return the ink and the sheet, and the labels that `letters_loss` describes."""
    dice = Dice(random, _FINE * VIEW)
    written: Page = _page(int(random.integers(HANDS)))
    turn, size, is_legible = _placing(dice)
    height, (cos, sin) = _FINE * HEIGHT * size, (math.cos(turn), math.sin(turn))
    linear = np.array([[cos, -sin], [sin, cos]]) * (height / PAGE_HEIGHT) @ np.diag([dice.factor(0.9, 1.1), 1])
    shift = dice.side / 2 - linear @ (random.uniform(0.13, 0.87, 2) * SIDE)
    numbers = cv2.warpAffine(written.numbers, np.column_stack([linear, shift]), (dice.side,) * 2, flags=0)
    ink, false, sheet = damaged(dice, numbers > 0, height, turn if dice.chance(0.2) else None)
    planes = [cv2.resize(each.astype(np.float32), (VIEW,) * 2, interpolation=3) for each in (ink | false, sheet)]

    stride = _FINE * STEP
    picked = np.s_[stride // 2 :: stride, stride // 2 :: stride]
    own = np.where(numbers > 0, numbers, cv2.dilate(numbers, square(stride + 3)))[picked]
    weight = cv2.resize(planes[0], own.shape, interpolation=cv2.INTER_AREA)
    is_letter = (own > 0) & ~(false[picked] & (numbers[picked] == 0))
    places = np.indices(own.shape) * stride + (stride - 1) / 2
    columns, rows = (written.centres @ linear.T + shift).T
    middles = (np.column_stack([written.centres[:, 0], written.middles]) @ linear.T + shift)[:, 1]
    labels = (
        np.where(is_letter, written.classes[own], NO_LETTER),
        *((np.array([rows, columns, middles])[:, own] - places[[0, 1, 0]]) / (_FINE * HEIGHT)),
        *(np.full(own.shape, each) for each in (-cos, sin, math.log2(size), is_legible)),
        weight,
    )
    return np.stack(planes), np.stack(labels, dtype=np.float32)
