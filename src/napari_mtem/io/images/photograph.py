"""A lone grey or colour picture, read in one go."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.images.pictures import read_header, read_in_all_colours


class Photograph(NamedTuple):
    channels: tuple[Array, ...]  # grey, or red, green and blue, in the file's own values


def read_colour_photograph(path: Path, plane: int = 0) -> Photograph:
    """Read a colour picture. What is transparent is laid on white."""
    picture = read_in_all_colours(path, plane)
    if picture.ndim == 2 or picture.shape[2] < 3:
        raise MtemError(f"{path}: it is no longer a colour picture. Put the original back.")
    if picture.shape[2] > 3:
        bits = read_header(path).bits
        white = 1 if picture.dtype.kind == "f" else 2**bits - 1 if bits else np.iinfo(picture.dtype).max
        opacity = picture[..., 3:4] / np.float32(white)
        picture = (picture[..., :3] * opacity + white * (1 - opacity)).astype(picture.dtype)
    return Photograph(tuple(np.ascontiguousarray(picture[..., channel]) for channel in range(3)))
