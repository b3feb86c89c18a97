"""Close views for the reading network: real, generated, and each laid on the other."""

import math

import cv2
import numpy as np

from napari_mtem.core.networks.inputs import CELL, FLOOR, GRAIN, input_planes, main_band, widened
from napari_mtem.core.values.arrays import Array, as_bytes, square
from training import crops, furniture, materials, scenes
from training.camera import photograph
from training.dice import COLOUR, GREY, TWO_BANDS, Dice, blur, ramp
from training.scenes import Scene

SIDE = 192
_THIN = 2.9  # half the width of a thin stroke, in pixels
_FRAME_SHARES = {
    "frame ink": 3,
    "frame verso": 3,
    "frame stain": 2,
    "frame background": 2,
    "frame furniture": 1,
}
BASE_SHARES = _FRAME_SHARES | {"page": 34, "on stone": 29, "on a mount": 25}
FINISHING_SHARES = {kind: 0.45 * share for kind, share in BASE_SHARES.items()} | {
    "frame verso": 2,
    "frame stain": 2,
    "ink": 25,
    "edge": 11,
    "ink at the edge": 7,
    "stain": 5,
    "tissue": 1,
    "doubled tissue": 3,
    "parchment": 6,
    "background": 1,
    "generated edge": 2,
    "generated anything": 1.5,
}
REFINING_SHARES = FINISHING_SHARES | {
    "edge": 16,
    "ink at the edge": 10,
    "frame ink": 2.5,
    "frame verso": 3,
    "page": 18,
    "generated edge": 3,
    "generated anything": 4,
}
LAST_SHARES = REFINING_SHARES | {"ink": 22, "page": 36, "on a mount": 17, "parchment": 8, "frame verso": 4}


def random_unit(dice: Dice) -> float:
    """Mostly near the right size. The rest teach the network to say how far off it is."""
    return dice.factor(0.62, 1.4) if dice.chance(0.85) else dice.factor(0.33, 3)


def _hint(dice: Dice, scene: Scene) -> Array:
    """As the overview might give it: coarse, without the small holes, and sometimes wrong."""
    if dice.chance(0.3 if scene.is_on_stone else 0.03):
        return ramp(dice.noise(dice.factor(20, 90)), dice.between(-1, 1), 4)
    sheet = scene.sheet + (1 - scene.sheet_known) * 0.7
    if scene.is_on_stone and dice.chance(0.25):
        sheet = np.maximum(sheet, ramp(blur(scene.light[0], 3), 0.55, 0.2) * dice.between(0.4, 1))
    if not scene.is_on_stone and dice.chance(0.45):  # it takes shadows for the sheet, and pale parts for the mount
        sheet = np.maximum(sheet, ramp(scene.shadow + dice.flat(), dice.between(0.25, 0.7), 0.2))
        sheet *= 1 - dice.between(0, 0.8) * ramp(dice.noise(25), 0.7, 0.6) * ramp(1 - blur(scene.sheet, 22), 0.15, 0.2)
    size = dice.factor(2, 14)
    if not scene.is_on_stone and dice.chance(0.3):  # it is sure of a sheet, and blind to the holes in it
        return blur(cv2.morphologyEx(sheet, cv2.MORPH_CLOSE, square(int(dice.between(15, 45)) | 1)), size / 2)
    sheet = cv2.morphologyEx(sheet, cv2.MORPH_CLOSE if dice.chance(0.7) else cv2.MORPH_OPEN, square(int(2 * size) | 1))
    odds = (blur(sheet, size) - 0.5) * dice.factor(4, 14) + dice.noise(size * dice.factor(1, 4)) * dice.factor(0.4, 2.2)
    return 1 / (1 + np.exp(-odds))


def _thin_centre_lines(scene: Scene) -> Array:
    """Return the middle of the thin strokes, which an overlap of areas would hardly miss."""
    depth = cv2.distanceTransform(as_bytes(scene.ink > 0.5), cv2.DIST_L2, 3)
    deepest = cv2.dilate(depth, square(3))
    is_line = (depth > 0) & (depth > deepest - 0.35) & (deepest <= _THIN * scene.unit)
    # Nearly all strokes on a page or a papyrus are thin. Weighing those fully would only thicken them.
    weight = 0.15 if len(scene.light) == 3 else 1 if scene.is_on_stone else 0.3
    if scene.is_page:
        weight = 0.1 * scene.has_hairlines
    return is_line * scene.ink_known * np.float32(weight)


