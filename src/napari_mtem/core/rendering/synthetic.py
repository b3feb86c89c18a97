"""A generated 12-band fragment with ground truth. It copies no real image, only real ranges of values."""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
import scipy

from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.bands import WAVELENGTHS

SAMPLE_SEED = 7
_SHAPE = (1300, 1500)

# Pen paths of square-script letters, as (x, y) in a unit box with y down.
_LETTERS = (
    (
        [(0.05, 0), (0.45, 0.45), (0.95, 1)],
        [(0.9, 0), (0.85, 0.3), (0.6, 0.55)],
        [(0.3, 0.35), (0.1, 0.7), (0.1, 1)],
    ),
    ([(0.05, 0.05), (0.65, 0.05), (0.78, 0.3), (0.78, 0.95)], [(1, 1), (0, 1)]),
    ([(0, 0.05), (1, 0.05)], [(0.8, 0.05), (0.8, 1)]),
    ([(0, 0.05), (0.95, 0.05)], [(0.85, 0.05), (0.9, 1)], [(0.2, 0.1), (0.15, 1)]),
    ([(0.05, 0.15), (0.25, 0), (0.3, 0.4), (0.28, 1)],),
    ([(0.05, 0.15), (0.28, 0), (0.3, 0.45)],),
    ([(0.15, -0.65), (0.1, 0.05)], [(0.1, 0.05), (0.7, 0.08), (0.7, 0.4), (0.35, 0.8)]),
    ([(0.1, 0), (0.7, 0.05), (0.9, 0.45), (0.85, 0.95), (0.35, 1)], [(0.35, 0.1), (0.05, 0.85)]),
    ([(0.1, 0), (0.35, 0.1), (0.4, 0.7), (0.38, 1.55)],),
    ([(0.05, 0.05), (0.6, 0.05), (0.78, 0.3), (0.78, 1)],),
    ([(0.05, 0), (0.15, 1)], [(1, 0), (0.7, 0.6), (0.15, 1)], [(0.55, 0.05), (0.2, 0.6)]),
    ([(0.9, 0), (0.75, 0.6), (0, 1.05)], [(0.2, 0.05), (0.55, 0.72)]),
)


class Synthetic(NamedTuple):
    bands: Array  # 12 x height x width, 16-bit
    ink: Mask
    parchment: Mask


