"""Generated scenes: writing on a sheet, and the sheet on a ground."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, parts_touching, square
from training import materials
from training.dice import Dice, blur, ramp
from training.writing import writing

SCROLL_STROKE, PAGE_STROKE = 8.5, 5.5  # in pixels: the network is asked to bring pictures to these


@dataclass
class Scene:
    """Labels run from 0 to 1."""

    light: Array  # channels x height x width, as a display would show it
    sheet: Array
    ink: Array
    unit: float  # its size over the one at which it is best read
    white: float = 0  # the brightest and the darkest nearby, where the view itself may not show them
    black: float = math.inf
    sheet_known: Array | float = 1
    ink_known: Array | float = 1
    furniture: Array | float = 0
    furniture_known: Array | float = 1
    shadow: Array | float = 0
    is_on_stone: bool = False
    is_real: bool = False
    is_page: bool = False
    has_hairlines: bool = False

    def cover(self, share: Array, light: Array | float) -> None:
        """Lay something that is no sheet over it."""
        self.light = self.light + share * (light - self.light)
        self.sheet, self.ink = self.sheet * (1 - share), self.ink * (1 - share)


def _turn(dice: Dice) -> float:
    if dice.chance(0.2):
        return dice.between(0, 2 * math.pi)
    return dice.pick({0: 5, math.pi: 1, math.pi / 2: 0.6, -math.pi / 2: 0.6}) + dice.between(-0.07, 0.07)


def _margin(dice: Dice) -> Array:
    return ramp(dice.slope(_turn(dice) + math.pi / 2), dice.between(-0.35, 0.35) * dice.side, 2)


def _legible(scene: Scene, depth: float, grains: float = 11) -> float:
    """Ink that is lost in the sheet's own grain would teach the network to see writing in grain."""
    main = scene.light[0, :96, :96]
    grain = float(np.median(np.abs(main / (blur(main, 5) + 0.01) - 1)))
    return min(max(depth, grains * grain), 0.95)


def _tapered(dice: Dice, cover: Array, stroke: float) -> Array:
    """Thin the strokes here and there, as a pen does that is lifted."""
    soft = blur(cover, max(0.28 * stroke, 0.6))
    ridge = soft / np.maximum(cv2.dilate(soft, square(int(0.6 * stroke) | 1)), 0.3)
    lifted = ramp(dice.noise(stroke * dice.factor(1, 3)), dice.between(-0.3, 0.7), 1.8)
    return cover * ramp(ridge - lifted * dice.between(0.3, 0.45), 0.45, 0.14)


def write_on_skin(dice: Dice, scene: Scene, turn: float | None = None) -> None:
    is_broad = dice.chance(0.3)
    stroke = SCROLL_STROKE * scene.unit * (dice.factor(1.25, 2.2) if is_broad else dice.factor(0.8, 1.25))
    script = dice.pick({"hebrew": 5, "nib": 3, "greek": 2, "cursive": 0.5})
    cover = writing(dice, script, stroke * (0.7 if script == "greek" else 1), _turn(dice) if turn is None else turn)
    if dice.chance(0.3):
        cover *= ramp(dice.noise(8 * stroke), dice.between(-0.8, 0.6), 0.1)
    if dice.chance(0.25 if is_broad else 0.45):
        cover = _tapered(dice, cover, stroke)
    dark, seen = materials.worn(dice, cover, stroke, wear=1, edge=0.5 if scene.is_real else 0.4)
    if dice.chance(0.65 if is_broad else 0.3):  # pale in patches, and mottled there
        patches = ramp(dice.noise(stroke * dice.factor(0.8, 4)), dice.between(-0.8, 0.5), 1.5)
        dark *= 1 - patches * dice.between(0.3, 0.65) * ramp(dice.clouds(stroke * dice.factor(0.1, 0.4)), -0.4, 2.5)
    depth = _legible(scene, dice.between(0.55, 0.95) if dice.chance(0.55) else dice.between(0.25, 0.6), 9)
    # Carbon is grey, so on brown skin it hardly shows in blue.
    tint = np.maximum(scene.light[:, ::8, ::8].mean((1, 2), keepdims=True), 0.01)
    left = np.minimum((1 - depth) * (tint[0] / tint) ** dice.between(0.3, 0.95), 1.1)
    scene.light = scene.light * (1 - dark * scene.sheet * (1 - left))
    scene.ink = np.maximum(scene.ink, seen * scene.sheet)
    scene.ink_known = np.maximum(scene.ink_known, seen * scene.sheet)


