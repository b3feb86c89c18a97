"""Thumbnails of whole pictures, for the network that finds the sheets and the furniture."""

import math

import cv2
import numpy as np

from napari_mtem.core.networks.inputs import overview_planes
from napari_mtem.core.values.arrays import Array, square
from training import crops, furniture, materials, scenes
from training.camera import photograph
from training.dice import COLOUR, GREY, Dice, blur, ramp
from training.plates import Plates
from training.scenes import Scene
from training.writing import writing

SIDE = 256


def _oblong(dice: Dice, rows: Array, columns: Array, size: float, stretch: float) -> Array:
    stretch *= dice.factor(0.65, 1.5)
    down, across = (dice.between(-0.5, 0.5) * size for _ in range(2))
    return 0.8 * np.minimum(0.8 * size / stretch - np.abs(rows - down), 0.8 * size * stretch - np.abs(columns - across))


def _pieces(dice: Dice, radius: float, count: int, taken: Array, is_papyrus: bool = False) -> Array:
    """About the distance from the edges of some pieces that lie apart. They are added to `taken`."""
    inside = dice.flat(-99)
    for _ in range(count):
        size = radius * dice.factor(0.4, 1.5)
        row, column = (int(dice.between(0.05, 0.95) * SIDE) for _ in range(2))
        reach = int(2 * size) + 8
        box = np.s_[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach]
        rows, columns = dice.rows[box[0]] + SIDE / 2 - row, dice.columns[:, box[1]] + SIDE / 2 - column
        stretch, power = dice.factor(0.6, 1.65), dice.pick({1.3: 0.5, 2: 2, 6: 2})
        distance = (np.abs(rows * stretch) ** power + np.abs(columns / stretch) ** power) ** (1 / power)
        piece = size - distance + dice.noise(0.35 * size, 3.0)[box] * size * dice.between(0.12, 0.36)
        if is_papyrus and dice.chance(0.7):  # it breaks along its fibres, into strips and steps
            piece = dice.noise(1.4)[box] * dice.between(0.35, 0.9) + np.max(
                [_oblong(dice, rows, columns, size, stretch) for _ in range(dice.pick({1: 2, 2: 2, 3: 1}))], axis=0
            )
        if not (taken[box] & (piece > 0)).any():
            inside[box] = np.maximum(inside[box], piece)
            taken[box] |= piece > -3
    return inside


def _page(dice: Dice) -> Scene:
    unit = dice.factor(0.12, 1.2)
    scene = scenes.page(dice, unit)
    if dice.chance(0.55):  # as clean as a mount, so that only the writing tells
        script = dice.pick({"cursive": 2, "loops": 1, "hairline": 2, "print": 2})
        words = ramp(dice.noise(40 * unit), dice.between(-2, 0.5), 0.1)
        ink = writing(dice, script, dice.between(3, 6) * unit, dice.between(-0.05, 0.05)) * words
        if dice.chance(0.2):
            heading = ramp(dice.rows, dice.between(-60, 60), 1)
            ink += heading * (writing(dice, "print", dice.factor(3, 14), 0) - ink)
        paper = materials.mount(dice, 0.3, dice.chance(0.15)) * dice.colour(1, 0.95, dice.between(0.6, 1))
        scene.light, scene.ink = paper * (1 - ink * dice.between(0.3, 0.95) * materials.ink_colour(dice)), ink
    if dice.chance(0.25):  # a bold heading
        size = dice.factor(2.5, 14)
        line = np.abs(dice.rows - dice.between(-110, 110)) < size * dice.between(2.5, 6)
        scene.light = scene.light * (1 - line * writing(dice, "print", size, 0) * dice.between(0.6, 0.97))
    if dice.chance(0.3):  # deep stains, and a shadow across it
        stain = ramp(dice.noise(dice.factor(10, 50), 2.6), dice.between(0.3, 2), dice.factor(0.1, 2))
        scene.light = (
            scene.light * (1 - stain * dice.between(0.2, 0.75)) * np.exp(dice.slope() * dice.between(0, 0.007))
        )
    if dice.chance(0.5):  # wide margins
        blank = materials.mount(dice, 0.3, False) if dice.chance(0.5) else materials.paper(dice, max(unit, 0.3))
        usual = np.percentile(scene.light[:, ::4, ::4], 75, axis=(1, 2), keepdims=True)
        blank *= usual / blank.mean((1, 2), keepdims=True) * dice.between(1, 1.1)
        sides = [dice.slope(quarter * math.pi / 2) - dice.between(-0.1, 0.6) * SIDE for quarter in range(4)]
        beyond = np.max(sides[: dice.pick({1: 1, 2: 1, 4: 3})], axis=0) + dice.noise(5) * dice.factor(0.5, 8)
        if np.mean(beyond < 0) > 0.08:
            scene.light = scene.light + ramp(beyond, 0, dice.factor(3, 12)) * (blank - scene.light)
    if dice.chance(0.22) and scene.ink.mean() > 0.02:  # on a scanner's bed
        furniture.border(dice, scene, dice.pick({1.1: 1, 0.15: 2}), is_furniture=False)
    return scene


