"""The widths of hidden letters, pieces that are torn in two, and a table of fifty fragments.

python benchmarks/manuscripts.py [widths] [tears] [fifty]

The texts are the sure passages of the frames and of the plates for measuring, so they are model-labelled.
The widths were fitted on other plates. The rules for arranging were chosen on other tears of these same pieces.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import report, seconds, support
from generated_manuscripts import Half, bracketed, errors_of, turned
from identifying import FRAMES, PLATES, TEXTS
from timed import peak_memory

import napari_mtem as mtem
from generated_letters import write_masks_as_picture
from napari_mtem.annotation.identifying import with_sure_passages
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.letters.courses import turn_of
from napari_mtem.core.letters.frame import levelling
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.manuscript.hand import Hand
from napari_mtem.core.manuscript.writing import writing_of
from napari_mtem.core.text.running import GAP, SPACE, symbols_in

BOOKS = [TEXTS / "wlc_cons.txt", TEXTS / "dss.txt"]
RUN = 12
LEAST_LETTERS = 25  # on each half
TEARS = 3  # of each piece


class Written(NamedTuple):
    work: mtem.Annotation
    lines: list[list[Glyph]]
    matrix: np.ndarray  # from (row, column) to upright millimetres

    @property
    def state(self) -> Snapshot:
        return self.work._work.state


@cache
def written_pieces() -> list[Written]:
    pieces = []
    for path in (*FRAMES, *PLATES):
        work = mtem.Annotation(mtem.read_fragment(path))
        work.tune(ppi=1215 if support.QSD in path.parents else None)
        passages = work.identify(BOOKS)
        work._work.decide(with_sure_passages(work._work.state, passages))
        state = work._work.state
        lettering = state.lettering()
        for key in {
            (glyph.block, glyph.column) for glyph in lettering.inked if state.true_ppi and not lettering.is_guess
        }:
            lines = [[glyph for glyph in line if glyph.has_ink] for line in lettering.lines.values()]
            lines = [line for line in lines if line and (line[0].block, line[0].column) == key]
            pieces.append(Written(work, lines, levelling(turn_of(lines, 1) or 0) * 25.4 / state.true_ppi))
    return pieces


def runs_in(piece: Written) -> Iterator[tuple[str, list[Glyph]]]:
    """Yield runs of letters that have nothing lost among them, and do not overlap."""
    text = piece.state.lettering().text
    for line in piece.lines:
        by_rank = {glyph.rank: glyph for glyph in line}
        characters, glyphs = "", []
        for symbol in symbols_in(text.lines[line[0].line - 1], 0):
            if symbol.rank in by_rank and symbol.character.isalpha():
                characters += symbol.character
                glyphs.append(by_rank[symbol.rank])
            elif symbol.character == SPACE and not symbol.is_lost:
                characters += SPACE
            else:
                characters, glyphs = "", []
            if len(glyphs) == RUN:
                yield characters.strip(), glyphs
                characters, glyphs = "", []


def widths() -> None:
    errors, counted, holds = [], [], []
    for piece in written_pieces():
        writing = writing_of(piece.state.lettering(), piece.lines, np.zeros(2), piece.matrix)
        runs = [
            (words, glyphs, np.ptp(np.concatenate([g.pixels for g in glyphs]) @ piece.matrix[1]))
            for words, glyphs in runs_in(piece)
        ]
        for characters, glyphs, true in runs:
            hidden = {(glyph.line - 1, glyph.rank) for glyph in glyphs}
            rest = replace(writing, marks=tuple(mark for mark in writing.marks if mark[:2] not in hidden))
            others = [(len(words), width) for words, own, width in runs if own is not glyphs]
            if others and (hand := Hand.of([rest])):
                width, uncertainty = hand.width_of(characters)
                errors.append(abs(width / true - 1))
                holds.append(abs(width - true) <= uncertainty)
                count, total = np.sum(others, axis=0)
                counted.append(abs(len(characters) * total / count / true - 1))
    report(f"{len(errors)} hidden runs of {RUN} letters, median error (%)", 100 * np.median(errors), at_most=5)
    report("by counting letters and spaces (%)", 100 * np.median(counted))
    report("the stated range holds (%)", 100 * np.mean(holds), at_least=87)


def text_on(piece: Written, sheet: np.ndarray, corner: np.ndarray) -> tuple[str, list[Glyph]]:
    """Return the text as an editor would give it for a part of the piece, and the letters on that part."""
    text = piece.state.lettering().text
    on_it = [
        g
        for line in piece.lines
        for g in line
        if sheet[*(g.pixels - corner).clip(0, np.subtract(sheet.shape, 1)).T].mean() > 0.5
    ]
    inked = {(glyph.line - 1, glyph.rank) for glyph in on_it}
    typed = []
    for row in text.column_of(piece.lines[0][0].line).rows:
        signs: list[tuple[str, bool]] = []
        for symbol in symbols_in(text.lines[row], row):
            has_ink = signs[-1][1] if symbol.character == SPACE else (row, symbol.rank) in inked
            signs.append((symbol.character.replace(GAP, " -- "), has_ink))
        typed.append(bracketed(signs))
    return "\n".join(typed), on_it


def torn(piece: Written, folder: Path, random: np.random.Generator) -> tuple[list[Half], list[str], np.ndarray] | None:
    """Return two halves with their texts, and the middle of the strip that is lost. Its edges wander by 2 mm."""
    state = piece.state
    _, box, sheet = next(each for each in state._sheets() if each.number == piece.lines[0][0].block)
    corner = np.array([side.start for side in box])
    middle = np.median([glyph.core for line in piece.lines for glyph in line], axis=0)
    down, right = np.tensordot(piece.matrix, np.indices(sheet.shape) + (corner - middle)[:, None, None], 1)
    lost = random.uniform(5, 20)
    halves, texts = [], []
    for side in (1, -1):
        edge = lost / 2 + 2 * np.sin(down / random.uniform(3, 8) + random.uniform(0, 7))
        part = sheet & (side * right > edge)
        text, letters = text_on(piece, part, corner)
        if len(letters) < LEAST_LETTERS:
            return None
        masks, matrix = turned([state.mask("S_I", box) & part, part], random.uniform(0, 360))
        halves.append(
            Half(write_masks_as_picture(folder / f"{random.integers(10**9)}.png", *masks, state.true_ppi), matrix)
        )
        texts.append(text)
    return halves, texts, (middle - corner)[None]


def error_of(halves: list[Half], texts: list[str], point: np.ndarray) -> float:
    manuscript = mtem.Manuscript("torn")
    for half, text in zip(halves, texts, strict=True):
        half.work.transcribe(text)
    placed = [manuscript.add(half.work, label) for half, label in zip(halves, "ab", strict=True)]
    manuscript.arrange()
    return float(errors_of(placed, halves, point)[0])


def tears(folder: Path) -> None:
    errors: dict[str, list[float]] = {"transcribed": [], "identified": []}
    for number, piece in enumerate(written_pieces()):
        for seed in range(TEARS):
            if (found := torn(piece, folder, np.random.default_rng([number, seed]))) is None:
                continue
            halves, texts, point = found
            passages = [[each for each in half.work.identify(BOOKS) if each.is_sure][:1] for half in halves]
            by_kind = {"transcribed": texts}
            if all(passages):
                by_kind["identified"] = [own[0].text for own in passages]
            for kind, own in by_kind.items():
                try:
                    errors[kind].append(error_of(halves, own, point))
                except mtem.MtemError:  # a text does not fit its half
                    errors[kind].append(np.inf)
    for kind, own in errors.items():
        report(f"{len(own)} tears, {kind}, median error (mm)", np.median(own), at_most=1.4)
        report("within 2 mm (%)", 100 * np.mean(np.less(own, 2)), at_least=75 if kind == "transcribed" else 65)


def fifty(folder: Path) -> None:
    """Lay out fifty frames, and open them in the window in another process."""
    manuscript = mtem.Manuscript("fifty")
    for path in FRAMES:
        work = mtem.Annotation(mtem.read_fragment(path))
        work.tune(ppi=1215 if support.QSD in path.parents else None)
        passages = work.identify(BOOKS)
        work._work.decide(with_sure_passages(work._work.state, passages))
        for copy in range(50 // len(FRAMES) + 1):
            if len(manuscript.fragments) < 50:
                work.save(saved := folder / f"{path.stem} {copy}.mtem")
                manuscript.add(mtem.Annotation.load(saved), f"frg. {len(manuscript.fragments) + 1}")
    manuscript.save(folder / "fifty.mtms")
    report("fifty fragments, arranging (s)", seconds(manuscript.arrange), at_most=8)
    if subprocess.run([sys.executable, __file__, "window", folder / "fifty.mtms"], check=False).returncode:
        report("the window's limits that were missed", 1, at_most=0)


def in_the_window(path: Path) -> None:
    import napari
    from qtpy.QtCore import QPointF
    from qtpy.QtWidgets import QApplication

    from driver import LEFT, NO_BUTTON, Driver, mouse_event

    driver = Driver(napari.Viewer())
    dock = driver.open_widget("Manuscript")
    view = dock.table.view

    def open_it() -> None:
        dock.table.desk.keeper.open(path)
        view.viewport().repaint()

    start = time.perf_counter()
    report("in the window, until all are drawn (s)", seconds(open_it), at_most=3)
    driver.settle()
    view.viewport().repaint()
    report("until their restorations are too (s)", time.perf_counter() - start, at_most=6)
    point = view.viewportTransform().map(QPointF(*dock.table.desk.table.placements[1].at[::-1]))
    QApplication.sendEvent(view.viewport(), mouse_event(view.viewport(), "press", (point.x(), point.y()), LEFT, LEFT))

    def move(step: int) -> None:
        place = point.x() + 3 * step, point.y() + step
        QApplication.sendEvent(view.viewport(), mouse_event(view.viewport(), "move", place, NO_BUTTON, LEFT))
        view.viewport().repaint()

    times = [seconds(lambda step=step: move(step)) for step in range(1, 61)]
    assert view.chosen == {1}
    report("a step of a drag, median (ms)", 1000 * np.median(times), at_most=33)
    report("and the slowest (ms)", 1000 * max(times), at_most=100)
    report("peak memory of the whole program (GB)", peak_memory(), at_most=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    parts = sys.argv[1:] or ["widths", "tears", "fifty"]
    with tempfile.TemporaryDirectory() as temporary:
        if parts[0] == "window":
            in_the_window(Path(parts[1]))
        if "widths" in parts:
            widths()
        if "tears" in parts:
            tears(Path(temporary))
        if "fifty" in parts:
            fifty(Path(temporary))
