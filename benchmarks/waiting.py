"""How long a user waits. Run it under `xvfb-run -a` where there is no screen.

python benchmarks/waiting.py [frames] [command] [texts] [pieces] [pairs] [find] [window] [start]
python benchmarks/waiting.py others     every other action, on a frame, a plate and a picture ten times as large

A baseline is the time that was measured on two cores before these waits were mended. The plates' index is kept in the
user's data folder, as by `mtem find`, so a second run is quicker.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest.mock import patch

import cv2
import numpy as np
from common import report, seconds, support, tiled
from matching import PAIRS, compared, sought
from speed import alone

import napari_mtem as mtem
from generated_letters import unseen_page, write_masks_as_picture, write_page
from napari_mtem.batch.finding import index_plates, plates_in, search
from napari_mtem.io.exports.formats import FORMATS
from napari_mtem.io.stored.user_data import home

FRAMES = sorted(support.FRAMES.glob("1*_recto_infrared.jpg"))
PLATE = support.PLATES / "M41410-1-E.jpg"
BIBLE = support.DATA / "texts" / "wlc_cons.txt"


def show(title: str, value: float, baseline: str, at_most: float) -> None:
    report(f"{title} [was {baseline}]", value, at_most=at_most)


def segmented(path: Path) -> mtem.Annotation:
    work = mtem.Annotation(mtem.read_fragment(path))
    _ = work.result.ink
    return work


def reopen(path: Path) -> None:
    work = mtem.Annotation.load(path)
    _ = work.result.ink, work.letters()


def frames(folder: Path) -> None:
    segmented(FRAMES[0]).letters()
    times = defaultdict(list)
    for number, path in enumerate(FRAMES):
        path = Path(shutil.copy(path, folder / f"{number}.jpg"))  # of which nothing is known yet
        works: list[mtem.Annotation] = []
        times["segment"].append(seconds(lambda path=path, works=works: works.append(segmented(path))))
        times["doubts"].append(seconds(works[0].doubts))
        works[0].letters()
        times["save"].append(seconds(partial(works[0].save, path.with_suffix(".mtem"))))
        times["layers"].append(seconds(partial(works[0].export, folder / "out", ["layers"])))
        os.utime(path)
        times["reopen"].append(seconds(partial(reopen, path.with_suffix(".mtem"))))
    segment = np.median(times["segment"])
    show("segmenting a frame (s)", segment, "0.4", 1.2)
    show("reopening it, with its letters (s)", np.median(times["reopen"]), "1 to 1.5", 0.8 * segment)
    show("saving it (s)", np.median(times["save"]), "0.3 to 0.5", 0.5 * segment)
    show("its doubts (s)", np.median(times["doubts"]), "0.9 to 1.1", segment)
    show("its layers (s)", np.median(times["layers"]), "0.8 to 1.2", 0.45)
    report("segmenting a plate (s)", seconds(lambda: segmented(PLATE)), at_most=4.5)


def best_of_three(folder: Path, arguments: Callable[[int], list[object]]) -> float:
    """Time a new process, whose modules are compiled as an installed program's are."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "compiled")}
    run = partial(subprocess.run, env=environment, check=True, capture_output=True)
    return min(seconds(partial(run, [sys.executable, *arguments(number)])) for number in range(3))


def command(folder: Path) -> None:
    small = support.QSD / "infrared" / "124_008.jpg"
    taken = best_of_three(
        folder, lambda number: ["-m", "napari_mtem", "segment", small, "-o", folder / f"run {number}"]
    )
    show("mtem segment on a small fragment (s)", taken, "1.15", 1.5)


def refused(act: Callable[[], object]) -> float:
    def refuse() -> None:
        with contextlib.suppress(mtem.MtemError):
            act()
            raise AssertionError("it was taken")

    return seconds(refuse)


