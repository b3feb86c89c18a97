"""How the window responds, in a real viewer. Run it under `xvfb-run -a` where there is no screen.

Painting the canvas is timed apart: it measures the graphics driver, not the plugin.
"""

import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import napari
import numpy as np
import tifffile
from common import Reference, report, seconds, support, tiled
from qtpy.QtWidgets import QApplication

from driver import Driver


def longest_stall(is_done: Callable[[], bool]) -> float:
    """Runs the event loop, and returns the longest that one turn of it took."""
    longest = 0.0
    while not is_done():
        longest = max(longest, seconds(lambda: (QApplication.processEvents(), time.sleep(0.001))))
    return max(longest, seconds(QApplication.processEvents))


def measure(window: Driver, reference: Reference, folder: Path, title: str) -> None:
    path = folder / f"{title}.tif"
    tifffile.imwrite(path, np.stack([reference.bands.first, reference.bands.last]))
    workspace, tuning = window.workspace, window.panel.tuning
    is_small = reference.ink.size < 3e6

    def wait() -> float:
        return longest_stall(lambda: workspace.runner.is_idle)

    def draw() -> None:
        window.canvas.native.setUpdatesEnabled(True)
        window.canvas.native.repaint()
        window.canvas.native.setUpdatesEnabled(False)
        QApplication.processEvents()

    workspace.opener.open(path)
    report(f"{title}: longest stall while opening (ms)", 1000 * wait())
    for method, slider, values in (
        ("adaptive", tuning.sensitivities.sliders["ink"], np.arange(40, 70)),
        ("paper", tuning.percentiles.sliders["parchment"], np.linspace(9, 10.45, 30)),
    ):
        stalls = [seconds(lambda method=method: window.work.tune(method=method)), wait()]
        steps, drawn_steps, releases = [], [], []
        for drag in np.split(values, 3):
            slider.handle.setSliderDown(True)
            draw()
            for value in drag:
                steps.append(seconds(partial(setattr, slider.control, "value", value)))
                drawn_steps.append(steps[-1] + seconds(draw))
            start = time.perf_counter()
            slider.handle.setSliderDown(False)
            stalls.append(longest_stall(lambda: not window.work.state.out_of_date))
            releases.append(time.perf_counter() - start)
            stalls.append(wait())
        name = f"{title}, {method}"
        report(f"{name}: slider step with its drawing, median (ms)", 1000 * np.median(drawn_steps))
        report(f"{name}: slider step, median (ms)", 1000 * np.median(steps))
        report(f"{name}: slider step, slowest (ms)", 1000 * max(steps), at_most=50 if is_small else 200)
        report(f"{name}: release to final masks, slowest (s)", max(releases), at_most=0.5 if is_small else None)
        report(f"{name}: longest stall while computing (ms)", 1000 * max(stalls), at_most=200)
    draw()
    brush, place = window.session.layers.get("result"), support.innermost(reference.ink[:2000, :2000])
    report(f"{title}: one dab of the brush (ms)", 1000 * seconds(lambda: brush.paint(place, 0)))
    report(f"{title}: one-click fix (ms)", 1000 * seconds(lambda: window.work.fix([place], "ink")), at_most=150)
    report(
        f"{title}: longest stall while saving (ms)",
        1000 * max(seconds(workspace.saver.save), wait()),
        at_most=200,
    )
    report(f"{title}: closing the fragment (ms)", 1000 * seconds(workspace.opener.make_room))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        os.environ["NAPARI_MTEM_HOME"] = temporary
        driver = Driver(napari.Viewer())
        driver.open_widget().tabs.setCurrentIndex(1)
        driver.canvas.native.setUpdatesEnabled(False)
        measure(driver, support.real("124_005"), Path(temporary), "2.5 MP")
        measure(driver, tiled(support.FRAME), Path(temporary), "39 MP")
        driver.viewer.close()
