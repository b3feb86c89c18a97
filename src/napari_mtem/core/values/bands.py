"""A picture's pixels: the two bands that every method works on, and the others on request."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Box, Mask, finite
from napari_mtem.core.values.errors import MtemError

WAVELENGTHS = (445, 475, 499, 540, 595, 638, 656, 706, 728, 772, 858, 924)  # the IAA's bands, in nm
NEEDS_TWO_BANDS = (
    "The paper method needs two bands, raw blue (445 nm) and infrared (924 nm), and this fragment has one. "
    "Use the adaptive method, or add the blue band."
)
_DARK_PERCENTILE = 15
_SAMPLED_PIXELS = 250_000
_RANKED_PIXELS = 25_000


def finite_pair(first: Array, last: Array) -> tuple[Array, Array]:
    """Return both bands as float32, black wherever either has no value."""
    if first.dtype.kind != "f" and last.dtype.kind != "f":
        return first.astype(np.float32), last.astype(np.float32)
    known = np.isfinite(first) & np.isfinite(last)
    return np.where(known, first, 0).astype(np.float32), np.where(known, last, 0).astype(np.float32)


class LazyBand(NamedTuple):
    """One of a picture's bands, which is read only when it is asked for."""

    read: Callable[[], Array]
    wavelength: float | None = None


def _read_inverted(read: Callable[[], Array], top: float) -> Array:
    return top - np.minimum(read(), top)


class Bands:
    """I1 and I12, checked, with what is derived from them. A lone picture is I12, and has no `blue`.

    `every_band` runs from the shortest wavelength to the longest. With `is_colour`, they are blue, green and red.
    """

    def __init__(
        self,
        first: Array | None,
        last: Array,
        opaque: Mask | None = None,
        every_band: Sequence[LazyBand] = (),
        is_colour: bool = False,
    ) -> None:
        self.opaque = opaque  # None if nothing of the picture is transparent
        self.blue, self.last = None if first is None else np.asarray(first), np.asarray(last)
        for band in self.present:
            if band.ndim != 2 or band.size == 0 or band.dtype.kind not in "uif":
                raise MtemError(
                    f"A band must be a 2-D array of numbers, not {band.dtype} of shape {band.shape}. "
                    "Pass one grey image for each band."
                )
        if self.blue is not None and self.blue.shape != self.last.shape:
            raise MtemError(
                f"The first band has shape {self.blue.shape} and the last {self.last.shape}. "
                "Pass two bands of the same photograph, cropped alike."
            )
        self.shape = self.last.shape
        self._every_band = every_band or [LazyBand(partial(np.asarray, band)) for band in self.present]
        self.wavelengths, self.is_colour = tuple(band.wavelength for band in self._every_band), is_colour

    def read(self, index: int) -> Array:
        """Return the raw values of any band, counted as in `wavelengths`."""
        return self._every_band[index].read()

    @property
    def present(self) -> tuple[Array, ...]:
        return (self.last,) if self.blue is None else (self.blue, self.last)

    @property
    def first(self) -> Array:
        """Return the first band, for code that cannot do without it. It raises an error for a lone picture."""
        if self.blue is None:
            raise MtemError(NEEDS_TWO_BANDS)
        return self.blue

    def crop(self, box: Box) -> "Bands":
        blue, opaque = (None if each is None else each[box] for each in (self.blue, self.opaque))
        return Bands(blue, self.last[box], opaque)

    @property
    def difference(self) -> Array:
        """Return D = I12 - I1, signed. Where a band has no value, D is 0."""
        with np.errstate(invalid="ignore"):
            difference = np.subtract(self.last, self.first, dtype=np.float32)
        if "f" in (self.first.dtype.kind, self.last.dtype.kind):
            difference[~np.isfinite(difference)] = 0
        return difference

    def inverted(self) -> "Bands":
        """Return them with light and dark exchanged."""
        top = max(np.max(band, where=np.isfinite(band), initial=0) for band in self.present)
        every_band = [band._replace(read=partial(_read_inverted, band.read, top)) for band in self._every_band]
        blue = None if self.blue is None else top - self.blue
        return Bands(blue, top - self.last, self.opaque, every_band, self.is_colour)

    @cached_property
    def sample(self) -> tuple[Array, ...]:
        """Return an even scatter of raw pixels of each band, for statistics."""
        step = max(1, int((self.last.size / _SAMPLED_PIXELS) ** 0.5))
        return tuple(band[::step, ::step].flatten() for band in self.present)

    @cached_property
    def dark_level(self) -> float | None:
        """Return I1 of the black stone, which shows the exposure whatever lies on it."""
        first = finite(self.sample[0])
        lit = first[first > 0]
        return float(np.percentile(lit[:: lit.size // _RANKED_PIXELS + 1], _DARK_PERCENTILE)) if lit.size else None
