"""The paper's multispectral characterization: how each material looks across the bands."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from napari_mtem.core.editing.corrections import MATERIALS
from napari_mtem.core.values.arrays import Array


class Spectrum(NamedTuple):
    material: str
    values: Array  # bands x pixels

    @property
    def mean(self) -> Array:
        return self.values.mean(axis=1)

    @property
    def spread(self) -> Array:
        """Return the standard deviation in each band."""
        return self.values.std(axis=1)


def measure_spectra(bands: Iterable[Array], samples: Array) -> list[Spectrum]:
    """Return the spectrum of each marked material.

    `samples` marks pixels with their material's number. Bands are taken one at a time.
    """
    marked = np.nonzero(samples)
    values = np.array([band[marked] for band in bands], float)
    materials = np.where(np.isfinite(values).all(axis=0), samples[marked], 0)
    spectra = (Spectrum(name, values[:, materials == n]) for n, name in enumerate(MATERIALS, 1))
    return [spectrum for spectrum in spectra if spectrum.values.size]


def best_pair(spectra: list[Spectrum]) -> tuple[int, int, float] | None:
    """Return the two bands whose difference best parts parchment from the material most like it, and by how much.

    The measure is the gap between two means, in standard deviations. Contour is a mixture, and is left out. Without
    parchment, all materials are compared with each other.
    """
    pairs = list(combinations((s for s in spectra if s.material != "contour"), 2))
    pairs = [pair for pair in pairs if any(s.material == "parchment" for s in pair)] or pairs
    if not pairs:
        return None

    def separation(first: int, last: int) -> float:
        differences = ([s.values[last] - s.values[first] for s in pair] for pair in pairs)
        return min(float(abs(a.mean() - b.mean()) / np.sqrt(a.var() + b.var() + 1e-12)) for a, b in differences)

    scored = ((i, j, separation(i, j)) for i, j in combinations(range(len(spectra[0].values)), 2))
    return max(scored, key=lambda item: item[2], default=None)