def texts(folder: Path) -> None:
    work = segmented(support.FRAMES / "1108_3_recto_infrared.jpg")
    work.letters()
    lines = (support.DATA / "texts" / "dss.txt").read_text(encoding="utf-8").splitlines()
    book = "\n".join(lines[2000:])[:190_000]
    show("refusing a pasted book (s)", refused(partial(work.transcribe, book)), "over 100", 2)
    nested = "<TextLine>" * 200 + '<String CONTENT="אב"/>' * 200_000 + "</TextLine>" * 200
    (folder / "nested.xml").write_text(f"<alto>{nested}</alto>", encoding="utf-8")
    show("refusing a nested XML file (s)", refused(partial(work.import_text, folder / "nested.xml")), "29", 1)


def pieces(folder: Path) -> None:
    def letters_on(rows: int, columns: int) -> float:
        ink = unseen_page(1, most_lines=2).ink[:, :200]
        sheet = np.pad(np.ones(np.subtract(ink.shape, 60), bool), 30)
        work = write_masks_as_picture(
            folder / "pieces.png", *(np.tile(each, (rows, columns)) for each in (ink & sheet, sheet)), 300
        )
        vars(work.fragment.picture.overview)["is_on_stone"] = False  # on stone, they would be one fragment
        _ = work.result
        return seconds(work.letters)

    letters_on(1, 2)
    show("letters on 500 pieces, over those on 50", letters_on(20, 25) / letters_on(5, 10), "20", 13)


def pairs(_: Path) -> None:
    times = defaultdict(list)
    for number, (new, plate) in enumerate(PAIRS):
        times[plate in [each for _, each in PAIRS[:number]]].append(compared(new, plate)[3])
    show("matching a fragment with a plate (s)", np.median(times[False]), "2.4", 3.5)
    show("matching another with that plate (s)", np.median(times[True]), "2.4", 1.5)


def search_repeated(count: int, is_shortlisted: bool = False) -> float:
    """Return the seconds of a search of the full-size plates, repeated. Each index is read from its file anew."""
    plates = plates_in([*support.PLATES.glob("*.jpg"), support.PLATES / "more"], home() / "index")[0]
    index_plates(plates, lambda _: None, None, None)
    new, plate = PAIRS[0]
    many = [each for each in plates if each.candidate.path == plate]
    many += ([each for each in plates if each not in many] * count)[: count - 1]

    def find_it() -> None:
        fragment = sought(new)
        index_plates(many, lambda _: None, None, None)
        assert search([fragment], many, lambda *_: None, is_shortlisted)[0][0].plate_file == plate

    return seconds(find_it)


def find(_: Path) -> None:
    few = search_repeated(50)
    report("searching 50 indexed plates (s)", few, at_most=10)
    taken, peak = alone(search_repeated, 2000)
    show("searching 2,000 (s)", taken, "185", 1.1 * 40 * few)
    report("its peak memory (GB)", peak, at_most=2)
    show("searching them with a shortlist (s)", search_repeated(2000, is_shortlisted=True), "185", 40)


