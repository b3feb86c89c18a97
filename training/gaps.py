"""Gaps in real skin that are as dark as ink in the infrared: notches at the rim, slits and cracks.

In the blue, carbon ink hardly shows, and the skin's grain runs on through it. A gap there is either far darker than
the skin, or it shows the fibres of the tissue beneath. All shares are of the skin's light as a display would show it.
"""

import numpy as np

from napari_mtem.core.values.arrays import Array
from training import scenes
from training.dice import Dice, blur, ramp
from training.scenes import Scene

_INFRARED_IN_A_GAP = 0.42, 0.7
_BLUE_IN_A_GAP = 0.5, 0.8
_BLUE_UNDER_INK = 0.86, 1.0
_DARKEST_INK = 0.4


def _skin_level(scene: Scene) -> Array:
    """Return the usual light of the bare skin in each band."""
    is_bare = scene.sheet - scene.ink > 0.5
    levels = np.median(scene.light[:, is_bare], axis=1)
    return levels[:, None, None].astype(np.float32)


def _in_deep_shade(dice: Dice, scene: Scene) -> Array:
    shares = np.float32([dice.between(*_INFRARED_IN_A_GAP), dice.between(*_BLUE_IN_A_GAP)])
    unevenness = 1 + dice.between(0.02, 0.1) * dice.clouds(dice.factor(1, 6))
    grain = np.stack([1 + 0.02 * dice.noise(0.7) for _ in scene.light])
    return _skin_level(scene) * shares[: len(scene.light), None, None] * unevenness * grain


def _tissue_in_shade(dice: Dice, scene: Scene, tissue: Scene) -> Array:
    """Return real tissue as it shows in a narrow gap, where the skin around it scatters infrared and keeps off blue."""
    light = tissue.light[: len(scene.light)].copy()
    wanted = _skin_level(scene)[0] * dice.between(*_INFRARED_IN_A_GAP)
    light[0] = wanted + (light[0] - light[0].mean()) * dice.between(0.3, 1)
    light[1:] *= dice.between(0.72, 1)
    return light


def _slits(dice: Dice, unit: float) -> Array:
    slits = dice.texture("gaps", dice.factor(0.5, 2) * unit)
    return ramp(slits * ramp(dice.noise(30 * unit), -0.3, 1.5), 0.5, 0.5)


def cut_gaps(dice: Dice, scene: Scene, tissue: Scene | None) -> None:
    """Cut notches or slits into a real sheet, and show deep shade or tissue in them."""
    if not (scene.sheet - scene.ink > 0.5).any():
        return
    if scene.sheet.min() < 0.5 and dice.chance(0.8):
        left = scenes.notched(dice, scene.sheet, scene.unit)
        gaps = np.clip((scene.sheet - left) / np.maximum(scene.sheet, 0.01), 0, 1)
    else:
        gaps = _slits(dice, scene.unit) * scene.sheet
    if tissue and dice.chance(0.45):
        scene.cover(blur(gaps, 0.7), _tissue_in_shade(dice, scene, tissue))
    else:
        scene.cover(blur(gaps, 0.7), _in_deep_shade(dice, scene))


def crack(dice: Dice, scene: Scene) -> None:
    """Draw cracks across a real sheet. They belong to the sheet, and interrupt its ink."""
    if not (scene.sheet - scene.ink > 0.5).any():
        return
    lines = dice.texture("cracks", max(dice.factor(0.7, 1.8) * scene.unit, 0.5))
    share = blur(ramp(lines, 0.4, 0.5) * scene.sheet, 0.6)
    shade = np.minimum(_in_deep_shade(dice, scene), scene.light)
    scene.light = scene.light + share * (shade - scene.light)
    scene.ink = scene.ink * (1 - share)


def write_in_carbon(dice: Dice, scene: Scene) -> None:
    """Write on real skin with ink that is as faint in the blue as the scrolls' own."""
    before, old_ink = scene.light.copy(), scene.ink
    scenes.write_on_skin(dice, scene)
    darkened = np.clip(1 - scene.light[0] / np.maximum(before[0], 0.01), 0, 1)
    scene.light[0] = np.minimum(before[0], np.maximum(scene.light[0], _DARKEST_INK * dice.between(0.95, 1.15)))
    scene.light[1:] = before[1:] * (1 - darkened * 2 * (1 - dice.between(*_BLUE_UNDER_INK)))
    scene.ink = np.maximum(scene.ink, old_ink)
