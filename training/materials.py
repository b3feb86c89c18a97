"""What scenes are made of. Each gives channels x height x width, as bright as a display would show it.

`unit` is the size of things: 1 at about 600 pixels an inch.
"""

import math

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, square
from training.dice import Dice, blur, ramp


def _brown(dice: Dice, depth: float) -> Array:
    """How much more of each channel a brown thing takes away."""
    return dice.colour(1, 1 + depth * dice.between(0.2, 0.7), 1 + depth * dice.between(0.8, 1.5))


def _stains(dice: Dice, unit: float, strength: float) -> Array:
    """In log brightness: soft blotches, a tide mark, and specks."""
    dark = dice.clouds(dice.factor(15, 80) * unit) * (strength * dice.factor(0.015, 0.16))
    if dice.chance(0.45):
        field, level = dice.noise(dice.factor(12, 60) * unit, 2.4), dice.between(0.2, 1.8)
        patch = ramp(field, level, dice.factor(0.08, 1.8))
        if dice.chance(0.35):
            patch = patch * (1 - dice.between(0.2, 0.7) * ramp(field, level + 0.4, 0.6))
        dark += patch * (strength * dice.factor(0.08, 0.75))
    if dice.chance(0.4):
        specks = ramp(dice.noise(dice.factor(1, 5) * unit), dice.between(2.6, 3.6), dice.between(1, 2.2))
        dark += specks * (strength * dice.factor(0.1, 0.7))
    return dark


def _grain(dice: Dice, unit: float, most: float) -> Array:
    coarse = dice.clouds(dice.factor(1.5, 8) * unit) * dice.factor(most / 12, most)
    return coarse + dice.noise(dice.factor(0.5, 1.6) * max(unit, 0.7)) * dice.factor(most / 15, most * 0.7)


def _tint(dice: Dice, is_infrared: bool) -> Array:
    if is_infrared:  # in blue, skin is hardly brighter than stone
        return dice.colour(1, 0.5, dice.between(0.28, 0.55))
    middle = dice.between(0.5, 0.93)
    return dice.colour(1, middle, middle ** dice.between(1.6, 3))


def skin(dice: Dice, unit: float, is_infrared: bool = False) -> Array:
    dark = _grain(dice, unit, 0.075) + _stains(dice, unit, 0.85)
    if dice.chance(0.55):
        creased = ramp(dice.noise(50 * unit), dice.between(-1.5, 1), 2)
        dark += dice.texture("creases", max(dice.factor(0.6, 2) * unit, 0.4)) * creased * dice.factor(0.015, 0.13)
    if dice.chance(0.2):
        dark += dice.texture("streaks", max(unit, 0.5)) * dice.factor(0.01, 0.05)
    return _tint(dice, is_infrared) * np.exp(-dark * _brown(dice, 0.2))


def papyrus(dice: Dice, unit: float, turn: float, is_infrared: bool = False) -> Array:
    zoom = max(dice.factor(0.6, 1.8) * unit, 0.45)
    along, across = (dice.texture("streaks", zoom, turn + each) for each in (0, math.pi / 2))
    dark = along * dice.factor(0.025, 0.13) + across * dice.factor(0.008, 0.06) + _grain(dice, unit, 0.06)
    dark += ramp(along if dice.chance(0.7) else across, 2.4, 1.2) * dice.factor(0.05, 0.5) + _stains(dice, unit, 0.5)
    return _tint(dice, is_infrared) * np.exp(-dark * _brown(dice, 0.25))


