"""Learning from corrections, on pictures that the network has not seen.

python benchmarks/teaching.py [harm] [wrong] [help] [pages] [carried] [--folds FOLDS]

A patch is a disc of radius 20 in which every pixel gets its true class. Each lies on the innermost point of the largest
error that is left, unless it is said to lie elsewhere. All scores are taken outside the patches.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from common import print_table, report, support

import napari_mtem as mtem
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.methods.teaching.model import Model
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.segmentation import BACKGROUND, CLASSES, INK, PARCHMENT, label_image
from napari_mtem.io.bands.fragment import Band
from training import FOLDS_FOLDER
from training.folds import unseen

COUNTS = (1, 5, 20)


class Case(NamedTuple):
    work: Work
    truth: np.ndarray  # labels
    is_ink_alone: bool = False

    def teach(self, patches: np.ndarray, said: np.ndarray | None = None) -> np.ndarray:
        """In place of any earlier lessons. Returns the labels that follow."""
        corrections, box, said = Corrections(), whole(patches.shape), self.truth if said is None else said
        for label in (BACKGROUND, PARCHMENT, INK):
            where = patches & (said == label)
            if self.is_ink_alone:
                corrections = corrections.painted("S_I", box, where, label == INK)
            else:
                corrections = corrections.labelled(box, where, label)
        self.work.correct(corrections)
        self.work.learn()
        return self.work.up_to_date().labels()

    def ious(self, labels: np.ndarray, patches: np.ndarray) -> np.ndarray:
        return np.array([support.iou((labels >= k) & ~patches, (self.truth >= k) & ~patches) for k in (INK, PARCHMENT)])

    def on_errors(self, most: int) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        patches = np.zeros(self.truth.shape, bool)
        labels = self.teach(patches)
        for count in range(1, most + 1):
            wrong = ((labels == INK) != (self.truth == INK) if self.is_ink_alone else labels != self.truth) & ~patches
            patches = patches | support.patch_on(wrong) if wrong.any() else patches
            labels = self.teach(patches)
            yield count, patches, labels

    def at_random(self, label: int | None) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """On the fragment, or on that class alone and near the fragment's others."""
        near = cv2.dilate((self.truth > 0).view(np.uint8), np.ones((41, 41))) > 0
        places, discs = (
            np.argwhere(self.truth > 0 if label is None else near & (self.truth == label)),
            np.zeros_like(self.truth),
        )
        for count, (row, column) in enumerate(np.random.default_rng(0).permutation(places)[: max(COUNTS)].tolist(), 1):
            cv2.circle(discs, (column, row), 20, 1, cv2.FILLED)
            if count in COUNTS:
                patches = (discs > 0) & (label is None or self.truth == label)
                yield count, patches, self.teach(patches)


def f1_of(iou: float) -> float:
    return 2 * iou / (1 + iou)


def with_ink_alone(fragment: mtem.Fragment, ink: np.ndarray) -> Case:
    return Case(Work.on(fragment, Recipe()), ink + np.uint8(PARCHMENT), is_ink_alone=True)


def scrolls(folds: Path) -> Iterator[tuple[str, Case]]:
    """Yield each with the network that has not seen it."""
    for name in sorted(path.stem for path in (support.QSD / "infrared").glob("*.jpg")):
        for title, read in [("JPEG", support.real_jpeg), ("bands", support.real)][: 1 + (name in support.NAMES)]:
            bands, ink, parchment = read(name)
            work = Work.on(unseen(name, bands.present, folds), Recipe())
            yield f"{name} {title}", Case(work, label_image(ink, parchment))


def others() -> Iterator[tuple[str, Case]]:
    return ((name, with_ink_alone(*pair)) for name, pair in support.other_manuscripts().items())


def pages() -> Iterator[tuple[str, Case]]:
    for path in sorted((support.PAGES / "images").iterdir()):
        yield path.stem, with_ink_alone(mtem.read_fragment(path), support.page_truth(path))


def measure_harm(folds: Path) -> None:
    gains: dict[str, list[tuple[np.ndarray, str]]] = {}
    for name, case in scrolls(folds):
        untaught = case.work.up_to_date().labels()
        kinds = {"on errors": case.on_errors(20), "at random": case.at_random(None)}
        for kind, steps in (kinds | {f"{title} alone": case.at_random(n) for n, title in enumerate(CLASSES)}).items():
            for count, patches, labels in (step for step in steps if step[0] in COUNTS):
                gain = np.nan_to_num(case.ious(labels, patches) - case.ious(untaught, patches))
                gains.setdefault(kind, []).append((gain, f"{name}, {count} {kind}"))
    rows = {
        kind: [*np.mean(each := [g for g, _ in found], axis=0), *np.min(each, axis=0)] for kind, found in gains.items()
    }
    print_table(["Ink, mean gain", "Parchment, mean gain", "Ink, least", "Parchment, least"], rows, "{:+.4f}")
    for index, (kind, target) in enumerate((("ink", 0.015), ("parchment", 0.004))):
        for gain, where in sorted((each for found in gains.values() for each in found), key=lambda e: e[0][index])[:3]:
            report(f"largest losses of {kind} IoU: {where}", -gain[index], at_most=target)


