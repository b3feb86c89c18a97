"""Lines and letters on real pictures and on generated hands, and how long they take.

python benchmarks/letters.py [real] [generated] [speed]
xvfb-run -a python benchmarks/letters.py window
"""

import os
import shutil
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import print_table, report, seconds

import letter_truth as truth
import napari_mtem as mtem
from generated_letters import unseen_page
from napari_mtem.annotation.transcribing import set_text, with_fitting_text
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters.decisions import Tie
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.settings import Settings

HANDS = 20  # of each script


def real() -> None:
    rows = {}
    for name in truth.HEBREW + truth.GREEK:
        path, known = truth.known_letters(name)
        turned = (truth.turned(path, quarters) for quarters in range(4))
        whole = [truth.lines_found_whole(work.letters(), known, back) for work, back in turned]
        work = mtem.Annotation(mtem.read_fragment(path))
        read = truth.share_read(work.letters(), known)
        try:
            work.transcribe(truth.text_of(known))
        except mtem.MtemError:
            set_text(work._work, truth.text_of(known))
        placed = truth.share_placed(work.letters(), known)
        red = np.array([glyph.is_doubtful for glyph in work._work.lettering().glyphs])
        pairs = zip(work.letters(), known, strict=True)
        astray = np.array([not each.holds(truth.centre_of(letter)) for letter, each in pairs])
        print(f"{name}: {100 * red.mean():.0f} % are red, and {sum(red & astray)} of {sum(astray)} misplaced ones")
        rows[name] = [len(known), len(whole[0]), *np.sum(whole, axis=1), 100 * placed, 100 * read]
    header = ["Letters", "Lines", *(f"Whole at {90 * n}°" for n in range(4)), "Placed (%)", "Read (%)"]
    print_table(header, rows, "{:.0f}")
    table = np.array(list(rows.values()))
    report(
        "lines found whole, at the worst turn (%)", 100 * table[:, 2:6].sum(0).min() / table[:, 1].sum(), at_least=90
    )
    for script, own, targets in (("Hebrew", table[:2], (85, 65)), ("Greek", table[2:], (89, 61))):
        for title, column, target in zip(("placed", "read"), own[:, 6:].T, targets, strict=True):
            report(f"{script}, {title} (%)", np.average(column, weights=own[:, 0]), at_least=target)


def work_on(ink: np.ndarray, sheet: np.ndarray) -> Work:
    picture = np.where(ink, 60, np.where(sheet, 150, 250)).astype(np.uint8)
    work = Work.on(mtem.Fragment.from_arrays("page", [picture]), Recipe(Settings(method="otsu")))
    work.start_from(ink, sheet)
    work.up_to_date()
    return work


def generated() -> None:
    for script in ("hebrew", "greek"):
        overlaps = []
        for known in (unseen_page(hand, script) for hand in range(HANDS)):
            work = work_on(known.ink, np.ones_like(known.ink))
            set_text(work, known.text)
            overlaps += known.overlaps([glyph.as_letter() for glyph in work.lettering().glyphs]).tolist()
        report(
            f"{script}, letters with an IoU of 0.8, of {len(overlaps)} (%)",
            100 * np.mean(np.array(overlaps) >= 0.8),
            at_least=90,
        )


def timed(title: str, work: Work, text: str, target: float) -> None:
    def transcribe() -> None:
        with_fitting_text(work.name, work.state, text)
        set_text(work, text)
        work.lettering()

    taken = seconds(transcribe)
    report(f"{title}: {len(work.lettering().glyphs)} letters, after the masks (s)", taken, at_most=target)

    def tie(place: int) -> None:
        glyph, following = work.lettering().inked[place : place + 2]
        reader = work.state.reader()
        work.decide(letter_edits.tied(work.decisions, reader, Tie(glyph.line, glyph.rank, following.core)))
        _ = work.lettering().places

    _ = work.lettering().places
    report("a tie, the slowest of ten (s)", max(seconds(lambda n=n: tie(25 * n)) for n in range(10)), at_most=0.5)


def speed() -> None:
    path, known = truth.known_letters("124-Fg004")
    work = Work.on(mtem.read_fragment(path), Recipe())
    work.up_to_date()
    timed("a frame", work, truth.text_of(known), 3)

    pages = [unseen_page(hand, most_lines=6) for hand in range(30)]
    cells = np.zeros((2, 30, 900, 1000), bool)
    for cell, page in zip(cells.swapaxes(0, 1), pages, strict=True):
        cell[0, : len(page.ink), : page.ink.shape[1]], cell[1, : len(page.ink), : page.ink.shape[1]] = page.ink, True
    ink, sheet = (np.block([list(row) for row in each.reshape(5, 6, 900, 1000)]) for each in cells)
    timed("a generated plate", work_on(ink, sheet), "\n".join(page.text for page in pages), 30)


def window() -> None:
    """Time corrections as far as the redrawn layer and captions, without painting the canvas."""
    import napari

    from driver import Driver
    from napari_mtem.plugin.features.letters import letters

    path, known = truth.known_letters("124-Fg004")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NAPARI_MTEM_HOME"] = folder
        driver = Driver(napari.Viewer())
        driver.open_widget()
        driver.open(Path(shutil.copy(path, folder)))
        driver.panel.tabs.setCurrentIndex(4)
        set_text(driver.work, truth.text_of(known))
        driver.settle()
        driver.canvas.native.setUpdatesEnabled(False)
        session, times = driver.session, []
        for place in range(10, 260, 25):
            glyph, following = driver.letters.shown.inked[place : place + 2]
            letters.go_to(session, (glyph.line, glyph.rank))
            letters.choose_in_text(session, (glyph.line, glyph.rank))
            driver.settle()
            times.append(seconds(partial(letters.TIE.on_point, session, np.array([following.core] * 2))))
        report("a tie shows in the window, median (s)", np.median(times))
        report("and the slowest of ten (s)", max(times), at_most=0.2)
        session.store.discard()
        driver.viewer.close()


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    for part in sys.argv[1:] or ("real", "generated", "speed"):
        {"real": real, "generated": generated, "speed": speed, "window": window}[part]()