def paper(dice: Dice, unit: float) -> Array:
    dark = _grain(dice, unit, 0.09 if dice.chance(0.2) else 0.025) + _stains(dice, 1.3 * unit, dice.factor(0.3, 1.5))
    if dice.chance(0.15):
        dark += dice.texture(dice.pick({"streaks": 1, "fibres": 1, "creases": 1}), 1) * dice.factor(0.01, 0.07)
    if dice.chance(0.15):  # faint ruling, or laid lines
        lines = np.cos(dice.slope(dice.pick({0: 1, math.pi / 2: 3})) * (6.3 / dice.factor(5, 90)))
        dark += ramp(lines, 0.95, 0.12) * dice.factor(0.015, 0.09)
    if dice.chance(0.2):  # a fold, or the edge of a slip or of a shadow
        place = dice.slope(dice.pick({0: 1, math.pi / 2: 1}) + dice.between(-0.1, 0.1)) + 1.5 * dice.clouds(12)
        place += dice.between(-0.4, 0.4) * dice.side
        fading = np.exp(-np.abs(place) / dice.factor(3, 300)) * ramp(place, 0, dice.factor(1, 12))
        dark += fading * dice.factor(0.06, 0.5)
    yellow = dice.factor(0.02, 0.6)
    tint = dice.colour(dice.factor(0.7, 1) if dice.chance(0.12) else 1, 1 - dice.between(0.1, 0.5) * yellow, 1 - yellow)
    return tint * np.exp(-dark * _brown(dice, dice.between(0, 0.9)))


def cracked(dice: Dice, sheet: Array, unit: float) -> Array:
    """With hairlines, and the dark gaps of seams and folds, which are shaded on one side. Neither is ink."""
    if dice.chance(0.4):
        lines = dice.texture("cracks", max(dice.factor(0.6, 1.5) * unit, 0.5))
        sheet = sheet * (1 - lines * dice.between(0.2, 0.8) * min(2 * unit, 1))
    if dice.chance(0.17) and unit > 0.3:
        gaps = dice.texture("gaps", dice.factor(0.5, 1.2) * unit) * ramp(dice.noise(30 * unit), -0.3, 1.5)
        beside = np.roll(gaps, dice.random.integers(-4, 5, 2), (0, 1))
        relief = dice.between(0.2, 0.7) * blur(beside, dice.between(2, 5) * unit) - 0.25 * blur(gaps, 3 * unit)
        sheet = sheet * ((1 - relief) * (1 - blur(gaps, 0.7) * dice.between(0.35, 0.75)))
    return sheet


def blotched(dice: Dice, unit: float) -> Array:
    """What is left of the light where damp has spotted the skin: a dark cloud, which breaks up into blots."""
    cloud = ramp(dice.noise(dice.factor(18, 50) * unit), dice.between(-0.5, 1), 2)
    blots = ramp(dice.noise(dice.factor(2.5, 9) * unit, 2.4) + 2 * cloud, dice.between(1.6, 2.6), dice.factor(0.5, 2))
    return np.exp(-cloud * dice.between(0.05, 0.45) - blots * cloud * dice.between(0.15, 0.55))


def stone(dice: Dice, unit: float) -> Array:
    grain = np.exp(_grain(dice, unit, 0.05) + dice.noise(60) * dice.factor(0.01, 0.08))
    dust = ramp(dice.noise(1.2 * max(unit, 0.6)), 4, 1) * dice.between(0, 2)
    return dice.colour(1, dice.between(0.92, 1.05), dice.between(0.85, 1.08)) * (grain + dust)


def tissue(dice: Dice, unit: float) -> Array:
    """How much of the light its fibres send back, about 1."""
    zoom = dice.factor(0.5, 1.1) * unit
    fibres = blur(dice.texture("fibres", max(zoom, 0.5)), 0.55) * (dice.factor(0.09, 0.3) * min(2.2 * zoom, 1))
    return np.maximum(1 + fibres + dice.clouds(5 * unit) * dice.between(0.02, 0.09), 0.2)


