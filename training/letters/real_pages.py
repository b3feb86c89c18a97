"""Pages of real writing, on which only some letters are known, and the file that holds them."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array

UNLABELLED = 2**16 - 1  # the number of ink that may be any letter


class RealPage(NamedTuple):
    """One piece, laid level with letters of PAGE_HEIGHT."""

    ink: Array  # from 0 to 255
    sheet: Array  # likewise
    numbers: Array  # of each pixel's letter, from 1; 0 for what is no letter
    classes: Array  # by number, like the next two
    centres: Array  # as (x, y)
    middles: Array  # the y of the middle of its line, at the letter


def save_pages(pages: Iterable[RealPage], path: Path) -> None:
    arrays = {f"{name} {number}": own for number, page in enumerate(pages) for name, own in page._asdict().items()}
    np.savez_compressed(path, allow_pickle=False, **arrays)


def load_pages(path: Path) -> list[RealPage]:
    with np.load(path) as arrays:
        count = len(arrays) // len(RealPage._fields)
        return [RealPage(*(arrays[f"{name} {number}"] for name in RealPage._fields)) for number in range(count)]
