"""What a file says of its pixels."""

from typing import Any, NamedTuple

import numpy as np


class Header(NamedTuple):
    shape: tuple[int, int]  # when upright
    dtype: np.dtype[Any]
    wavelengths: tuple[float | None, ...]  # one for each plane; a colour picture is one plane
    coloured: bool = False
    orientation: int = 1
    in_samples: bool = False  # its planes are one page's samples, of which the later ones may be spare channels
    fellows: tuple[str, ...] = ()  # the files of an OME set with one channel each, itself among them
    bad_planes: tuple[int, ...] = ()
    ignored: float | None = None  # the value that stands for no data
    bits: int | None = None  # of each value, where the format states it


def dtype_for(bits: int) -> np.dtype[Any]:
    """Return the smallest of the usual types that holds values of this many bits."""
    return np.dtype(np.uint8 if bits <= 8 else np.uint16)