class CloseViews:
    def __init__(self, real: crops.Crops, shares: dict[str, float]) -> None:
        self._real, self._shares = real, shares

    def sample(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Return input planes and labels: sheet, ink and scale, how well each is known, and thin strokes."""
        dice, scene = self.scene(random)
        bands, white, black = photograph(dice, scene)
        main = main_band(bands)
        own = float(cv2.resize(main, (dice.side // CELL,) * 2, interpolation=cv2.INTER_AREA).max())
        level = max(own, white * (1 if dice.chance(0.6) else FLOOR), 0.02) * dice.factor(0.95, 1.2)
        darkest = min(float(cv2.resize(main, (dice.side // GRAIN,) * 2, interpolation=cv2.INTER_AREA).min()), black)
        darkest *= dice.between(0, 1) if dice.chance(0.25 if scene.is_on_stone else 0.1) else dice.between(0.8, 1.05)
        shows_scale = np.minimum(blur(scene.ink, 6) * 6 + 0.15 * scene.is_real * scene.sheet, 1)
        labels = (
            scene.sheet / np.maximum(scene.sheet_known, 0.01),
            scene.ink / np.maximum(scene.sheet, 0.01),
            math.log2(scene.unit),
        )
        known = (scene.sheet_known, scene.ink_known * scene.sheet, shows_scale, _thin_centre_lines(scene))
        hint = _hint(dice, scene)
        if scene.is_on_stone and dice.channels != COLOUR:
            hint = widened(hint)
        planes = input_planes(bands, level, darkest, hint)
        return planes, np.stack([plane + dice.flat() for plane in (*labels, *known)], dtype=np.float32)

    def scene(self, random: np.random.Generator) -> tuple[Dice, Scene]:
        dice = Dice(random, SIDE)
        kind, unit = dice.pick(self._shares), random_unit(dice)
        if kind == "page":
            dice.channels = dice.pick({GREY: 4.5, COLOUR: 5, TWO_BANDS: 0.7})
            return dice, scenes.page(dice, unit)
        if kind == "on a mount":
            dice.channels = dice.pick({GREY: 6, COLOUR: 4.5, TWO_BANDS: 0.4})
            return dice, self._on_a_mount(dice, unit)
        if kind == "on stone":
            dice.channels = dice.pick({GREY: 5, COLOUR: 4, TWO_BANDS: 1})
            return dice, self._on_stone(dice, unit)
        dice.channels = GREY if kind.startswith("frame") or dice.chance(0.42) else TWO_BANDS
        return dice, self._real_scene(dice, kind, 1 if dice.chance(0.25) else unit * 1.08)

    def _real_ground(self, dice: Dice, unit: float) -> Scene | None:
        kinds = [kind for kind in ("tissue", "tissue", "background", "frame background") if self._real.has(kind)]
        ground = self._real.of(dice, kinds[int(dice.between(0, len(kinds)))], unit)
        is_bare = not ground.sheet.any() and np.mean(ground.sheet_known) > 0.97
        return ground if is_bare and len(ground.light) == len(dice.channels) else None

    def _sheet(self, dice: Dice, unit: float, is_infrared: bool = False) -> tuple[Scene, Array]:
        """A sheet that fills the view, at times of real skin, and an outline for it."""
        turn = scenes.fibres_of_a_sheet(dice)
        if dice.channels == GREY and turn is None and dice.chance(0.5):
            kind = "parchment" if self._real.has("parchment") and dice.chance(0.6) else "frame verso"
            real = self._real.of(dice, kind, unit)
            if np.mean(real.ink_known) > 0.98:
                scene = Scene(real.light, dice.flat(1), real.ink, unit, white=1)
                if dice.chance(0.85) and real.ink.mean() < 0.02:
                    scenes.write_on_skin(dice, scene)
                return scene, scenes.outline(dice, unit, None)
        return scenes.written_sheet(dice, unit, turn, is_infrared), scenes.outline(dice, unit, turn)

    def _on_stone(self, dice: Dice, unit: float) -> Scene:
        scene, shape = self._sheet(dice, unit, dice.channels == TWO_BANDS and dice.chance(0.7))
        real = self._real_ground(dice, unit) if dice.chance(0.55) and dice.channels != COLOUR else None
        ground = real.light if real else scenes.stone_and_tissue(dice, shape, unit)
        scene.is_on_stone, scene.black = True, real.black if real else float(ground[0, ::8, ::8].min())
        if len(dice.channels) < 3:  # ink is seldom darker than the stone
            floor = scene.black * dice.between(0.5, 1)
            scene.light[0] = floor + scene.light[0] * (dice.between(0.7, 1.05) - floor)
        else:  # in deep colours, where ink is as black as the stone
            scene.light = np.maximum(scene.light, 0) ** dice.factor(1, 1.9) * dice.factor(0.55, 1.1)
        if dice.chance(0.5):
            shape = scenes.notched(dice, shape, unit)
            ground = scenes.shaded_in_notches(dice, ground, scene.black, shape, unit)
        scenes.on_ground(dice, scene, shape, ground, dice.between(0, 0.35))
        return scene

    def _on_a_mount(self, dice: Dice, unit: float) -> Scene:
        scene, shape = self._sheet(dice, unit)
        ground, shadow = scenes.mount_for(dice, scene)
        if dice.channels == GREY and dice.chance(0.6 if scene.white == 1 else 0.15):
            scenes.paled(dice, scene)
        if dice.chance(0.3):
            ground, shape = furniture.close_up(dice, ground), shape * dice.chance(0.7)
        scenes.on_ground(dice, scene, shape, ground, shadow)
        return scene

    def _real_scene(self, dice: Dice, kind: str, unit: float) -> Scene:
        scene = self._real.of(dice, kind, unit)
        dice.channels = dice.channels[: len(scene.light)]
        if scene.ink.mean() < 0.02 and "stain" not in kind and dice.chance(0.35):
            scenes.write_on_skin(dice, scene)
        if not kind.startswith("generated") and dice.chance(0.4 if kind in ("frame verso", "parchment") else 0.06):
            stained = 1 + scene.sheet * (materials.blotched(dice, unit) - 1)
            scene.light[0] = (
                np.minimum(scene.light[0], scene.black) + np.maximum(scene.light[0] - scene.black, 0) * stained
            )
        if kind.startswith(("frame", "generated")):
            return scene
        crops.vary(dice, scene)
        if dice.chance(0.1) and (ground := self._real_ground(dice, unit)):  # QSD has few holes and chips
            shape = scenes.outline(dice, unit, None)
            scene.cover(1 - blur(shape, 0.6), ground.light * (scene.black / ground.black))
        elif "edge" in kind and dice.chance(0.3) and (ground := self._real_ground(dice, unit)):
            crops.cut_notches(dice, scene, ground)
        if dice.chance(0.2):
            crops.add_tissue(dice, scene, self._real.of(dice, "tissue", unit))
        if dice.channels == GREY and dice.chance(0.17):
            dice.channels = COLOUR
            crops.in_colour(dice, scene)
        return scene
