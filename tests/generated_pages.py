"""A generated page of another kind, for the tests and the manual: writing that fades in the infrared, over print."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask

_SHAPE = (600, 700)
_WAVELENGTHS = (365, 450, 530, 625, 735, 940)
_FADING = (0.45, 0.6, 0.55, 0.38, 0.18, 0.02)  # how much light the ink takes in each band
_WORDS = "in principio erat verbum et lux in tenebris lucet omnia per ipsum facta sunt".split()  # noqa: SIM905


class Page(NamedTuple):
    bands: Array
    wavelengths: tuple[int, ...]
    ink: Mask
    print_: Mask  # dark in every band, and no ink


def _lines(random: np.random.Generator, tops: range, slant: float) -> Array:
    canvas = np.zeros([2 * side for side in _SHAPE], np.uint8)
    for top in tops:
        cv2.putText(canvas, " ".join(random.choice(_WORDS, 6)), (90, 2 * top), cv2.FONT_HERSHEY_SIMPLEX, 2.6, 255, 5)
    leaning = cv2.warpAffine(canvas, np.array([[1, -slant, slant * _SHAPE[0]], [0, 1, 0]], float), canvas.shape[::-1])
    return cv2.resize(leaning, _SHAPE[::-1], interpolation=cv2.INTER_AREA) / np.float32(255)


@cache
def synthetic_page(leaf: int = 0) -> Page:
    random = np.random.default_rng(leaf)
    ink, print_ = _lines(random, range(190, 580, 62), 0.25), _lines(random, range(60, 130, 55), 0)
    stains = cv2.resize(random.standard_normal((7, 8), np.float32), _SHAPE[::-1], interpolation=cv2.INTER_CUBIC)
    bands = []
    for number, fading in enumerate(_FADING):
        paper = (900 + 350 * number) * (1 + 0.1 * stains / (1 + number))
        light = cv2.GaussianBlur(paper * (1 - fading * ink) * (1 - 0.5 * print_), (0, 0), 0.7)
        bands.append(light * (1 + 0.025 * random.standard_normal(_SHAPE, np.float32)))
    return Page(np.array(bands).astype(np.uint16), _WAVELENGTHS, ink > 0.5, print_ > 0.5)
