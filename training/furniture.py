"""What else is photographed with fragments, as a thumbnail shows it: rulers, labels, cards and the film's edge."""

import math

import numpy as np

from napari_mtem.core.values.arrays import Array
from training.dice import Dice, blur, ramp
from training.scenes import Scene
from training.writing import writing


class _Card:
    """A rectangle, mostly near upright. `along` and `across` run from its middle."""

    def __init__(self, dice: Dice, length: float, width: float, reach: float = 0.45) -> None:
        self.turn = dice.pick({0: 2, math.pi / 2: 1}) + dice.between(-1, 1) * (0.7 if dice.chance(0.2) else 0.03)
        self.along, self.across = (
            dice.slope(self.turn + each) + dice.between(-reach, reach) * dice.side for each in (0, math.pi / 2)
        )
        self.length, self.width = length, width

    def shape(self, inset: Array | float = 0) -> Array:
        inside = np.minimum(self.length / 2 - np.abs(self.along), self.width / 2 - np.abs(self.across))
        return ramp(inside - inset, 0, 1)


def _lay(dice: Dice, scene: Scene, shape: Array, light: Array | float, is_under: bool = False) -> None:
    if is_under:
        shape = shape * (1 - scene.sheet)
    cast = blur(np.roll(shape, dice.random.integers(-2, 3, 2), (0, 1)), 1)
    scene.light = scene.light * (1 - dice.between(0, 0.35) * cast * (1 - scene.sheet))
    scene.cover(shape, light)
    scene.furniture = np.maximum(scene.furniture, shape)


def close_up(dice: Dice, ground: Array) -> Array:
    """The edges of cards, tape and labels on a mount, at the reading network's scale."""
    for _ in range(dice.pick({1: 2, 2: 1})):
        width = dice.factor(25, 400)
        card = _Card(dice, width * dice.factor(1, 6), width, reach=0.7)
        shape = card.shape(dice.clouds(4) * dice.factor(0.1, 1))
        light = ground * dice.between(0.9, 1.2) * np.exp(dice.clouds(5) * dice.factor(0.003, 0.03))
        if dice.chance(0.5):
            text = writing(dice, dice.pick({"cursive": 1, "print": 1}), dice.factor(3, 12), -card.turn)
            light = light * (1 - blur(text * card.shape(8), 1) * dice.between(0.15, 0.9))
        cast = blur(np.roll(shape, dice.random.integers(-6, 7, 2), (0, 1)), dice.factor(1, 8))
        ground = ground * (1 - cast * dice.factor(0.03, 0.6))
        ground = ground + blur(shape, dice.factor(0.6, 2.4)) * (light - ground)
    return ground


def label(dice: Dice, scene: Scene, white: float = 1, is_under: bool = False) -> None:
    width = dice.factor(10, 80) if scene.is_on_stone else dice.factor(5, 40)
    card = _Card(dice, width * dice.factor(1, 5), width)
    text = writing(dice, dice.pick({"cursive": 2, "print": 1, "loops": 1}), width * dice.factor(0.02, 0.07), -card.turn)
    if dice.chance(0.4):  # a word or two, in large letters
        text = writing(dice, "print", width * dice.factor(0.05, 0.12), -card.turn)
    marks = text * card.shape(0.15 * width) * (not is_under or dice.chance(0.5))
    if dice.chance(0.2):
        marks = np.maximum(marks, card.shape(0.1 * width) - card.shape(0.1 * width + 1))
    shape = card.shape(dice.noise(1) * dice.factor(0.05, 0.3))
    if scene.is_on_stone and dice.chance(0.4):  # pale letters on dark tape
        _lay(dice, scene, shape, scene.black * dice.between(0.9, 1.5) + marks * dice.between(0.3, 0.8))
    else:
        white *= dice.between(0.4, 1.2) if scene.is_on_stone else 1
        _lay(dice, scene, shape, white * (1 - marks * dice.between(0.15, 0.95)), is_under)


def holder(dice: Dice, scene: Scene) -> None:
    """On stone: a dark label in a clear or pale strip, which stands out at its ends."""
    width = dice.factor(8, 30)
    card = _Card(dice, width * dice.factor(2.5, 6), width)
    text = writing(dice, "print", width * dice.factor(0.04, 0.08), -card.turn) * card.shape(0.25 * width)
    tape = ramp(np.abs(card.along + dice.between(-0.2, 0.2) * card.length), card.length * dice.between(0.3, 0.45), -1)
    pale = dice.between(0.45, 1.1) * np.exp(dice.clouds(3) * dice.factor(0.01, 0.1))
    dark = scene.black * dice.between(0.9, 1.5) + text * dice.between(0.3, 0.8)
    _lay(dice, scene, card.shape(dice.noise(1) * 0.2), pale + tape * card.shape(dice.between(0, 2)) * (dark - pale))