def mount(dice: Dice, unit: float, is_grainy: bool) -> Array:
    dark = dice.noise(dice.factor(40, 120)) * dice.factor(0.004, 0.04)
    dark += dice.noise(dice.factor(0.5, 1.4)) * (dice.factor(0.02, 0.1) if is_grainy else dice.factor(0.001, 0.012))
    if is_grainy:
        dark = dark * min(0.3 + 1.5 * unit, 1) + dice.clouds(3) * dice.factor(0.004, 0.025)
    if dice.chance(0.35):
        dark += ramp(dice.noise(dice.factor(0.8, 2.5)), 3.8, 1.5) * dice.factor(0.1, 0.7)
    if dice.chance(0.15):
        dark += dice.texture("cracks", 2) * dice.factor(0.02, 0.12)
    if dice.chance(
        0.35 if is_grainy else 0.05
    ):  # glue and old tape leave stains, which have the mount's grain and cast no shadow
        field = dice.noise(dice.factor(10, 40) * min(unit, 1), 2.6)
        dark += ramp(field, dice.between(1, 2.6), dice.factor(0.1, 0.8)) * dice.factor(0.06, 0.45)
    tint = dice.colour(*(dice.between(0.75, 1) for _ in range(3))) if dice.chance(0.35) else dice.colour(1, 0.98, 0.93)
    return tint * np.exp(-dark)


def ink_colour(dice: Dice) -> Array:
    """How much of each channel it takes away, at the most 1."""
    kind = dice.pick({"black": 6, "brown": 3, "red": 1.2, "blue": 0.7})
    if len(dice.channels) == 1 or kind == "black":
        return dice.colour(1, 1, 1)
    if kind == "red" and len(dice.channels) == 3:
        return dice.colour(dice.between(0.1, 0.4), 1, 1)
    return (
        dice.colour(1, 0.9, dice.between(0.5, 0.8)) if kind == "blue" else dice.colour(dice.between(0.6, 0.9), 0.9, 1)
    )


def worn(dice: Dice, cover: Array, stroke: float, wear: float, edge: float) -> tuple[Array, Array]:
    """How dark the ink lies, and where a reader would see ink: grey and mottled ink counts, and lost flakes do not.

    A stroke ends where it has faded to `edge` of its own darkness.
    """
    if dice.chance(0.55 * wear):
        flakes = dice.noise(stroke * dice.factor(0.15, 0.7), 2.6) + 0.9 * dice.noise(4 * stroke)
        kept = ramp(flakes, dice.between(-2, 0.3), dice.factor(0.15, 0.8))
        ghost, cover = cover * (1 - kept) * dice.between(0, 0.22), cover * kept
    else:
        ghost = dice.flat()
    soft = blur(cover, max(stroke * dice.factor(0.04, 0.17), dice.between(0.4, 0.9)))
    peak = cv2.dilate(soft, square(5))
    seen = ramp(soft / np.maximum(peak, edge), edge, 0.3)
    body = 1 - dice.between(0, 0.45) * ramp(dice.noise(stroke * dice.factor(1.5, 7)), 0.3, 2.5)
    if dice.chance(0.35 + 0.4 * wear):
        mottle = dice.noise(stroke * dice.factor(0.1, 0.5), dice.pick({0: 1, 2.0: 1}))
        body *= 1 - dice.between(0.1, 0.35 + 0.3 * wear) * ramp(mottle, 0.3, 2.6)
    if dice.chance(0.3 * wear**2):  # rubbed, so that the grain of the sheet shows in it
        rubbed = ramp(dice.noise(stroke * dice.factor(0.7, 4)), dice.between(-0.8, 0.8), 1.5)
        body *= 1 - rubbed * dice.between(0.25, 0.65) * ramp(dice.noise(dice.factor(0.7, 1.8), 2.6), 0.2, 2)
    if dice.chance(0.2):  # it has pooled at the rims
        body *= 1 - dice.between(0.1, 0.45) * ramp(blur(cover, 0.3 * stroke), 0.8, 0.4)
    if dice.chance(0.35):  # or seeped into the sheet
        ghost += blur(cover, stroke * dice.factor(0.3, 1.2)) * dice.between(0.05, 0.35)
    return np.minimum(soft * body + blur(ghost, 1) * (1 - soft), 1), seen
