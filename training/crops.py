"""Random crops of real pictures, changed as other fragments would differ."""

import math

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array
from training import materials, scenes
from training.dice import Dice, blur, ramp
from training.scenes import Scene
from training.sources import Source


class Crops:
    def __init__(self, sources: list[Source]) -> None:
        self._sources = sources
        # A large fragment is visited more often than a small one, but not in proportion.
        kinds = {kind for source in sources for kind in source.places}
        self._shares = {k: {n: len(s.places[k]) ** 0.35 for n, s in enumerate(sources) if k in s.places} for k in kinds}

    def has(self, kind: str) -> bool:
        return kind in self._shares

    def of(self, dice: Dice, kind: str, unit: float) -> Scene:
        """Bare parchment is near 1. A source with no blue band gives one channel, whatever the dice have."""
        source = self._sources[dice.pick(self._shares[kind])]
        places, side = source.places[kind], dice.side
        centre = places[int(dice.between(0, len(places)))][::-1] + dice.random.integers(-56, 57, 2) / min(unit, 1)
        zoom, stretch = unit * source.zoom, dice.factor(0.87, 1.15)
        turn = dice.between(0, 2 * math.pi)
        if unit == 1:  # with the camera's own grain
            turn, stretch = math.pi / 2 * int(turn), 1
        halvings = min(max(round(-math.log2(zoom) - 0.25), 0), len(source.sizes) - 1)
        light, labels = source.sizes[halvings]
        mirror = np.diag([stretch * dice.pick({-1: 1, 1: 1}), 1 / stretch])
        linear = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]) @ mirror
        linear /= zoom * 2**halvings
        centre = np.rint(np.clip(centre / source.zoom / 2**halvings, 0, np.array(labels.shape[1::-1]) - 1))
        matrix = np.column_stack([linear, centre - linear @ (side // 2, side // 2)])

        def warped(image: Array, method: int) -> Array:
            flags = method | cv2.WARP_INVERSE_MAP
            return cv2.warpAffine(image, matrix, (side, side), flags=flags, borderMode=cv2.BORDER_REFLECT_101)

        bands = np.stack([warped(band, cv2.INTER_CUBIC) for band in light[: len(dice.channels)]]) / source.parchment
        sheet, marked, sheet_known, ink_known = (plane / np.float32(255) for plane in cv2.split(warped(labels, 1)))
        ink = np.minimum(marked, sheet)
        scene = Scene(np.maximum(bands, 0), sheet, ink, unit, 1.05, source.stone, is_on_stone=True, is_real=True)
        scene.sheet_known, scene.ink_known, scene.furniture = sheet_known, ink_known, marked - ink
        return scene


def vary(dice: Dice, scene: Scene) -> None:
    """Darker or stained skin, and blacker, paler or mottled ink."""
    last, stone = scene.light[0], scene.black
    skin, bare = blur(scene.sheet, 0.8), np.maximum(scene.sheet - 2 * blur(scene.ink, 1.5), 0)
    if scene.ink.any() and dice.chance(0.42):
        near = (blur(last * bare, 12) + 0.01) / (blur(bare, 12) + 0.01)
        left = dice.between(0.4, 1.2) * (1 - dice.between(0, 0.5) * ramp(dice.clouds(dice.factor(1, 6)), 0.3, 2.5))
        last += np.minimum(2.5 * blur(scene.ink, 1.5), skin) * np.maximum(near - last, 0) * (1 - left)
    if dice.chance(0.5):
        gain = dice.factor(0.55, 1.2) * np.exp(dice.between(0, 0.16) * dice.clouds(dice.factor(8, 50)))
        last += skin * np.maximum(last - stone, 0) * (gain - 1)
        scene.white *= dice.between(0.7, 1)
    if len(scene.light) == 2 and dice.chance(0.5):
        scene.light[1] *= 1 + skin * (dice.factor(0.9, 1.35) * np.exp(dice.between(0, 0.15) * dice.clouds(20)) - 1)
    if dice.chance(0.35):
        last += skin * (materials.cracked(dice, last, scene.unit) - last)


def cut_notches(dice: Dice, scene: Scene, ground: Scene) -> None:
    """Bite into the outline. What shows there lies in the shade, and is as dark as ink."""
    left = scenes.notched(dice, scene.sheet, scene.unit)
    light = scenes.shaded_in_notches(dice, ground.light * (scene.black / ground.black), scene.black, left, scene.unit)
    scene.cover(blur(np.clip((scene.sheet - left) / np.maximum(scene.sheet, 0.01), 0, 1), 0.7), light)


def add_tissue(dice: Dice, scene: Scene, tissue: Scene) -> None:
    """Doubled, which is as bright as parchment and smoother than one layer; or as a facing."""
    if len(tissue.light) < len(scene.light) or tissue.sheet.any():
        return
    layer = np.maximum(tissue.light[: len(scene.light)] ** 2.2 - tissue.black**2.2, 0)
    light, share = np.maximum(scene.light, 0) ** 2.2, ramp(dice.slope(), dice.between(-100, 50), 2)
    if dice.chance(0.65):
        light += share * (1 - scene.sheet) * dice.between(0.4, 1.1) * layer * np.clip(1.25 - 0.7 * light, 0, 1)
    else:
        light += share * dice.between(0.2, 0.8) * layer * (1 - 0.75 * np.minimum(light, 1.3))
    scene.light = light ** (1 / 2.2)


def in_colour(dice: Dice, scene: Scene) -> None:
    """An infrared crop as it might look to the eye: brown skin, and grey tissue, stone and ink."""
    last, middle = scene.light[0], dice.between(0.5, 0.9)
    tint = dice.colour(1, middle, middle ** dice.between(1.6, 3)) * dice.factor(0.45, 1.1)
    brown = blur(np.maximum(scene.sheet - dice.between(0.2, 0.7) * scene.ink, 0), 0.7)
    grey = dice.colour(1, dice.between(0.84, 1), dice.between(0.74, 1)) * (1 - 0.3 * scene.ink)
    scene.light = last * (grey + brown * (tint - grey))
    scene.white = float(tint.mean())
    if dice.chance(0.3):  # cut out by another program
        scene.light *= ramp(blur(np.maximum(last - scene.black, scene.sheet), 2), 0.12, 0.02)