def _drown_in_grain(dice: Dice, scene: Scene, depth: float) -> None:
    """Make it look like faint writing whose contrast has been raised: uneven, soft, and amid strong noise."""
    noise = dice.noise(dice.factor(0.5, 0.9)) + dice.between(0, 0.5) * dice.clouds(dice.factor(1, 4))
    if dice.chance(0.3):  # a sensor's stripes, or laid lines
        noise += dice.between(0.2, 0.7) * np.cos(dice.slope(_turn(dice)) * (6.3 / dice.factor(3, 14)))
    soft = np.stack([blur(band, dice.between(0.4, 0.8)) for band in scene.light])
    scene.light = soft * (1 + noise * (depth * dice.factor(0.05, 0.15)))


def page(dice: Dice, unit: float) -> Scene:
    is_faint = dice.chance(0.16)
    stroke, turn = PAGE_STROKE * unit, _turn(dice) if dice.chance(0.3) else dice.between(-0.05, 0.05)
    if is_faint:
        stroke, turn = stroke * dice.between(0.7, 1), turn + dice.pick({0: 5, math.pi / 2: 1, -math.pi / 2: 1})
    script = dice.pick({"cursive": 2.5, "loops": 2, "hairline": 2.5, "print": 3.5, "hebrew": 0.4})
    colour, stroke = materials.ink_colour(dice), stroke * (0.6 if script == "hairline" else 1)
    light = materials.paper(dice, max(unit, 0.3))
    scene = Scene(light, dice.flat(1), dice.flat(), unit, is_page=True, has_hairlines=script == "hairline")
    depth = _legible(scene, dice.between(0.5, 0.97) if dice.chance(0.7) else dice.factor(0.14, 0.55))
    if script == "hairline" and dice.chance(0.4):  # as pale as pencil
        depth = _legible(scene, dice.factor(0.1, 0.35))
    if is_faint:
        depth = _legible(scene, dice.between(0.5, 0.95))
    scene.black = float(light.mean()) * (1 - 0.85 * depth)
    shows_through = dice.chance(0.6)
    if shows_through:
        back = writing(dice, script, stroke * dice.between(0.9, 1.3), turn + dice.pick({0: 6, math.pi / 2: 1}))[:, ::-1]
        patchy = np.clip(0.8 + dice.between(0.1, 0.35) * dice.clouds(stroke * dice.factor(0.4, 4)), 0, 1.2)
        haze = dice.factor(0.07, 0.6)
        back = blur(back * patchy, max(stroke * haze, 0.65)) * (depth * dice.between(0.15, 0.6 + 0.4 * haze))
        scene.light = scene.light * (1 - np.minimum(back, 0.8) * colour * materials.ink_colour(dice) ** 0.5)
    for hand in range(dice.pick({0: 4.5 if shows_through else 0.4, 1: 7, 2: 1.8})):
        is_heading = hand and script == "print" and dice.chance(0.85)
        size = dice.factor(2, 8) if is_heading else dice.factor(0.45, 1.2) if hand else 1
        cover, colour = writing(dice, script, stroke * size, turn), materials.ink_colour(dice) if hand else colour
        if dice.chance(0.06):  # an underline or a drawn rule
            cover = np.maximum(cover, ramp(-np.abs(dice.slope(turn + math.pi / 2) + dice.noise(30)), -stroke / 3, 1))
        if hand or dice.chance(0.35):
            cover *= _margin(dice)
        dark, seen = materials.worn(dice, cover, stroke, wear=0.25, edge=0.27)
        if is_faint and not shows_through:
            dark = dark * (1 - dice.between(0.1, 0.4) * ramp(dice.noise(dice.factor(6, 50)), 0, 2.5))
        strength = dice.between(0.75 if shows_through else 0.4, 1) if hand else 1
        scene.light = scene.light * (1 - dark * (depth * strength * colour))
        scene.ink = np.maximum(scene.ink, seen)
    if is_faint:
        _drown_in_grain(dice, scene, depth)
    if dice.chance(0.3):
        scene.light = scene.light * np.exp(dice.slope() * (dice.factor(0.1, 1) / dice.side))
    scene.white = float(scene.light.mean()) * (dice.factor(1, 2.2) if dice.chance(0.3) else 1)
    return scene


