"""Real old plates for the overview network, model-labelled. Never score against these labels.

`plate_boxes.json` holds boxes, as [x, y, width, height], that a model drew by eye: around all the pieces of a plate,
around each ruler and label, and where grain misleads. Within them, a piece is whatever is rougher than the mount.
"""

import json
import math
from pathlib import Path

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, components, dilate, disc, erode
from training.dice import Dice
from training.scenes import Scene
from training.sources import halved, read_grey


def _larger_than(mask: Mask, area: float) -> Mask:
    numbers = components(mask, 8)
    return mask & (np.bincount(numbers.ravel()) > area)[numbers]


def _opened(mask: Mask, width: int) -> Mask:
    return cv2.morphologyEx(as_bytes(mask), cv2.MORPH_OPEN, disc(width)) > 0


def _is_rough(picture: Array) -> Mask:
    detail = cv2.GaussianBlur(picture, (0, 0), 0.7) - cv2.GaussianBlur(picture, (0, 0), 1.4)
    detail -= cv2.GaussianBlur(detail, (0, 0), 1.5)  # leaves nothing of a shadow's soft edge
    roughness = cv2.GaussianBlur(np.abs(detail), (0, 0), 1.5)
    rows, columns = (side // 8 for side in picture.shape)
    of_mount = np.percentile(roughness[rows:-rows, columns:-columns], 20)
    return _larger_than(roughness > math.hypot(1.6 * of_mount, 0.22), 60)


def _labels(picture: Array, boxes: dict[str, list[list[int]]]) -> Array:
    """Return the sheet, the furniture and where each is known, as four channels from 0 to 255."""
    among_pieces, furniture, unsure = (np.zeros(picture.shape, bool) for _ in range(3))
    for mask, kind in ((among_pieces, "pieces"), (furniture, "furniture"), (unsure, "unsure")):
        for left, top, width, height in boxes[kind]:
            mask[top : top + height, left : left + width] = True
    smooth = _opened(~_is_rough(picture), 9)
    things = _opened(~_larger_than(smooth, 1200), 11) & among_pieces & ~furniture
    sheet = _larger_than(_opened(erode(things, 2), 7), 350)
    # A small smooth place may be a hole or pale skin, and a small thing may be a scrap or dust.
    unsure |= sheet & smooth | _larger_than(things & ~dilate(sheet, 4), 250)
    furniture &= ~erode(_larger_than(smooth, 0.01 * picture.size), 3)
    furniture |= dilate(_opened(picture < 70, 9), 2) & ~dilate(among_pieces, 5)  # the film's edge
    planes = [sheet, furniture, ~(unsure & among_pieces), (among_pieces | furniture) & ~unsure]
    return np.stack(planes, axis=-1).view(np.uint8) * np.uint8(255)


class Plates:
    """Random views of the plates in a folder, at about the size of their thumbnails."""

    def __init__(self, folder: Path) -> None:
        self._plates = []
        for name, boxes in json.loads(Path(__file__).with_name("plate_boxes.json").read_text(encoding="utf-8")).items():
            picture = read_grey(folder / name).astype(np.float32)
            picture, labels = picture / np.percentile(picture, 75), _labels(picture, boxes)
            self._plates.append([(halved(picture, times), halved(labels, times)) for times in range(3)])

    def scene(self, dice: Dice) -> Scene:
        zoom = dice.factor(0.22, 0.55) if dice.chance(0.85) else dice.factor(0.15, 1.2)
        halvings = min(max(round(-math.log2(zoom) - 0.2), 0), 2)
        picture, labels = self._plates[int(dice.between(0, len(self._plates)))][halvings]
        turn = math.pi / 2 * int(dice.between(0, 4)) + dice.between(-1, 1) * (0.8 if dice.chance(0.15) else 0.03)
        linear = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        stretch = dice.factor(0.87, 1.15)
        linear = linear @ np.diag([stretch * dice.pick({-1: 1, 1: 1}), 1 / stretch]) / (zoom * 2**halvings)
        size = np.array(picture.shape[::-1])
        rim = np.minimum(0.46 * dice.side / (zoom * 2**halvings), size / 2)
        centre = np.clip(dice.random.uniform(0, size), rim, size - rim)
        matrix = np.column_stack([linear, centre - linear @ (dice.side / 2, dice.side / 2)])
        flags, side = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, (dice.side, dice.side)
        light, labels = (
            cv2.warpAffine(each, matrix, side, None, flags, cv2.BORDER_REFLECT) for each in (picture, labels)
        )
        sheet, furniture, sheet_known, furniture_known = (plane / np.float32(255) for plane in cv2.split(labels))
        scene = Scene(light[None].astype(np.float32), sheet * sheet_known, dice.flat(), zoom / 4, white=1, is_real=True)
        scene.sheet_known, scene.furniture, scene.furniture_known = sheet_known, furniture, furniture_known
        return scene
