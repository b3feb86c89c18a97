"""A cube's bands as a few comparable planes, and the mixtures of them that are worth looking at."""

from collections.abc import Iterator

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.values.arrays import Array, Box, finite, in_strips
from napari_mtem.core.values.bands import Bands

MOST_PLANES = 12
_AVERAGED = 4  # the most bands that are read for one plane
_BLACK = 0.04  # of the usual brightness; it keeps noise in the shadows from growing without bound
_SAMPLES = 60_000


def planes_of(bands: int) -> int:
    return min(bands, MOST_PLANES)


def grouped_bands(bands: Bands, control: Control) -> Iterator[Array]:
    """Return one band for each plane. Neighbouring bands of a large cube are added up."""
    count = len(bands.wavelengths)
    for number, group in enumerate(np.array_split(np.arange(count), planes_of(count))):
        control.report("Reading the bands", number / planes_of(count) / 2)
        chosen = np.unique(group[np.linspace(0, len(group) - 1, _AVERAGED).round().astype(int)]).tolist()
        yield np.asarray(bands.read(chosen[0]) if len(chosen) == 1 else sum(finite(bands.read(n)) for n in chosen))


class Planes:
    """Logarithms of each band over its own usual brightness, so that the exposure does not matter.

    Values are whole 4096ths, in half the memory of floats.
    """

    _UNIT = 4096

    def __init__(self, bands: Bands, control: Control = UNWATCHED) -> None:
        self._planes = [self._logarithm(band) for band in grouped_bands(bands, control)]
        self.shape = self._planes[0].shape

    def _logarithm(self, band: Array) -> Array:
        step = sampling_step(band.shape)
        sample = finite(band[::step, ::step])
        usual = float(np.percentile(sample, 75)) or float(sample.max())
        plane = np.empty(band.shape, np.int16)

        def convert(rows: slice) -> None:
            values = np.clip(finite(band[rows]) / np.float32(usual if usual > 0 else 1), 0, 1000)
            plane[rows] = np.log(values + np.float32(_BLACK)) * self._UNIT

        in_strips(convert, band.shape)
        return plane

    def __len__(self) -> int:
        return len(self._planes)

    def read(self, box: Box) -> Array:
        return np.stack([plane[box] for plane in self._planes], dtype=np.float32) * np.float32(1 / self._UNIT)

    def mixed(self, mixtures: Array, box: Box) -> Array:
        return np.tensordot(mixtures, self.read(box), 1)

    def reduced(self, step: int) -> Array:
        size = [max(side // step, 1) for side in self.shape[::-1]]
        small = [cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in self._planes]
        return np.stack(small, dtype=np.float32) * np.float32(1 / self._UNIT)

    def sample(self) -> Array:
        step = sampling_step(self.shape)
        return self.read((slice(None, None, step), slice(None, None, step))).reshape(len(self), -1)


def sampling_step(shape: tuple[int, ...]) -> int:
    return max(1, int((shape[0] * shape[1] / _SAMPLES) ** 0.5))


def principal_components(sample: Array, count: int) -> Array:
    """Return mixtures of unit length, as rows, the one that varies most first."""
    centred = sample - sample.mean(axis=1, keepdims=True)
    vectors = np.linalg.eigh(centred.astype(float) @ centred.T)[1].T[::-1][:count]
    return (vectors * np.where(vectors.sum(axis=1, keepdims=True) < 0, -1, 1)).astype(np.float32)
