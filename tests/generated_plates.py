"""A generated old plate, for the tests and the manual: pieces in rows on a pale mount, and the museum's ruler."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array

CENTIMETRE = 110  # pixels
_CELL = 330


class Plate(NamedTuple):
    picture: Array
    numbers: Array  # of the pieces, row by row
    ruler: tuple[tuple[int, int], tuple[int, int]]  # the (row, column) of its 0 and its 4


def _clouds(random: np.random.Generator, shape: tuple[int, ...], size: int) -> Array:
    coarse = random.standard_normal((shape[0] // size + 2, shape[1] // size + 2), np.float32)
    return cv2.resize(coarse, shape[::-1], interpolation=cv2.INTER_CUBIC)


def _writing(random: np.random.Generator, shape: tuple[int, ...]) -> Array:
    ink = np.zeros(shape, np.uint8)
    for base in range(60, shape[0], 66):
        for left in range(0, shape[1], 36):
            corners = np.array([(0, -30), (22, -30), (22, 0), (2, 0)]) + random.integers(-3, 4, (4, 2)) + (left, base)
            strokes = corners[random.integers(2) : random.integers(3, 5)]
            cv2.polylines(ink, [strokes.astype(np.int32)], False, 255 * int(random.random() < 0.85), 7, cv2.LINE_AA)
    return ink / np.float32(255)


def _draw_ruler(picture: Array, top: int, left: int) -> None:
    cv2.rectangle(picture, (left, top - 55), (left + 6 * CENTIMETRE, top + 20), 240, cv2.FILLED)
    cv2.line(picture, (left, top), (left + 6 * CENTIMETRE, top), 50, 3)
    for place in range(5):
        end = left + (place + 1) * CENTIMETRE
        cv2.putText(picture, f"{place} cm"[: 4 if place == 4 else 1], (end - 9, top - 22), 0, 0.9, 50, 3)
        if place % 2 == 0:
            cv2.rectangle(picture, (end - CENTIMETRE, top), (end, top + 15), 50, cv2.FILLED)
    for tick in range(left, left + CENTIMETRE, CENTIMETRE // 10):
        cv2.line(picture, (tick, top), (tick, top - 8), 50, 2)


@cache
def synthetic_plate(rows: int = 2, columns: int = 3) -> Plate:
    random, shape = np.random.default_rng(0), (rows * _CELL + 220, max(columns * _CELL, 900) + 120)
    down, across = np.indices(shape, np.float32)
    numbers, ragged = np.zeros(shape, np.uint16), 0.07 * _clouds(random, shape, 45) + 0.02 * _clouds(random, shape, 9)
    for number, place in enumerate(np.ndindex(rows, columns), 1):
        (row, column), radii = (
            60 + _CELL * (np.array(place) + random.uniform(0.45, 0.55, 2)),
            random.uniform(80, 120, 2),
        )
        numbers[np.hypot((down - row) / radii[0], (across - column) / radii[1]) + ragged < 1] = number
    sheet = cv2.GaussianBlur((numbers > 0).astype(np.float32), (0, 0), 0.8)
    mount = 215 - 40 * cv2.GaussianBlur(np.roll(sheet, 7, axis=0), (0, 0), 6)
    skin = (150 + 9 * _clouds(random, shape, 70) + 5 * _clouds(random, shape, 6)) * (1 - 0.7 * _writing(random, shape))
    picture, top = (mount + sheet * (skin - mount)).astype(np.uint8), shape[0] - 80
    _draw_ruler(picture, top, 150)
    picture = cv2.GaussianBlur(picture, (0, 0), 0.7) + 2 * random.standard_normal(shape, np.float32)
    return Plate(picture.clip(0, 255).astype(np.uint8), numbers, ((top, 150 + CENTIMETRE), (top, 150 + 5 * CENTIMETRE)))