def _soft(mask: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(mask.astype(np.float32), (0, 0), sigma)


def _clouds(random: np.random.Generator, *sizes: int) -> Array:
    """Return noise with a standard deviation near 1, whose grains have the given sizes."""
    total = np.zeros(_SHAPE, np.float32)
    for size in sizes:
        knots = random.standard_normal([side // size + 2 for side in _SHAPE], np.float32)
        total += size**0.7 * cv2.resize(knots, _SHAPE[::-1], interpolation=cv2.INTER_CUBIC)
    return total / total.std()


def _draw(canvas: Array, points: Array, widths: tuple[int, int]) -> None:
    """Draw a smooth line through the points with a slanted nib."""
    curve = scipy.interpolate.make_interp_spline(np.linspace(0, 1, len(points)), points, k=min(len(points) - 1, 2))
    for x, y in curve(np.linspace(0, 1, int(np.hypot(*np.ptp(points, axis=0))) + 2)):
        cv2.ellipse(canvas, (int(x), int(y)), widths, -55, 0, 360, 1, -1)


def _writing(random: np.random.Generator) -> Array:
    canvas = np.zeros(_SHAPE, np.uint8)
    for top in range(400, 1200, 190):
        right = 1400.0 - random.uniform(0, 60)
        while right > 100:
            for _ in range(random.integers(3, 6)):
                strokes = [np.array(stroke, float) for stroke in _LETTERS[random.integers(len(_LETTERS))]]
                right -= 52 * max(stroke[:, 0].max() for stroke in strokes) + 25
                for stroke in strokes:
                    points = stroke * (52, 66) + (right, top + 0.03 * (right - 750))
                    _draw(canvas, points + random.normal(0, 1.6, stroke.shape), (10, 7))
            right -= 48
    return canvas


def _tissue(random: np.random.Generator, parchment: Mask) -> Array:
    """Return how much light the rice tissue sends back, from 0 to about 1."""
    sheet = np.zeros(_SHAPE, np.uint8)
    cv2.fillConvexPoly(sheet, np.array([(640, 40), (880, 48), (900, 520), (650, 520)]), 1)
    backing = parchment.astype(np.uint8)
    backing[:, 1150:] = 0  # the right end is left bare, against the stone
    cv2.fillConvexPoly(sheet, cv2.convexHull(cv2.findNonZero(cv2.dilate(backing, np.ones((41, 41))))), 1)
    fibres = np.zeros(_SHAPE, np.float32)
    for _ in range(8):
        layer = np.zeros(_SHAPE, np.uint8)
        starts = random.uniform(0, max(_SHAPE), (2500, 1, 2))
        lines = np.concatenate([starts, starts + random.normal(0, 45, starts.shape)], axis=1)
        fibres += cv2.polylines(layer, list(lines.astype(np.int32)), False, 1, 1)
    return _soft(sheet, 1.5) * (0.42 + 0.3 * _soft(fibres, 1.1) + 0.05 * _clouds(random, 20, 60))


@cache
def synthetic_fragment(seed: int = SAMPLE_SEED) -> Synthetic:
    random = np.random.default_rng(seed)
    rows, columns = np.indices(_SHAPE, np.float32)

    def spot(row: int, column: int, height: int, width: int) -> Array:
        return np.hypot((rows - row) / height, (columns - column) / width)

    parchment = spot(770, 750, 420, 600) + 0.085 * _clouds(random, 14, 45, 130, 300) < 1
    for hole in ((715, 520, 30, 44), (905, 660, 22, 26), (545, 930, 26, 34)):
        parchment &= spot(*hole) + 0.25 * _clouds(random, 9, 24) > 1
    crack = np.zeros(_SHAPE, np.uint8)
    _draw(crack, np.array([(430, 1200), (455, 1050), (420, 940), (470, 830), (510, 730)], float), (2, 2))
    parchment &= crack == 0
    ink = parchment & (_soft(_writing(random), 1.8) + 0.07 * _clouds(random, 4, 9) > 0.5)

    # Parchment dims over a few pixels toward its edge and toward ink; light scatters a little past both.
    skin, inked, halo = _soft(parchment, 1.8), _soft(ink, 3), _soft(parchment, 7)
    bare = 0.85 * _soft(parchment & ~ink, 3) ** 2 + 0.15 * _soft(parchment & ~ink, 7)
    dark_patch = 1 - 0.68 * np.exp(-(spot(930, 1010, 150, 190) ** 2))
    skin_blue = (130 - 16 * inked) * np.exp(0.15 * _clouds(random, 3) + 0.1 * _clouds(random, 6, 14, 60))
    skin_gain = 900 * dark_patch * (1 + 0.04 * _clouds(random, 3) + 0.05 * _clouds(random, 10, 60, 200))
    ink_gain = 80 * np.exp(0.25 * _clouds(random, 5, 14))
    tissue = _tissue(random, parchment)
    glint = 170 * skin * (1 - skin)
    blue = skin * skin_blue + (1 - skin) * (95 + 640 * tissue * (1 - halo)) + glint
    gain = bare * skin_gain + skin * ink_gain + (1 - skin) * (21 + (220 * halo - 50) * tissue)

    bands = np.empty((len(WAVELENGTHS), *_SHAPE), np.uint16)
    for band, wavelength in zip(bands, WAVELENGTHS, strict=True):
        clear = blue + gain * ((wavelength - WAVELENGTHS[0]) / (WAVELENGTHS[-1] - WAVELENGTHS[0])) ** 1.7
        band[:] = np.maximum(clear + random.standard_normal(_SHAPE, np.float32) * 0.75 * np.sqrt(clear), 0)
    for array in (bands, ink, parchment):
        array.flags.writeable = False
    return Synthetic(bands, ink, parchment)