def _on_a_mount(dice: Dice, is_plate: bool) -> Scene:
    unit, turn = dice.factor(0.06, 0.25) if is_plate else dice.factor(0.12, 0.8), scenes.fibres_of_a_sheet(dice)
    scene = Scene(dice.colour(1, 1, 1) + dice.flat(), dice.flat(), dice.flat(), unit)
    ground, shadow = scenes.mount_for(dice, scene)
    if is_plate and dice.chance(0.33):  # pale pieces are laid on grey
        ground, shadow = materials.mount(dice, 0.3, True) * dice.between(0.5, 0.8), dice.between(0.4, 0.9)
        turn = dice.pick({None: 1, 0.0: 2})
    white = float(ground.mean())
    if is_plate:  # here the mount is the measure, and the pieces differ
        ground, white = ground * min(1, 1.1 / white), min(white, 1.1)
    scene.light, scene.white = ground * np.exp(dice.slope() * dice.between(0, 0.001)), max(white, 1)
    for _ in range(dice.pick({0: 1, 1: 2, 2: 2, 4: 1}) if is_plate else dice.pick({0: 3, 1: 1})):
        furniture.label(dice, scene, scene.white * dice.between(0.95, 1.15))
    if dice.chance(0.6 if is_plate else 0.25):
        furniture.ruler(dice, scene, scene.white * dice.between(0.95, 1.15))
    if not is_plate and dice.chance(0.15):
        furniture.colour_bar(dice, scene)
    if dice.chance(0.7 if is_plate else 0.1):
        furniture.border(dice, scene, scene.white)
    taken = blur(scene.furniture + dice.flat(), 1.5) > 0.05
    for layer in range(3 if is_plate else 1):
        top = scenes.written_sheet(dice, unit, turn)
        if dice.chance(0.45):  # pale and smooth, like a label but for its outline
            top.light = top.light ** dice.between(0.15, 0.6)
            scenes.write_on_skin(dice, top, turn)
        elif dice.chance(0.4):
            scenes.paled(dice, top)
        if is_plate:
            radius = dice.factor(12, 60) if layer == 0 else dice.factor(6, 22)
            inside = _pieces(dice, radius, int(dice.between(0.3, 1) * 600 / radius), taken, turn is not None)
            shade = dice.factor(0.12, 0.6) if dice.chance(0.15) and white > 0.85 else dice.between(0.7, 1.15)
            top.light = top.light * (shade if white > 0.85 else dice.between(0.9, 1.15))
            top.light *= np.exp(dice.between(0, 0.1) * dice.noise(12))
        else:
            inside = _pieces(dice, dice.factor(50, 170), 3, np.zeros_like(taken))
        shape = scenes.torn(dice, inside, max(unit, 0.2), turn) * (1 - blur(scene.furniture + dice.flat(), 2) > 0.99)
        scenes.on_ground(dice, top, shape, scene.light, shadow)
        scene.light, scene.sheet = top.light, np.maximum(scene.sheet, shape)
    for _ in range(dice.pick({0: 2, 2: 1, 5: 1}) if is_plate else 0):
        furniture.label(dice, scene, white * dice.between(1, 1.15), is_under=True)
    return scene


def _on_stone(dice: Dice, real: crops.Crops) -> Scene:
    unit, turn = dice.factor(0.1, 1.1), scenes.fibres_of_a_sheet(dice)
    scene = scenes.written_sheet(dice, unit, turn)
    count = dice.pick({0: 0.3, 1: 4, 2: 2, 12: 1})
    inside = _pieces(dice, dice.factor(50, 450) * unit / max(count, 1) ** 0.3, count, np.zeros((SIDE, SIDE), bool))
    shape = scenes.torn(dice, inside, max(unit, 0.2), turn)
    if dice.chance(0.15):  # a smooth outline is no sign of furniture
        shape = ramp(blur(shape, dice.factor(1, 6)), 0.5, 0.2)
    if dice.channels == GREY and dice.chance(0.35):
        skin = real.of(dice, "frame verso", dice.factor(0.3, 1))
        if np.mean(is_skin := blur(skin.sheet, 4) > 0.7) > 0.5:
            scene.light, shape = skin.light, shape * is_skin
    ground = scenes.stone_and_tissue(dice, shape, unit)
    if dice.chance(0.08):  # cut out by another program, and laid on an even dark
        ground = np.full_like(ground, dice.between(0, 0.4))
        scene.light = np.maximum(scene.light, 0) ** dice.pick({1: 3, 0.01: 1})
    if dice.channels == GREY and unit < 0.3 and dice.chance(0.4):
        frame = real.of(dice, "frame furniture", unit)
        shape = shape * (blur(frame.furniture + 1 - frame.sheet_known + frame.sheet, 1.5) < 0.02)
        scenes.on_ground(dice, scene, shape, frame.light, 0)
        scene.sheet, scene.sheet_known, scene.furniture = scene.sheet + frame.sheet, frame.sheet_known, frame.furniture
        scene.is_on_stone, scene.black = True, frame.black
        return scene
    if dice.channels == GREY and dice.chance(0.5):  # real tissue, and paler than the frames show it
        frame = real.of(dice, "frame background", unit)
        bare = ramp(blur(frame.sheet_known - frame.sheet - frame.furniture, 1), 0.9, 0.1)
        ground = frame.black + bare * (frame.light - frame.black) * dice.between(1, 2)
    scene.is_on_stone, scene.black = True, float(ground[0, ::8, ::8].min())
    scene.light = scene.light * dice.factor(0.6, 1.05)
    scenes.on_ground(dice, scene, shape, ground, dice.between(0, 0.3))
    if unit < 0.45:
        for add in (furniture.colour_bar, furniture.ruler, furniture.label, furniture.holder):
            if dice.chance(0.5):
                add(dice, scene)
    return scene


