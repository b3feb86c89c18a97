"""The one way from a fragment's picture to the pixels that an export shows of it."""

from typing import NamedTuple

import numpy as np

from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.values.arrays import Array, Box, Mask, finite
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.images.photograph import Photograph


class Appearance(NamedTuple):
    pixels: Array  # grey or RGB, in 8 or 16 bits, with white at the top of that range unless they are raw
    profile: bytes | None = None  # ICC
    is_raw: bool = False  # a band's measurements, which look nearly black

    def visible(self) -> "Appearance":
        """Return it with raw values brightened by the paper's display normalization."""
        return Appearance(normalize(self.pixels)) if self.is_raw else self

    def in_8_bits(self) -> "Appearance":
        shown = self.visible()
        return shown if shown.pixels.dtype == np.uint8 else shown._replace(pixels=_rescaled(shown.pixels, 2**16 - 1, 8))

    def with_alpha(self, opaque: Mask, box: Box) -> Array:
        """Return a box of it as RGBA, where `opaque` covers that box."""
        values = np.atleast_3d(self.pixels[box])
        picture = np.empty((*opaque.shape, 4), values.dtype)
        picture[..., :3] = values
        picture[..., 3] = opaque * values.dtype.type(np.iinfo(values.dtype).max)
        return picture


def _rescaled(values: Array, white: float, bits: int) -> Array:
    top = 2**bits - 1
    dtype = np.dtype(f"u{bits // 8}")
    if white == top:
        return values.astype(dtype, copy=False)
    scaled = finite(values)
    scaled *= np.float32(top / white)
    return np.rint(np.clip(scaled, 0, top, out=scaled), out=scaled).astype(dtype)


def _of(photograph: Photograph) -> Appearance:
    first = photograph.channels[0]
    if photograph.white is None:
        return Appearance(first, is_raw=True) if first.dtype == np.uint16 else Appearance(normalize(first))
    channels = [_rescaled(each, photograph.white, 8 if first.itemsize == 1 else 16) for each in photograph.channels]
    return Appearance(np.dstack(channels) if len(channels) > 1 else channels[0], photograph.profile)


def appearance_of(fragment: Fragment, prefers_composite: bool = False) -> Appearance:
    """Return a lone picture as itself, and of bands the last one, or else their colour composite."""
    photograph = (fragment.read_composite() if prefers_composite else None) or fragment.photograph
    return _of(photograph or Photograph((fragment.last,), 255 if fragment.last.dtype == np.uint8 else None))