def written_sheet(dice: Dice, unit: float, turn: float | None, is_infrared: bool = False) -> Scene:
    """Of papyrus whose fibres run at `turn`, or of skin for None. It fills the view."""
    if turn is None:
        light = materials.skin(dice, unit, is_infrared)
    else:
        light = materials.papyrus(dice, unit, turn, is_infrared)
    if turn is None and dice.chance(0.12):
        light = light * materials.blotched(dice, unit)
    scene = Scene(light, dice.flat(1), dice.flat(), unit, white=1)
    if dice.chance(0.8):
        write_on_skin(dice, scene, turn)
    scene.light = materials.cracked(dice, scene.light, unit)
    return scene


def fibres_of_a_sheet(dice: Dice) -> float | None:
    return _turn(dice) if dice.chance(0.5 if len(dice.channels) == 3 else 0.3) else None


def torn(dice: Dice, inside: Array, unit: float, turn: float | None) -> Array:
    """A sheet with ragged edges and holes. `inside` is about the distance from its edge, in pixels."""
    inside = inside + dice.noise(dice.factor(4, 14) * unit, 2.4) * (dice.factor(1, 7) * unit)
    if turn is not None:
        along, across = (dice.texture("streaks", max(1.5 * unit, 0.5), turn + each) for each in (0, math.pi / 2))
        inside += (along * dice.factor(1, 9) + across * dice.factor(0.5, 5)) * unit
        if dice.chance(0.5):
            inside = np.minimum(inside, (dice.between(2.2, 3.2) - across - 0.5 * dice.noise(8 * unit)) * 3)
        if unit > 0.3 and dice.chance(0.4):  # loose fibres
            inside = np.maximum(inside, np.minimum(inside + dice.between(8, 40) * unit, 3 * (along - 1.2)))
    if dice.chance(0.4):
        size = dice.factor(5, 16) * unit
        inside = np.minimum(inside, (dice.between(1.7, 2.8) - dice.noise(size, 3.4)) * size)
    return ramp(inside, 0, 1.2)


def outline(dice: Dice, unit: float, turn: float | None) -> Array:
    kind = dice.pick({"edge": 4, "pieces": 4, "whole": 2, "none": 0.6})
    if kind == "edge":
        inside = dice.slope() + dice.between(-0.25, 0.4) * dice.side + dice.noise(25) * dice.between(0, 22)
    else:
        inside = 25 * (dice.noise(dice.factor(16, 45)) + dice.between(-0.7, 0.9)) + {"whole": 200, "none": -200}.get(
            kind, 0
        )
    return torn(dice, inside, unit, turn)


def notched(dice: Dice, shape: Array, unit: float) -> Array:
    """Return the shape with small bites taken out of its edge."""
    size = dice.factor(3, 9) * unit
    near_edge = 2 * (1 - blur(shape, 2.5 * size))
    bites = ramp(size * (dice.noise(size, 3.4) + 2.2 * np.minimum(near_edge, 0.6) - 2.3), 0, 1) * (near_edge > 0.03)
    return shape * (1 - bites * parts_touching(bites > 0, shape < 0.5))


def shaded_in_notches(dice: Dice, ground: Array, black: float, shape: Array, unit: float) -> Array:
    """Return a ground that is darker where the sheet stands all around it."""
    enclosed = ramp(blur(shape, dice.factor(4, 12) * unit), dice.between(0.45, 0.65), 0.5)
    return ground - enclosed * dice.between(0.2, 0.85) * np.maximum(ground - black, 0)


