"""Random numbers and random textures for one scene. The textures are made once, so that a scene takes milliseconds."""

import math
from functools import cache
from typing import TypeVar

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array

Option = TypeVar("Option")
GREY, TWO_BANDS, COLOUR = (0,), (0, 2), (0, 1, 2)
_TILE = 1024


def _filtered(seed: int, across: float, down: float, slope: float = 0) -> Array:
    """Noise of unit variance that tiles. With a `slope`, finer detail is there too, and falls off by that power."""
    white = np.fft.rfft2(np.random.default_rng(seed).standard_normal((_TILE, _TILE)))
    frequency = np.hypot(np.fft.rfftfreq(_TILE) * across, np.fft.fftfreq(_TILE)[:, None] * down) * 2 * np.pi
    gain = (1 + frequency**2) ** (-slope / 2) if slope else np.exp(-(frequency**2) / 2)
    gain[0, 0] = 0
    field = np.fft.irfft2(white * gain)
    return (field / field.std()).astype(np.float32)


@cache
def _noise(half_octave: int, slope: float) -> Array:
    size = 2 ** (half_octave / 2)
    return _filtered(half_octave + 100, size, size, slope)


def _threads(seed: int, count: int, length: float, bend: float, widest: float) -> Array:
    """Curved lines that taper at both ends, from 0 to 1."""
    random, drawn = np.random.default_rng(seed), np.zeros((2 * _TILE, 2 * _TILE), np.uint8)
    for _ in range(count):
        steps = max(int(length * random.uniform(0.3, 1.7) / 5), 3)
        turns = random.uniform(0, 7) + np.cumsum(random.normal(random.normal(0, 0.04), bend, steps))
        points = random.uniform(0, 2 * _TILE, 2) + np.cumsum(10 * np.stack([np.cos(turns), np.sin(turns)], 1), 0)
        widths = widest * random.uniform(0.2, 1) * np.sin(np.linspace(0.1, 3, steps)) * random.uniform(0.6, 1.2, steps)
        shade = int(random.uniform(110, 255))
        for start, end, width in zip(
            points.astype(int).tolist(), points[1:].astype(int).tolist(), widths, strict=False
        ):
            cv2.line(drawn, start, end, shade, max(round(2 * width), 1))
    return cv2.resize(drawn, (_TILE, _TILE), interpolation=cv2.INTER_AREA) / np.float32(255)


@cache
def _texture(name: str) -> Array:
    if name == "streaks":
        return 0.7 * _filtered(1, 30, 1.0) + 0.55 * _filtered(2, 70, 3.5) + 0.35 * _filtered(3, 6, 0.8)
    if name == "fibres":
        field = sum(_threads(seed, 4500, 70, 0.13, 1.3) for seed in (4, 5))
        return (field - field.mean()) / field.std()
    if name == "cracks":
        return _threads(6, 130, 130, 0.3, 2.2)
    if name == "gaps":
        return np.minimum(2.2 * _threads(7, 120, 95, 0.12, 7), 1)
    if name == "creases":  # a crumpled surface, lit from one side
        relief = sum(np.abs(_filtered(8 + n, 1.7 * size, size, 2.8)) * size for n, size in enumerate((7, 16, 40)))
        slope = np.roll(relief, 1, 0) - relief
        return slope / slope.std()
    raise ValueError(name)


def blur(image: Array, sigma: float) -> Array:
    if sigma > 2.5:
        side = 2 * round(1.22 * sigma) + 1
        return cv2.blur(cv2.blur(image, (side, side)), (side, side))
    return cv2.GaussianBlur(image, (2 * math.ceil(2.2 * sigma) + 1,) * 2, sigma)


def ramp(values: Array, middle: float, width: float) -> Array:
    """From 0 to 1, over a `width` around `middle`."""
    return np.clip((values - float(middle - width / 2)) * float(1 / width), 0, 1)


class Dice:
    """`channels` picks from (long, middle, short) wavelengths those that the scene is taken in."""

    def __init__(self, random: np.random.Generator, side: int, channels: tuple[int, ...] = (0,)) -> None:
        self.random, self.side, self.channels = random, side, channels
        self.columns = np.arange(side, dtype=np.float32)[None] - side / 2
        self.rows = self.columns.T

    def chance(self, share: float) -> bool:
        return self.random.random() < share

    def between(self, least: float, most: float) -> float:
        return least + (most - least) * self.random.random()

    def factor(self, least: float, most: float) -> float:
        return least * (most / least) ** self.random.random()

    def pick(self, shares: dict[Option, float]) -> Option:
        point = self.between(0, sum(shares.values()))
        return next((option for option, share in shares.items() if (point := point - share) < 0), next(iter(shares)))

    def colour(self, long: float, middle: float, short: float) -> Array:
        return np.array([long, middle, short], np.float32)[list(self.channels), None, None]

    def flat(self, value: float = 0) -> Array:
        return np.full((self.side, self.side), value, np.float32)

    def noise(self, size: float, slope: float = 0) -> Array:
        """Of unit variance, with blobs of about this radius. It is a view: do not write to it."""
        field = _noise(min(max(round(2 * math.log2(size)), -2), 13), slope)
        top, left = int(self.between(0, _TILE - self.side)), int(self.between(0, _TILE - self.side))
        return field[top : top + self.side, left : left + self.side][:: 1 if self.chance(0.5) else -1]

    def clouds(self, size: float) -> Array:
        return self.noise(size, self.pick({1.4: 1, 2.0: 1, 2.6: 1}))

    def slope(self, turn: float | None = None) -> Array:
        """The distance from a line through the middle."""
        turn = self.between(0, 2 * math.pi) if turn is None else turn
        return self.rows * math.sin(turn) + self.columns * math.cos(turn)

    def texture(self, name: str, zoom: float, turn: float | None = None) -> Array:
        return self.view(_texture(name), zoom, self.between(0, 2 * math.pi) if turn is None else turn)

    def view(self, image: Array, zoom: float, turn: float, shear: float = 0) -> Array:
        """A random place of an image that tiles."""
        cos, sin = math.cos(turn) / zoom, math.sin(turn) / zoom
        linear = np.array([[1, shear], [0, 1]]) @ np.array([[cos, -sin], [sin, cos]])
        centre = self.random.uniform(0.2, 0.8, 2) * len(image)
        matrix = np.column_stack([linear, centre - linear @ (self.side / 2, self.side / 2)])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(image, matrix, (self.side, self.side), flags=flags, borderMode=cv2.BORDER_WRAP)