def window(folder: Path) -> None:
    import napari
    from feel import longest_stall, until_idle
    from feel import show as open_reference

    from driver import Driver
    from napari_mtem.plugin.session import saving

    with patch.dict(os.environ, NAPARI_MTEM_HOME=str(folder / "home")):
        driver = Driver(napari.Viewer())
        driver.open_widget()
        driver.canvas.native.setUpdatesEnabled(False)
        (folder / "filled").mkdir()
        open_reference(driver, tiled(support.FRAME), folder / "filled" / "frame.tif")
        stall = max(seconds(lambda: saving.save(driver.session)), until_idle(driver))
        show("longest stall in saving a filled frame (s)", stall, "over 1", 0.3)

        (folder / "plate").mkdir()
        driver.open(Path(shutil.copy(PLATE, folder / "plate")))
        driver.panel.tabs.setCurrentIndex(4)
        driver.settle()
        glyphs = driver.letters.shown.inked
        driver.session.layers.view.look_at(glyphs[len(glyphs) // 2].core, 1)
        before = driver.letters.shown
        driver.session.tune(ink_sensitivity=65)
        longest_stall(lambda: not driver.work.state.out_of_date)
        taken = seconds(lambda: longest_stall(lambda: driver.letters.shown is not before))
        show("a plate's letters in view, after a slider (s)", taken, "2 to 3", 1.2)
        driver.settle()
        driver.session.store.discard()

        work = write_page(folder / "page.png", unseen_page(1, most_lines=4))
        work.transcribe(unseen_page(1, most_lines=4).text)
        for count, baseline in ((30, "9"), (240, "166")):
            for number in range(count):
                work.save(folder / f"{count}" / f"{number}.mtem")
            driver.open(folder / f"{count}")
            chart = driver.panel.letters.chart
            first = seconds(lambda chart=chart: (chart.open(), longest_stall(lambda: len(chart._columns) >= 4)))
            show(f"a chart of {count} fragments (s)", first + seconds(partial(until_idle, driver)), baseline, count / 6)
            assert len(chart._columns) == count
        show("its first screen (s)", first, "166", 1)
        driver.viewer.close()


def start(folder: Path) -> None:
    program = (
        "import os, sys, napari; from qtpy.QtCore import QTimer; from napari_mtem.cli import main; run = napari.run;"
        "napari.run = lambda: (QTimer.singleShot(0, lambda: os._exit(0)), run()); main(['view', sys.argv[1]])"
    )
    bare = (
        "import os, napari; from qtpy.QtCore import QTimer; viewer = napari.Viewer();"
        "QTimer.singleShot(0, lambda: os._exit(0)); napari.run()"
    )
    with patch.dict(os.environ, NAPARI_MTEM_HOME=str(folder / "home")):
        on_its_own = best_of_three(folder, lambda _: ["-c", bare])
        report("from the command to napari's own window (s)", on_its_own)
        taken = best_of_three(folder, lambda _: ["-c", program, FRAMES[0]])
        report("from mtem view to a window that answers (s)", taken, at_most=on_its_own + 3)


def others(folder: Path) -> None:
    large = cv2.imread(str(support.QSD / "infrared" / "124_004.jpg"), cv2.IMREAD_GRAYSCALE)
    cv2.imwrite(str(folder / "large.jpg"), np.tile(large, (2, 3)))
    print(f"{'':<18}{'frame':>8}{'plate':>8}{'large':>8}")
    times = defaultdict(list)
    for path in (support.FRAMES / "1108_3_recto_infrared.jpg", PLATE, folder / "large.jpg"):
        work = mtem.Annotation(mtem.read_fragment(path))
        saved = folder / f"{path.stem}.mtem"
        actions = {
            "segment": lambda work=work: work.result.ink,
            "slider": lambda work=work: (work.tune(ink_sensitivity=60), work.result),
            "doubts": work.doubts,
            "find letters": work.letters,
            "identify": partial(work.identify, BIBLE),
            **{
                name: partial(work.export, folder / path.stem, [name])
                for name in FORMATS
                if name not in ("aligned", "text")
            },
            "click": lambda work=work: (work.click(*work._work.lettering().inked[0].core, "parchment"), work.result),
            "learn": lambda work=work: (work.learn(), work.result),
            "verify": lambda work=work: (work.verify(), work.result),
            "save": partial(work.save, saved),
            "reopen": lambda saved=saved: mtem.Annotation.load(saved).result.ink,
        }
        for name, act in actions.items():
            times[f"export {name}" if name in FORMATS else name].append(seconds(act))
    for name, own in times.items():
        print(f"{name:<18}", *(f"{each:7.2f}" for each in own))


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    usual = (frames, command, texts, pieces, pairs, find, window, start)
    with tempfile.TemporaryDirectory() as temporary:
        for part in [each for each in (*usual, others) if each.__name__ in sys.argv[1:]] or usual:
            part(Path(temporary))
