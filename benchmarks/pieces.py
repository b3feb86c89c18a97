"""What an action on the pieces costs in the window, on a generated plate with many of them.

xvfb-run -a python benchmarks/pieces.py [COUNT ...]
"""

import math
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import napari
import numpy as np
from common import report, seconds
from feel import until_idle

import napari_mtem as mtem
from driver import Driver
from napari_mtem.plugin.features.review import pieces

SPACING = 150  # so far apart that each piece is held in a box of its own, which is the slowest case


def saved_plate(folder: Path, count: int) -> tuple[Path, list[np.ndarray]]:
    """Return the saved work on a plate, and the middles of its pieces."""
    random, columns = np.random.default_rng(0), math.ceil(math.sqrt(count * 4 / 3))
    middles = [SPACING * (np.array(divmod(n, columns)) + 1) + random.integers(-3, 4, 2) for n in range(count)]
    mask = np.zeros((SPACING * (count // columns + 2), SPACING * (columns + 1)), np.uint8)
    for middle in middles:
        cv2.ellipse(mask, (middle[::-1].tolist(), random.uniform(30, 42, 2).tolist(), random.uniform(0, 180)), 1, -1)
    cv2.imwrite(str(folder / "plate.png"), 20 + 110 * mask)
    work = mtem.Annotation(mtem.read_fragment(folder / "plate.png"), "otsu", settings=mtem.Settings(ppi=400))
    work.save(folder / "plate.mtem")
    return folder / "plate.mtem", middles


def longest_freeze(window: Driver, act: Callable[[], None]) -> float:
    """Return the longest that the window is held up, by an action or by the work that follows it."""
    return max(seconds(act), until_idle(window))


def measure(window: Driver, path: Path, middles: list[np.ndarray]) -> None:
    window.open(path)
    session, count = window.session, len(middles)
    assert len(session.pieces) == count

    def use(title: str, *drags: tuple[np.ndarray, np.ndarray]) -> None:
        (tool,) = (each for each in pieces.ACTIONS if each.title.lower() == title)
        for ends in drags:
            session.take(tool)
            tool.on_point(session, np.array(ends))

    session.show_numbers(True)
    window.settle()
    actions = {
        "throw out three in a row": lambda: use("throw out", *((middle, middle) for middle in middles[:3])),
        "join": lambda: use("join", (middles[4], middles[5])),
        "part": lambda: use("part", (middles[7] - (45, 0), middles[7] + (45, 0))),
        "number afresh": lambda: pieces.number_afresh(session),
    }
    for name, act in actions.items():
        report(f"{count} pieces, {name}: longest freeze (s)", longest_freeze(window, act), at_most=1)
    assert [piece.number for piece in session.pieces] == list(range(1, count - 2))
    shown = seconds(lambda: longest_freeze(window, actions["number afresh"]))
    report(f"{count} pieces, number afresh: until background work ends (s)", shown, at_most=1)
    session.store.discard()


def main() -> None:
    window = Driver(napari.Viewer())
    window.open_widget()
    window.canvas.native.setUpdatesEnabled(False)  # without a graphics card, painting would be most of it
    for count in map(int, sys.argv[1:] or (200, 1000, 2000)):
        with tempfile.TemporaryDirectory() as folder:
            measure(window, *saved_plate(Path(folder), count))


if __name__ == "__main__":
    main()
