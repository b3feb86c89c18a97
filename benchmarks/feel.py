"""How the window responds, in a real viewer. Run it under `xvfb-run -a` where there is no screen.

Painting the canvas is left out: it measures the graphics driver, not the plugin.

python benchmarks/feel.py [paging] [listing] [plates] [small] [large] [edits] [lessons]
python benchmarks/feel.py FRAME.jpg     a real frame, in a window that has shown nothing else
"""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import napari
import numpy as np
import psutil
import tifffile
from common import Reference, report, seconds, support, tiled
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication

import napari_mtem as mtem
from driver import Driver
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.review import correcting, reviewing
from napari_mtem.plugin.features.tuning import tuning
from napari_mtem.plugin.session import saving

POSITIONS = {"adaptive": (20, 40, 80), "paper": (0, 1, 2, 4, 7, 10, 15, 25, 40)}
DRAG_SECONDS, REST_MS = 0.3, 1500


def longest_stall(is_done: Callable[[], object]) -> float:
    """Runs the event loop, and returns the longest that one turn of it took."""
    longest = 0.0
    while not is_done():
        longest = max(longest, seconds(lambda: (QApplication.processEvents(), time.sleep(0.001))))
    return max(longest, seconds(QApplication.processEvents))


def until_idle(window: Driver) -> float:
    return longest_stall(lambda: window.workspace.app.runner.is_idle)


def until_shown(window: Driver, act: Callable[[], object]) -> float:
    """Seconds from an action to its result, exact or provisional."""
    work, drafts, masks = window.work, window.work.shown.drafts, window.work.state.computed["S_I"]

    def is_shown() -> bool:
        is_new = work.shown.drafts[-1:] not in ((), drafts[-1:]) or work.state.computed["S_I"] is not masks
        return is_new or window.workspace.app.runner.is_idle

    return seconds(lambda: (act(), longest_stall(is_shown)))


def show(window: Driver, reference: Reference, path: Path) -> None:
    tifffile.imwrite(path, np.stack(reference.bands.present))
    if window.workspace.current:
        window.session.store.discard()
    opening.open_path(window.workspace, path)
    until_idle(window)


def sliders(window: Driver, title: str, limit: float, methods: dict[str, tuple[int, ...]] = POSITIONS) -> None:
    """Each position is dragged to as soon as the one before shows, while its exact cut may still be running."""
    for method, positions in methods.items():
        window.use_method(method)
        section, steps, releases = window.panel.tuning.percentiles, [], []
        for slider in (section if method == "paper" else window.panel.tuning.sensitivities).sliders.values():
            for value in positions:
                slider.handle.setSliderDown(True)
                QApplication.processEvents()
                steps.append(seconds(partial(setattr, slider.control, "value", value)))
                let_go = time.monotonic() + DRAG_SECONDS
                longest_stall(lambda let_go=let_go: time.monotonic() > let_go)
                releases.append(until_shown(window, partial(slider.handle.setSliderDown, False)))
            tuning.reset(window.session)
            until_idle(window)
        report(f"{title}, {method}: slider step, median (ms)", 1000 * np.median(steps))
        report(f"{title}, {method}: release to a result, median (s)", np.median(releases))
        report(f"{title}, {method}: release to a result, slowest (s)", max(releases), at_most=limit)


