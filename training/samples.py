"""Random crops, changed as other fragments, cameras and publishers would change them."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.methods.adaptive.inputs import CELL, input_planes
from napari_mtem.core.values.arrays import Array
from training.sources import Source

SIDE = 192
SHARES = {
    "ink": 33,
    "edge": 15,
    "ink at the edge": 9,
    "stain": 7,
    "tissue": 3,
    "doubled tissue": 5,
    "parchment": 8,
    "background": 3,
    "frame ink": 3,
    "frame verso": 3,
    "frame stain": 2.5,
    "frame hole": 0.7,
    "frame parchment": 1,
    "frame background": 3,
    "frame furniture": 3.5,
}
FINISHING_SHARES = SHARES | {"hole over tissue": 4, "generated edge": 5, "generated anything": 2}
_PLACES_OF = {"hole over tissue": "parchment"}
_WITHOUT_BLUE = 0.33


class Crop(NamedTuple):
    bands: Array  # as a source's, with bare parchment near 1
    labels: Array  # from 0 to 1
    stone: float
    level: float


class Sampler:
    def __init__(self, sources: list[Source], shares: dict[str, float], random: np.random.Generator) -> None:
        self._sources, self._random = sources, random
        # A large fragment is visited more often than a small one, but not in proportion.
        sizes = {k: np.array([len(s.places.get(_PLACES_OF.get(k, k), ())) for s in sources]) ** 0.4 for k in shares}
        self._odds = {kind: size / size.sum() for kind, size in sizes.items() if size.any()}
        present = np.array([shares[kind] for kind in self._odds])
        self._shares = present / present.sum()
        self._rows, self._columns = np.indices((SIDE, SIDE), np.float32) - SIDE / 2

    def batch(self, size: int) -> tuple[Array, Array]:
        """Input planes and labels, each with its planes last."""
        kinds = self._random.choice(list(self._odds), size, p=self._shares)
        planes, labels = zip(*(self._sample(str(kind)) for kind in kinds), strict=True)
        return np.stack([p.transpose(1, 2, 0) for p in planes]), np.stack(labels)

    def _sample(self, kind: str) -> tuple[Array, Array]:
        crop = self._crop(kind)
        if kind == "hole over tissue":
            self._break_up(crop, to_a_chip=False, over_tissue=True)
        if not kind.startswith("frame"):
            crop = self._other_fragment(crop)
        return self._other_camera(crop), crop.labels

    def _chance(self, share: float) -> bool:
        return self._random.random() < share

    def _factor(self, least: float, most: float) -> float:
        return float(np.exp(self._random.uniform(np.log(least), np.log(most))))

    def _clouds(self, knots: int) -> Array:
        noise = self._random.standard_normal((knots, knots), np.float32)
        return cv2.resize(noise, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)

    def _one_side_of_a_line(self) -> Array:
        turn, shift = self._random.uniform(0, 2 * np.pi), self._random.uniform(-50, 110)
        return np.clip((self._rows * float(np.sin(turn)) + self._columns * float(np.cos(turn)) + shift) / 3, 0, 1)

    def _crop(self, kind: str) -> Crop:
        random = self._random
        source = self._sources[random.choice(len(self._sources), p=self._odds[kind])]
        places = source.places[_PLACES_OF.get(kind, kind)]
        centre = places[random.integers(len(places))] + random.integers(-56, 57, 2)
        row, column = np.clip(centre, 0, np.array(source.bands.shape[:2]) - 1).tolist()
        zoom, turn, stretch = 1.0, random.integers(4) * np.pi / 2, 1.0
        if self._chance(0.75):  # the rest keep the camera's own grain
            zoom = self._factor(0.45, 0.75) if self._chance(0.22) else self._factor(0.75, 1.5)
            turn, stretch = random.uniform(0, 2 * np.pi), self._factor(0.87, 1.15)
        reach = int(0.85 * SIDE / zoom)
        top, left = max(row - reach, 0), max(column - reach, 0)
        window = np.s_[top : row + reach, left : column + reach]
        mirror = np.diag([stretch * random.choice([-1, 1]), 1 / stretch])
        linear = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) @ mirror / zoom
        matrix = np.column_stack([linear, (column - left, row - top) - linear @ (SIDE // 2, SIDE // 2)])

        def warped(image: Array) -> Array:
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            return cv2.warpAffine(image, matrix, (SIDE, SIDE), flags=flags, borderMode=cv2.BORDER_REFLECT_101)

        bands = source.bands[window] * np.float32(1 / source.parchment)
        if zoom < 0.7:
            bands = cv2.GaussianBlur(bands, (3, 3), 0.35 / zoom)
        cell = np.minimum((row // CELL, column // CELL), np.array(source.levels.shape) - 1)
        return Crop(
            warped(bands).reshape(SIDE, SIDE, -1),
            warped(source.labels[window]) * np.float32(1 / 255),
            source.stone / source.parchment,
            float(source.levels[tuple(cell)]) / source.parchment,
        )

    def _other_fragment(self, crop: Crop) -> Crop:
        """Darker or stained skin, blacker or paler ink, and more tissue beside or over it."""
        bands, stone, level = crop.bands, crop.stone, crop.level
        last = bands[..., 0]
        skin = cv2.GaussianBlur(np.ascontiguousarray(crop.labels[..., 0]), (0, 0), 1.5)
        if self._chance(0.3):
            ink = cv2.GaussianBlur(np.ascontiguousarray(crop.labels[..., 1]), (0, 0), 1.5)
            core = ink * np.clip(1.6 - 2.5 * last, 0, 1)  # the rim stays, and with it the outline
            last += core * (last - stone) * (self._factor(0.35, 1.5) - 1)
        if self._chance(0.5):
            gain = self._factor(0.5, 1.3)
            last += skin * (last - stone) * (gain * np.exp(0.2 * self._random.random() * self._clouds(5)) - 1)
            level *= max(gain, self._factor(0.6, 1))
        if bands.shape[2] == 2 and self._chance(0.5):
            sheen = np.exp(0.35 * self._random.random() * (self._clouds(6) + 0.5 * self._clouds(30)))
            bands[..., 1] *= 1 + skin * (self._factor(0.8, 1.9) * sheen - 1)
        if self._chance(0.08):
            self._crack(bands, skin, stone)
        if self._chance(0.035):
            self._break_up(crop, to_a_chip=False)
        elif self._chance(0.03):
            self._break_up(crop, to_a_chip=True)
        if self._chance(0.22):
            tissue = self._crop("tissue")
            if tissue.bands.shape[2] >= bands.shape[2] and tissue.labels[..., 0].max() == 0:
                layer = np.maximum(tissue.bands[..., : bands.shape[2]] - tissue.stone, 0)
                if self._chance(0.65):  # doubled, which is as bright as parchment and smoother than one layer
                    cover = self._one_side_of_a_line() * (1 - skin) * self._random.uniform(0.4, 1.1)
                    bands += cover[..., None] * layer * np.clip(1.25 - 0.7 * bands, 0, 1)
                else:  # a facing
                    cover = self._one_side_of_a_line() * self._random.uniform(0.2, 0.8)
                    bands += cover[..., None] * layer * (1 - 0.75 * np.minimum(bands, 1.3))
        return crop._replace(level=level)

    def _crack(self, bands: Array, skin: Array, stone: float) -> None:
        """A hairline, which the ground truth counts as whatever it runs through."""
        across = self._clouds(3) + 0.12 * self._clouds(12) + 0.04 * self._clouds(40)
        width = np.hypot(*np.gradient(across)) * self._random.uniform(0.7, 2.2) * np.exp(0.4 * self._clouds(8))
        depth = skin * np.exp(-np.square(across / (width + 1e-6))) * self._random.uniform(0.5, 1)
        bands[..., 0] -= depth * (bands[..., 0] - stone)

    def _break_up(self, crop: Crop, to_a_chip: bool, over_tissue: bool = False) -> None:
        """A hole through which stone or tissue shows, or a chip lying alone on it. QSD has few of either."""
        grounds = (self._crop("tissue" if over_tissue else "background") for _ in range(4))
        planes = crop.bands.shape[2]

        def is_bare(ground: Crop) -> bool:
            if over_tissue:
                return not ground.labels[..., 0].any()
            return bool(ground.bands[..., 0].mean() < 1.15 * ground.stone)

        bare = (g for g in grounds if g.bands.shape[2] >= planes and is_bare(g))
        if (ground := next(bare, None)) is None:
            return
        row, column = self._random.uniform(-60, 60, 2).tolist()
        radius = self._factor(10, 60 if to_a_chip else 40)
        reach = np.hypot((self._rows - row) / self._factor(0.6, 1.6), self._columns - column) / radius
        ragged = self._random.uniform(0.2, 1) * (0.2 * self._clouds(12) + 0.07 * self._clouds(48))
        hole = ((reach + ragged < 1) != to_a_chip).astype(np.float32)
        shown = cv2.GaussianBlur(hole, (0, 0), self._random.uniform(0.5, 1.6))[..., None]
        stone = ground.bands[..., :planes] * np.float32(crop.stone / ground.stone)
        if over_tissue:  # which lies in the rim's shadow
            stone = crop.stone + (stone - crop.stone) * np.float32(self._random.uniform(0.35, 1))
        crop.bands[:] += shown * (stone - crop.bands)
        crop.labels[..., [0, 1, 3]] *= 1 - hole[..., None]

    def _other_camera(self, crop: Crop) -> Array:
        """Another sharpness, noise, tone curve, black level and colour balance, perhaps stored as a JPEG."""
        random = self._random
        count = 1 if self._chance(_WITHOUT_BLUE) else crop.bands.shape[2]
        bands = [np.ascontiguousarray(crop.bands[..., n]) for n in range(count)]
        published = self._chance(0.8 if count == 1 else 0.25)
        gamma = 1.0
        if published:
            gamma = self._factor(0.4, 0.55) if self._chance(0.5) else self._factor(0.55, 1.35)
        offset = min(random.exponential(0.25), 1) if self._chance(0.15) else 0.0
        crushed = random.uniform(0, 1.25 if count == 1 else 0.8) if self._chance(0.7 if published else 0.12) else 0.0
        black = min(crushed * crop.stone**gamma, 0.36)
        softened = self._factor(0.25, 0.8) if self._chance(0.15) else 1.0
        noise = random.uniform(0, 0.03) if self._chance(0.25) else 0.0
        white = self._factor(1.25, 3.5)
        quality = int(random.integers(70, 99)) if self._chance(0.7) else None

        def toned(values: Array) -> Array:
            return np.maximum(np.maximum(values + np.float32(offset), 0) ** np.float32(gamma) - np.float32(black), 0)

        def taken(band: Array) -> Array:
            if softened < 1:
                small = cv2.resize(band, (int(SIDE * softened),) * 2, interpolation=cv2.INTER_AREA)
                band = cv2.resize(small, (SIDE, SIDE), interpolation=cv2.INTER_CUBIC)
            if noise:
                band = band + noise * np.sqrt(np.abs(band)) * random.standard_normal(band.shape, np.float32)
            band = toned(band)
            if not published:
                return band
            step = np.float32(white * toned(np.float32(1)) / 255)
            stored = cv2.convertScaleAbs(band, alpha=1 / float(step))
            if quality:
                jpeg = cv2.imencode(".jpg", stored, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
                stored = cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE)
            return stored * step

        last = taken(bands[0])
        first = None
        if count == 2:
            first = taken(bands[1]) * np.float32(self._factor(0.42, 2.4) if self._chance(0.55) else 1)
        own = float(cv2.resize(last, (SIDE // CELL,) * 2, interpolation=cv2.INTER_AREA).max())
        level = max(own, float(toned(np.float32(crop.level))), 0.02) * self._factor(0.92, 1.2)
        return input_planes(first, last, level)