def _retoned(dice: Dice, plate: Scene) -> Scene:
    """Make some of a real plate's pieces darker, or as pale as a label and at times as blank; and overexpose it."""
    light, sheet = np.maximum(plate.light[0], 0.01), blur(plate.sheet + 1 - plate.sheet_known, 0.8)
    sheet = np.minimum(sheet, cv2.dilate(plate.sheet, square(5)))
    if dice.chance(0.55):
        bare = blur(cv2.morphologyEx(light, cv2.MORPH_CLOSE, square(5)), 1)
        usual = (blur(bare * sheet, 4) + 0.01) / (blur(sheet, 4) + 0.01)
        blank = ramp(dice.noise(dice.factor(15, 50)), dice.between(0, 2), 0.5)
        marks = np.minimum(light / bare, 1) ** (dice.factor(0.7, 1.8) * (1 - 0.9 * blank))
        pale = marks * (bare / usual) ** dice.between(0.1, 0.8) * dice.between(0.95, 1.14)
        light += sheet * ramp(dice.noise(dice.factor(15, 60)), dice.between(-1.5, 0.5), 0.7) * (pale - light)
    elif dice.chance(0.4):
        light **= 1 + sheet * (dice.factor(0.5, 1.6) - 1)
    if dice.chance(0.25):
        light *= np.exp(dice.noise(dice.factor(30, 100)) * dice.factor(0.01, 0.08))
    plate.light = light[None]
    if dice.chance(0.3):
        scenes.paled(dice, plate)
    return plate


class Overviews:
    def __init__(self, frames: crops.Crops, plates: Plates) -> None:
        self._frames, self._plates = frames, plates

    def scene(self, random: np.random.Generator) -> tuple[Dice, Scene]:
        dice = Dice(random, SIDE)
        kind = dice.pick({"page": 32, "plate": 11, "real plate": 31, "mount": 8, "stone": 27, "frame": 13})
        in_colour = {"plate": 0.4, "real plate": 0, "frame": 0, "stone": 0.4}.get(kind, 1)
        dice.channels = dice.pick({GREY: 1, COLOUR: in_colour})
        if kind == "frame":
            place = dice.pick({"frame furniture": 3, "frame parchment": 4, "frame verso": 1, "frame background": 2})
            return dice, self._frames.of(dice, place, dice.factor(0.1, 0.28 if dice.chance(0.55) else 1.1))
        if kind == "real plate":
            return dice, _retoned(dice, self._plates.scene(dice))
        if kind == "page":
            return dice, _page(dice)
        return dice, _on_stone(dice, self._frames) if kind == "stone" else _on_a_mount(dice, kind == "plate")

    def sample(self, random: np.random.Generator) -> tuple[Array, Array]:
        """Return input planes and labels: sheet, furniture, whether it is a negative, and where the first two count."""
        dice, scene = self.scene(random)
        bands = photograph(dice, scene)[0]
        if scene.is_page and dice.chance(0.2):  # faint
            bands = bands.max() + (bands - bands.max()) * dice.factor(0.1, 0.6)
        is_negative = dice.chance(0.13)
        if is_negative:
            bands = bands.max() * (1 if dice.chance(0.5) else dice.factor(1, 2.5 if scene.is_on_stone else 1.3)) - bands
        if dice.chance(0.3 if scene.is_on_stone else 0.04 if scene.is_page else 0.08):
            bands = furniture.surround(dice, scene, bands)
        # A negative is turned into a positive and looked at again, so nothing else is asked of it.
        known = (each * (not is_negative) for each in (scene.sheet_known, 0.6 * scene.furniture_known))
        labels = (scene.sheet / np.maximum(scene.sheet_known, 0.01), scene.furniture, is_negative, *known)
        return overview_planes(bands), np.stack([plane + dice.flat() for plane in labels], dtype=np.float32)
