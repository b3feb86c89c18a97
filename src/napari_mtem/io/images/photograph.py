"""A lone grey or colour picture, read in one go with all that says how it looks."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, finite
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.images.colour_profiles import read_profile
from napari_mtem.io.images.pictures import (
    band_in,
    read_as_expected_grey,
    read_header,
    read_in_all_colours,
)
from napari_mtem.io.names import is_surely_a_band

_DIM = 0.25  # of its range; a grey picture that stays below this holds raw values
_MOUNT_OF_RAW = 1.5  # times the brightest of such values


class Photograph(NamedTuple):
    channels: tuple[Array, ...]  # grey, or red, green and blue, in the file's own values
    white: float | None  # the value that stands for white; None for raw values, which must be brightened to be seen
    opaque: Mask | None = None  # None if nothing is transparent
    profile: bytes | None = None  # ICC


def _full_scale(values: Array, bits: int | None) -> float:
    """Return the highest value that the file can hold."""
    return 1 if values.dtype.kind == "f" else 2**bits - 1 if bits else np.iinfo(values.dtype).max


def _white_of(values: Array, bits: int | None) -> float | None:
    """Return what stands for white in grey or RGB values, of which the file may state the depth."""
    is_grey = values.ndim == 2
    if values.dtype.kind != "u" or values.itemsize > 2:
        return None if is_grey else max(float(finite(values).max()), 1)
    if values.itemsize == 1 or (bits and bits < 16):
        return _full_scale(values, bits)
    highest = int(values.max(initial=0))
    if highest < 2**12 and not (is_grey and highest < 2**11):  # cameras store 12 bits in 16 without saying so
        return 2**12 - 1
    return None if is_grey and highest < _DIM * 2**16 else 2**16 - 1


def _laid_on_white(values: Array, alpha: Array | None, bits: int | None) -> Photograph:
    channels = [values] if values.ndim == 2 else [values[..., channel] for channel in range(3)]
    full = _full_scale(values, bits)
    # Some programs write an alpha channel of zeros, and mean nothing by it.
    if alpha is None or not alpha.any() or alpha.min() >= full:
        return Photograph(tuple(map(np.ascontiguousarray, channels)), _white_of(values, bits))
    opacity = alpha / np.float32(full)
    shown = values[opacity > 0]
    white = _white_of(shown[None], bits)
    mount = white or _MOUNT_OF_RAW * float(np.percentile(finite(shown), 99.5))
    laid = ((channel * opacity + mount * (1 - opacity)).astype(values.dtype) for channel in channels)
    return Photograph(tuple(laid), white, opacity >= 0.5)


def read_photograph(path: Path, plane: int, in_colour: bool) -> Photograph:
    """Read a picture as grey or in colour. What is transparent is laid on white."""
    picture = read_in_all_colours(path, plane) if in_colour else read_as_expected_grey(path, plane)
    channels = np.atleast_3d(picture).shape[2]
    if in_colour and channels < 3:
        raise MtemError(f"{path}: it is no longer a colour picture. Put the original back.")
    values = picture[..., :3] if in_colour else band_in(picture, path, plane)
    photograph = _laid_on_white(values, picture[..., -1] if channels in (2, 4) else None, read_header(path).bits)
    is_raw_band = not in_colour and values.itemsize > 1 and is_surely_a_band(path.stem)
    return photograph._replace(profile=read_profile(path), white=None if is_raw_band else photograph.white)
