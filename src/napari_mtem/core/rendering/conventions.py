"""Generated examples of what counts as ink, by the conventions of QSD's ground truth."""

from functools import cache

import cv2
import numpy as np

from napari_mtem.core.rendering.colours import EDGE_COLOUR, INK_COLOUR, rgb
from napari_mtem.core.values.arrays import Array, Mask, as_bytes

CAPTIONS = ("Specks: all ink", "Flaked off: no ink", "Crack: left open", "Hole: background")
_SIDE = 160


def _line(points: list[tuple[int, int]], width: int) -> Mask:
    return cv2.polylines(np.zeros((_SIDE, _SIDE), np.uint8), [np.array(points)], False, 1, width).view(bool)


def _example(number: int, random: np.random.Generator) -> Array:
    def noise(sigma: float) -> Array:
        field = cv2.GaussianBlur(random.standard_normal((_SIDE, _SIDE)), (0, 0), sigma)
        return field / field.std()

    def rough(mask: Mask) -> Mask:
        return cv2.GaussianBlur(mask.astype(float), (0, 0), 3) + 0.07 * noise(3) > 0.5

    letter, nothing = rough(_line([(28, 36), (110, 40), (120, 70), (116, 134)], 30)), np.zeros((_SIDE, _SIDE), bool)
    specks = letter & (noise(1.6) > 1.7) if number == 0 else nothing
    flaked = rough(_line([(62, 22), (72, 54)], 26) | _line([(100, 96), (116, 100)], 22)) if number == 1 else nothing
    crack = _line([(0, 118), (58, 96), (104, 90), (159, 62)], 7) if number == 2 else nothing
    hole = rough(_line([(48, 102), (56, 114)], 44)) if number == 3 else nothing
    spots = rough(_line([(44, 96), (48, 100)], 13) | _line([(72, 128), (73, 128)], 11)) if number == 0 else nothing
    ink = letter & ~flaked & ~crack | spots
    shade = np.select([specks, ink | hole, crack, flaked & letter], [150, 35, 150, 175], 205) + 5 * noise(1.2)
    picture = np.dstack([cv2.GaussianBlur(shade, (0, 0), 1.3).clip(0, 255).astype(np.uint8)] * 3)
    for mask, colour in ((ink, INK_COLOUR), (hole, EDGE_COLOUR)):
        outlines, _ = cv2.findContours(as_bytes(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)
        cv2.drawContours(picture, outlines, -1, rgb(colour), 2, cv2.LINE_AA)
    return picture


@cache
def convention_pictures() -> list[Array]:
    """Return an RGB picture for each of the captions, with its true outlines drawn on it."""
    random = np.random.default_rng(0)
    return [_example(number, random) for number in range(len(CAPTIONS))]