def strokes(window: Driver, title: str, reference: Reference) -> None:
    places = np.argwhere(reference.ink)[:: np.count_nonzero(reference.ink) // 5][:5].tolist()
    for number, method in enumerate(("paper", "adaptive")):
        window.use_method(method)
        layer, times, stalls = window.session.layers.masks.get("M_P"), [], []
        window.session.set_view("thresholds")
        for row, column in places:
            with layer.block_history():
                layer.paint((row + 20 * number, column), 1)
                start = time.perf_counter()
            times.append(time.perf_counter() - start + until_shown(window, lambda: None))
            stalls.append(until_idle(window))
        report(f"{title}, {method}: stroke on M_P to S_I, slowest (ms)", 1000 * max(times), at_most=600)
        report(f"{title}, {method}: longest stall while computing (ms)", 1000 * max(stalls))
    report(f"{title}: one-click fix (ms)", 1000 * seconds(lambda: window.work.fix(places[:1], 0)), at_most=150)
    stall = max(seconds(lambda: saving.save(window.session)), until_idle(window))
    report(f"{title}: longest stall while saving (ms)", 1000 * stall, at_most=1800)


def review(window: Driver, title: str) -> None:
    reviewing.start(window.session)
    until_idle(window)
    steps, stalls = [], []
    while len(steps) < 20 and window.review.view:
        steps.append(seconds(lambda: (reviewing.accept(window.session), QApplication.processEvents())))
        stalls.append(until_idle(window))
    report(f"{title}: longest stall between steps (ms)", 1000 * max(stalls), at_most=350)
    report(f"{title}: step of a review, median (ms)", 1000 * np.median(steps))
    report(f"{title}: step of a review, slowest (ms)", 1000 * max(steps), at_most=350)
    reviewing.stop(window.session)


def lessons(window: Driver, title: str, reference: Reference) -> None:
    window.session.take(correcting.BRUSH)
    until_idle(window)
    layer, times, wholly = window.session.layers.masks.get("result"), [], []
    for place in np.argwhere(reference.ink)[:: np.count_nonzero(reference.ink) // 6][:6].tolist():
        window.session.layers.view.look_at(place, 1)
        until_idle(window)
        times.append(until_shown(window, partial(layer.paint, place, 1)))
        wholly.append(times[-1] + seconds(partial(until_idle, window)))
    report(f"{title}: lesson to the view, median (s)", np.median(times))
    report(f"{title}: lesson to the view, slowest (s)", max(times), at_most=0.5)
    report(f"{title}: lesson to the whole picture, median (s)", np.median(wholly))


def paging(window: Driver, folder: Path) -> None:
    folder.mkdir()
    for number in range(101):
        bands = support.real(("124_005", "690_003")[number % 2]).bands
        tifffile.imwrite(folder / f"f{number}.tif", np.stack(bands.present))
    window.open(folder)
    times, memory = [], []
    for _ in range(100):
        times.append(seconds(lambda: (opening.step(window.workspace, 1), QApplication.processEvents())))
        assert not window.work.state.out_of_date
        until_idle(window)
        memory.append(psutil.Process().memory_info().rss / 1e9)
    report("Page Down to a segmented fragment, median (s)", np.median(times))
    report("Page Down to a segmented fragment, slowest (s)", max(times), at_most=1.4)
    report("memory over fragments 11 to 20 (GB)", np.mean(memory[10:20]))
    report(
        "memory over the last ten, as a multiple of that", np.mean(memory[-10:]) / np.mean(memory[10:20]), at_most=1.15
    )


def listing(window: Driver, folder: Path) -> None:
    folder.mkdir()
    frame = shutil.copy(support.FRAMES / "1108_4_recto_infrared.jpg", folder.parent)
    work = mtem.Annotation(mtem.read_fragment(frame))
    work.verify()
    work.save(folder / "0.mtem")
    for number in range(1, 2000):
        shutil.copy(folder / "0.mtem", folder / f"{number}.mtem")
    window.panel.tabs.setCurrentIndex(0)
    window.open(folder)
    bar, stalls = window.panel.opening.list.verticalScrollBar(), []
    for step, row in enumerate(range(0, 2000, 5)):
        stalls.append(seconds(lambda row=row: (bar.setValue(row), QApplication.processEvents())))
        end = time.monotonic() + (0.01 if step % 50 else 1)  # now and then it rests, and thumbnails load
        stalls.append(longest_stall(lambda end=end: time.monotonic() > end))
    report("scrolling through 2,000 saved frames: longest stall (ms)", 1000 * max(stalls), at_most=100)
    window.panel.tabs.setCurrentIndex(1)
    window.workspace.worklist = None
    until_idle(window)


def first_views(window: Driver) -> None:
    def open_until_shown(path: Path) -> None:
        before = window.workspace.current
        opening.open_path(window.workspace, path)
        longest_stall(lambda: window.workspace.current is not before)
        longest_stall(lambda: window.work.shown.drafts or not window.work.state.out_of_date)

    firsts, exact = [], []
    for name in support.PLATES_PPI:
        with tempfile.TemporaryDirectory() as folder:  # among its neighbours, it would be read ahead
            firsts.append(seconds(partial(open_until_shown, Path(shutil.copy(support.PLATES / name, folder)))))
            exact.append(firsts[-1] + seconds(lambda: longest_stall(lambda: not window.work.state.out_of_date)))
            until_idle(window)
    report("a plate, from its file to a first result in view, median (s)", np.median(firsts), at_most=1.8)
    report("and the slowest (s)", max(firsts))
    report("to the exact masks, median (s)", np.median(exact))


def real_frame(window: Driver, path: Path) -> None:
    empty = psutil.Process().memory_info().rss
    stalls = [seconds(lambda: opening.open_path(window.workspace, path)), until_idle(window)]
    report("longest stall while opening (ms)", 1000 * max(stalls), at_most=600)
    for title, is_painted in (("", False), (", painted in software", True)):
        window.canvas.native.setUpdatesEnabled(is_painted)
        QTest.qWait(REST_MS)
        added = (psutil.Process().memory_info().rss - empty) / 1e6
        report(f"added to the empty window's memory{title} (MB)", added, at_most=1200)
    window.canvas.native.setUpdatesEnabled(False)
    sliders(window, "frame", 0.35, {"adaptive": POSITIONS["adaptive"]})
    review(window, "frame")


def main(folder: Path, parts: list[str]) -> None:
    os.environ["NAPARI_MTEM_HOME"] = str(folder)
    window = Driver(napari.Viewer())
    window.open_widget().tabs.setCurrentIndex(1)
    window.canvas.native.setUpdatesEnabled(False)
    if parts[0].endswith(".jpg"):
        real_frame(window, Path(parts[0]))
    if "paging" in parts:
        paging(window, folder / "list")
    if "listing" in parts:
        listing(window, folder / "many")
    if "plates" in parts:
        first_views(window)
    if "small" in parts:
        show(window, support.real("690_003"), folder / "small.tif")
        sliders(window, "2.7 MP", 1.5)
    if {"large", "edits"} & set(parts):
        show(window, frame := tiled(support.FRAME), folder / "frame.tif")
    if "large" in parts:
        sliders(window, "39 MP, all in view", 1.5)
        window.session.layers.view.look_at((800, 800), 0.7)
        sliders(window, "39 MP, 1 MP in view", 1.5)
    if "edits" in parts:
        window.session.layers.view.look_at((800, 800), 0.7)
        strokes(window, "39 MP", frame)
        review(window, "39 MP")
    if "lessons" in parts:
        show(window, small := support.real("690_003"), folder / "taught.tif")
        lessons(window, "2.7 MP", small)
        show(window, frame := support.in_frame(small), folder / "taught in a frame.tif")
        lessons(window, "39 MP frame", frame)
        show(window, frame := tiled(support.FRAME), folder / "filled.tif")
        lessons(window, "39 MP filled", frame)
    window.session.store.discard()
    window.viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), sys.argv[1:] or ["paging", "listing", "plates", "small", "large", "edits", "lessons"])