def measure_wrong_strokes(folds: Path) -> None:
    losses = []
    for source in (scrolls(folds), others()):
        for name, case in source:
            untaught = case.work.up_to_date().labels()
            for label, said in ((INK, PARCHMENT), (PARCHMENT, INK), (PARCHMENT, BACKGROUND)):
                if np.count_nonzero(right := (case.truth == label) & (untaught == label)) > 5000:
                    stroke = support.patch_on(right) & right
                    labels = case.teach(stroke, np.full_like(untaught, said))
                    losses.append(((case.ious(untaught, stroke) - case.ious(labels, stroke))[0], name))
    report(f"one wrong patch, mean loss of ink IoU in {len(losses)} trials", np.nanmean([loss for loss, _ in losses]))
    report(f"one wrong patch, largest loss ({max(losses)[1]})", max(losses)[0], at_most=0.05)


def taught_f1(case: Case) -> list[float]:
    untaught = case.ious(case.work.up_to_date().labels(), np.zeros(case.truth.shape, bool))
    taught = (case.ious(labels, patches) for count, patches, labels in case.on_errors(20) if count in (5, 20))
    return [f1_of(ink) for ink, _ in (untaught, *taught)]


def measure_help() -> None:
    fragment, marks = support.worn()
    cores, patches = marks == 255, np.zeros(marks.shape, bool)
    case = Case(Work.on(fragment, Recipe()), cores + np.uint8(PARCHMENT))
    untaught = labels = case.work.up_to_date().labels()
    for _ in range(5):
        patches |= support.patch_on(cores & (labels != INK) & ~patches)
        labels = case.teach(patches & (marks > 0))
    before, after = (np.mean(each[cores & ~patches] != INK) for each in (untaught, labels))
    report(f"worn frame, missed after five patches over the {before:.3f} before", after / before, at_most=0.5)
    report(
        "worn frame, false for each core pixel then", (labels[marks == 128] == INK).sum() / cores.sum(), at_most=0.03
    )
    rows = {name: taught_f1(case) for name, case in others()}
    papyri = np.mean([row for name, row in rows.items() if name != "z35"], axis=0)
    print_table(["Untaught", "5 patches", "20 patches"], {**rows, "papyri, mean": papyri})
    report("z35, ink F1 after 20 patches", rows["z35"][-1], at_least=0.935)
    report("papyri, likewise", papyri[-1], at_least=0.89)


def measure_pages() -> None:
    rows = np.array([taught_f1(case) for _, case in pages()])
    print_table(["Untaught", "5 patches", "20 patches"], {"pages, mean": rows.mean(axis=0), "worst": rows.min(axis=0)})
    report("pages, ink F1 after 20 patches", rows[:, -1].mean(), at_least=0.92)


def halves(name: str, case: Case) -> Iterator[tuple[str, Case]]:
    fragment, middle = case.work.with_bands(), int(np.median(np.nonzero(case.truth == INK)[0]))
    for title, rows in (("upper", np.s_[:middle]), ("lower", np.s_[middle:])):
        bands = (
            Band(band.number, band.wavelength, pixels=fragment.read(index)[rows], channel=band.channel)
            for index, band in enumerate(fragment.bands)
        )
        yield (
            f"{name}, {title}",
            with_ink_alone(mtem.Fragment(name, tuple(bands), fragment.pair), case.truth[rows] == INK),
        )


def measure_carried(folds: Path) -> None:
    """Five patches on one picture, and its model on each other. Halves of one picture stand for like leaves."""

    def cases() -> Iterator[tuple[str, Case]]:
        yield from scrolls(folds)
        yield from pages()
        for name, case in others():
            yield from halves(name, case)

    models: dict[str, Model] = {}
    pictures = 0
    for name, case in cases():
        for _ in case.on_errors(5):
            pass
        if model := case.work.state.handed_on:
            models[name] = model
        pictures += 1
    gains = []
    for name, case in cases():
        nowhere = np.zeros(case.truth.shape, bool)
        untaught, tutor = case.ious(case.work.up_to_date().labels(), nowhere)[0], case.work.pipeline.tutor(Recipe())
        for source in (source for source, model in models.items() if source != name and tutor.carried(model)):
            case.work.change(model=models[source])
            gains.append(
                (np.nan_to_num(case.ious(case.work.up_to_date().labels(), nowhere)[0] - untaught), source, name)
            )
    pairs = len(models) * (pictures - 1)
    report(f"carried in {len(gains)} of {pairs} pairs; mean gain of ink IoU", np.mean([gain[0] for gain in gains]))
    for gain, source, name in sorted(gains)[:3]:
        report(f"largest losses: from {source} to {name}", -gain, at_most=0.02)
    for gain, source, name in (each for each in gains if each[1].endswith(("upper", "lower"))):
        report(f"gain from {source} to {name}", gain, at_least=-0.02)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--folds", type=Path, default=FOLDS_FOLDER)
    arguments = parser.parse_args()
    parts = {
        "harm": lambda: measure_harm(arguments.folds),
        "wrong": lambda: measure_wrong_strokes(arguments.folds),
        "help": measure_help,
        "pages": measure_pages,
        "carried": lambda: measure_carried(arguments.folds),
    }
    for part in arguments.parts or parts:
        parts[part]()