def on_ground(dice: Dice, scene: Scene, shape: Array, ground: Array, shadow: float) -> None:
    """Cut the sheet to a shape and lay it down, with its shadow and the light on its rim."""
    scene.sheet, scene.ink = scene.sheet * shape, scene.ink * shape
    reach, unit = dice.factor(1, 14) * scene.unit, scene.unit
    is_raised = not scene.is_on_stone and shadow < 0.4 and dice.chance(0.55)  # on glass, above the mount
    if is_raised:
        reach, shadow = dice.between(14, 55) * unit, max(shadow, dice.between(0.1, 0.3)) * (shadow > 0)
    away = np.rint(reach * dice.random.normal(0, 0.8, 2)).astype(int)
    rows, columns = (np.clip(np.arange(dice.side) - step, 0, dice.side - 1) for step in away)
    cast = blur(scene.sheet[rows][:, columns], max(reach * dice.factor(0.25, 0.6 if is_raised else 1), 0.6))
    scene.shadow = cast * (shadow > 0)
    ground = ground * (1 - shadow * cast * np.clip(0.8 + 0.3 * dice.noise(25 * unit), 0.1, 1.2))
    rim = 1 - blur(scene.sheet, max(dice.factor(1, 6) * unit, 0.6))
    lit = 1 + rim * (dice.between(-0.4, 0.25) + dice.between(0, 0.25) * dice.noise(14 * unit))
    if not scene.is_on_stone and dice.chance(0.25):  # the cut edge of the skin, or its own shade, is no ink
        edge = ramp(1 - blur(scene.sheet, max(dice.factor(1, 3) * unit, 0.6)), 0.2, 0.35)
        lit = lit * (1 - edge * dice.between(0.3, 0.75) * ramp(dice.noise(12 * unit), -0.3, 2))
    scene.light = ground + scene.sheet * (scene.light * lit - ground)


def stone_and_tissue(dice: Dice, shape: Array, unit: float) -> Array:
    ground = materials.stone(dice, unit) * dice.between(0.12, 0.42)
    if dice.chance(0.1):  # cut out by another program
        ground = ground * 0
    for _ in range(dice.pick({0: 3, 1: 5, 2: 2})):
        if dice.chance(0.4):  # a backing, which stands out a little
            share = ramp(blur(shape, dice.factor(4, 25) * unit), dice.between(0.05, 0.3), 0.03)
        else:
            across = dice.slope() + dice.between(-0.4, 0.4) * dice.side + dice.clouds(3) * dice.factor(0.2, 3) * unit
            share = ramp(-np.abs(across), -dice.between(40, 90) * unit, 1.5)
            if dice.chance(0.5):
                share *= ramp(dice.slope(), dice.between(-0.3, 0.2) * dice.side, 1.5)
        tint = dice.colour(1, dice.between(0.88, 1), dice.between(0.8, 1.02))
        ground = ground + share * materials.tissue(dice, unit) * dice.between(0.2, 0.55) * np.maximum(tint - ground, 0)
    return ground


def paled(dice: Dice, scene: Scene) -> None:
    """As on film that was exposed for the darks: the sheet is nearly even, and its ink is grey."""
    shoulder = dice.factor(1.2, 3)
    scene.light = np.tanh(shoulder * np.maximum(scene.light, 0) ** dice.between(0.8, 1.5)) / math.tanh(shoulder)


def mount_for(dice: Dice, scene: Scene) -> tuple[Array, float]:
    """A pale or a grey mount, and the depth of the shadows on it."""
    is_grey = dice.chance(0.3)
    level = dice.between(0.45, 0.85) if is_grey else dice.pick({dice.between(0.92, 1.2): 6, dice.factor(1.2, 6): 4})
    scene.white = max(level, 1)
    ground = materials.mount(dice, scene.unit, dice.chance(0.7 if is_grey else 0.1)) * level
    has_shadows = len(dice.channels) == 1 or dice.chance(0.5)
    return ground, dice.between(0.3, 0.9) if is_grey else dice.factor(0.06, 0.5) * has_shadows
