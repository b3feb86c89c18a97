"""What the benchmarks share. They need the public data (docs/data.md), and exit with 1 if they pass a limit.

Each limit is one that the product keeps, with room for the noise of a run, so a failure means a regression.
"""

import atexit
import os
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import cycle
from pathlib import Path

import numpy as np

sys.path.extend(str(Path(__file__).parents[1] / folder) for folder in ("tests", "scripts", "."))

import support
from napari_mtem.core.methods.paper.calibration import Reference
from napari_mtem.core.picture.picture import Picture


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _fail_if_missed() -> None:
    if _MISSED:
        print(f"Limits missed: {len(_MISSED)}", file=sys.stderr, flush=True)
        os._exit(1)  # this late, sys.exit would not change the exit code


_MISSED: list[str] = []
atexit.register(_fail_if_missed)


def report(title: str, value: float, *, at_most: float | None = None, at_least: float | None = None) -> None:
    verdict = ""
    if at_most is not None:
        verdict = f"limit <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    elif at_least is not None:
        verdict = f"limit >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if verdict.endswith("MISSED"):
        _MISSED.append(title)
    print(f"{title:<66}{value:>10.4g}  {verdict}", flush=True)


def print_table(header: Sequence[str], rows: Mapping[str, Sequence[float]], form: str = "{:.3f}") -> None:
    """As Markdown."""
    cells = [["", *header], ["---"] * (len(header) + 1)]
    cells += [[name, *("-" if np.isnan(value) else form.format(value) for value in row)] for name, row in rows.items()]
    print(*("| " + " | ".join(line) + " |" for line in cells), "", sep="\n", flush=True)


def tiled(shape: tuple[int, int]) -> Reference:
    """A frame filled with the real fragments, in shelves; the gaps repeat each fragment's own stone."""
    planes = [np.zeros(shape, dtype) for dtype in (np.uint16, np.uint16, bool, bool)]
    references, shelf = cycle(map(support.real, support.NAMES)), 2100
    for top in range(0, shape[0], shelf):
        left = 0
        while left < shape[1]:
            bands, ink, parchment = next(references)
            for plane, image in zip(planes, (bands.first, bands.last, ink, parchment), strict=True):
                stone = np.resize(image[:, :12], (shelf - len(image), image.shape[1]))
                place = plane[top : top + shelf, left : left + image.shape[1]]
                place[:] = np.vstack([image, stone])[: place.shape[0], : place.shape[1]]
            left += ink.shape[1]
    return Reference(Picture(*planes[:2]), *planes[2:])
