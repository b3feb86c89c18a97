"""What a file says of its pixels."""

from typing import Any, NamedTuple

import numpy as np


class Header(NamedTuple):
    shape: tuple[int, int]
    dtype: np.dtype[Any]
    wavelengths: tuple[float | None, ...]  # one for each plane; a colour picture is one plane
    coloured: bool = False