def ruler(dice: Dice, scene: Scene, white: float = 1) -> None:
    length = dice.factor(50, 260)
    card = _Card(dice, length, length / dice.between(5, 13))
    unit = length / dice.pick({6: 3, 11: 1, 20: 1})
    across = card.across / card.width + dice.between(-0.3, 0.3)
    blocks = ramp(np.sin(card.along * (math.pi / unit)), 0, 3 / unit) * (np.abs(across) < dice.between(0.08, 0.25))
    ticks = ramp(np.cos(card.along * (2 * math.pi / unit)), 0.93, 0.2) * (np.abs(across) < 0.3)
    digits = writing(dice, "print", max(card.width * 0.05, 0.4), -card.turn) * (np.abs(across) > 0.2)
    if dice.chance(0.3):  # fine ticks along one side
        ticks = ramp(np.cos(card.along * (6.28 / dice.factor(3, 12))), 0.8, 0.3) * (card.across < 0)
        blocks, digits = blocks * dice.chance(0.3), digits * dice.chance(0.5)
    marks = np.maximum(np.maximum(blocks * dice.chance(0.8), ticks), digits * (np.cos(card.along * 6.28 / unit) > 0))
    _lay(dice, scene, card.shape(), white * (1 - blur(marks, 0.5) * card.shape(1) * dice.between(0.6, 0.95)))


def colour_bar(dice: Dice, scene: Scene) -> None:
    width, count = dice.factor(14, 70), int(dice.between(5, 13))
    card = _Card(dice, width * count * dice.between(0.45, 0.9), width)
    place = card.along / card.length * count + count / 2
    shades = dice.random.uniform(0.15, 1.4, (len(scene.light), count)).astype(np.float32)
    patches = card.shape(width * dice.between(0.03, 0.2)) * (place % 1 > dice.between(0, 0.25))
    ground = dice.between(0.2, 0.6)
    patch = place.astype(int) + (card.across > 0) * 3 * dice.chance(0.4)  # in one row or in two
    _lay(dice, scene, card.shape(), ground + patches * (shades[:, patch % count] - ground))


def border(dice: Dice, scene: Scene, white: float, is_furniture: bool = True) -> None:
    """Beyond the mount's edge: a pale margin, and then black film with white writing on it."""
    beyond, lean = dice.flat(-999), dice.between(-0.03, 0.03)
    for quarter in range(4):
        if dice.chance(0.55):
            edge = dice.slope(lean + quarter * math.pi / 2) - dice.between(0.2, 0.48) * dice.side
            beyond = np.maximum(beyond, edge)
    beyond += dice.noise(8) * dice.between(0, 0.4)
    margin = dice.factor(1, 30) * dice.chance(0.6)
    pale = white * dice.between(0.9, 1.15) * (1 - dice.between(0, 0.7) * np.exp(-np.abs(beyond) / dice.factor(0.5, 3)))
    scene.cover(ramp(beyond, 0, 1), pale)
    text = writing(dice, "cursive", dice.factor(0.5, 1.8), dice.pick({0: 1, math.pi / 2: 1})) * (beyond > margin + 3)
    text *= ramp(dice.noise(20), 0.7, 0.1) * dice.factor(0.15, 0.9) * is_furniture
    lines = np.exp(-np.abs(beyond - margin - dice.between(3, 20))) * dice.factor(0.01, 0.4)
    if is_furniture or dice.chance(0.7):
        scene.cover(ramp(beyond, margin, dice.factor(1, 5)), white * (dice.factor(0.01, 0.2) + text + lines))
    scene.furniture = np.maximum(scene.furniture, ramp(beyond, 0, 1))


def surround(dice: Dice, scene: Scene, bands: Array) -> Array:
    """Return a finished picture as a program shows it: turned, with blank corners, or amid a page or a window."""
    lean = dice.between(-0.8, 0.8) if dice.chance(0.5) else 0
    sides = (dice.slope(lean + quarter * math.pi / 2) - dice.between(0.2, 0.6) * dice.side for quarter in range(4))
    beyond = np.max(list(sides), axis=0)
    white = float(bands.max()) * dice.factor(1, 2.5 if scene.is_on_stone else 1.3)
    blank = white * dice.pick({1: 7, dice.between(0.15, 1): 2, 0: 1.5}) + dice.flat()
    if not lean and dice.chance(0.5):  # a caption, menus and bars
        bar = ramp(dice.slope(dice.pick({0: 1, math.pi / 2: 3})), dice.between(-0.5, 0.5) * dice.side, 1)
        blank += bar * dice.between(0, 0.7) * (white * dice.between(0.1, 1) - blank)
        text = writing(dice, "print", dice.factor(0.4, 1.5), 0) * ramp(dice.noise(25), 0.5, 0.1) * (beyond > 4)
        blank += text * (white * (blank < white / 2) - blank)
    outside = ramp(beyond, 0, 1)
    scene.sheet, scene.furniture = scene.sheet * (1 - outside), np.maximum(scene.furniture, outside)
    scene.sheet_known, scene.furniture_known = (
        np.maximum(k, outside) for k in (scene.sheet_known, scene.furniture_known)
    )
    return bands + outside * (blank - bands)
