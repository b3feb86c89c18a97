"""The facsimile, the figure and the measurements: how true they are, and how long they take.

python benchmarks/for_print.py [frames] [generated] [pairs]
"""

import json
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import shapely
from common import print_table, report, seconds, support
from measures import drawn_again, flattened
from scipy.spatial import KDTree

import napari_mtem as mtem
from generated_letters import measured_page
from napari_mtem.annotation.exporting import Export
from napari_mtem.annotation.work import Work
from napari_mtem.core.letters.blocks import block_of
from napari_mtem.core.letters.decisions import LetterDecisions
from napari_mtem.core.letters.measuring import Measurements, measure
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import bounding_box, dilate, whole
from napari_mtem.core.values.scale import IAA_PPI, MM_AN_INCH
from napari_mtem.io.exports.drawing import layers_of
from napari_mtem.io.exports.outlines import outlines
from napari_mtem.io.exports.request import ExportRequest
from training import DATA

FORMATS = ("facsimile", "figure", "measurements")
PAGES = 20


def frame(path: Path) -> list[float]:
    work = mtem.Annotation(mtem.read_fragment(path))
    ink = work.result.ink
    row = [seconds(work.letters)]
    with tempfile.TemporaryDirectory() as folder:
        row += [seconds(partial(work.export, folder, [name])) for name in FORMATS]
        row += [file.stat().st_size / 1000 for file in work.export(folder, FORMATS[:1])]
    source = Export(work._work.state, ExportRequest.of(["facsimile"])).source()
    edge, holes, letters, _ = (layer.shapes for layer in layers_of(source, source.subjects()[0]))
    drawn = drawn_again([curve for shape in letters for curve in shape.curves], ink.shape)
    sheet = np.concatenate([flattened(shape.curves[0]) for shape in edge + holes])
    true_edge = shapely.get_coordinates(outlines(work.result.parchment).boundary.segmentize(0.25))
    lines = (
        shapely.multilinestrings([shapely.linestrings(flattened(c)) for c in each.curves]) for each in letters + edge
    )
    return [*row, support.iou(drawn, ink), KDTree(true_edge).query(sheet)[0].max(), sum(not e.is_simple for e in lines)]


def frames() -> None:
    paths = [
        *sorted(support.FRAMES.glob("*recto*")),
        *support.FRAMES.glob("105*"),
        support.QSD / "infrared/124_004.jpg",
    ]
    rows = {path.stem[:12]: frame(path) for path in paths}
    print_table(["Letters (s)", *FORMATS, "SVG (kB)", "PDF (kB)", "Ink IoU", "Edge off (px)", "Crossings"], rows)
    table = np.array(list(rows.values()))
    for name, times in zip(FORMATS, table[:, 1:4].T, strict=True):
        report(f"{name}, with finding the letters, median (s)", np.median(times + table[:, 0]), at_most=2)
        report("the slowest, likewise (s)", (times + table[:, 0]).max(), at_most=5)
        report("the slowest, once the letters are found (s)", times.max(), at_most=3.5)
    report("the largest facsimile (kB)", table[:, 4:6].max(), at_most=300)
    report("the least IoU of the ink drawn again", table[:, 6].min(), at_least=0.96)
    report("the edge's greatest distance from the mask's (px)", table[:, 7].max(), at_most=1.5)
    report("shapes that cross themselves", table[:, 8].sum(), at_most=0)


def measured(ink: np.ndarray, sheet: np.ndarray) -> Measurements:
    block, box = block_of(whole(ink.shape), ink & sheet, sheet), bounding_box(sheet)
    return measure(box, sheet[box], LetterReader([block] if block else []).lettering(LetterDecisions()))


def generated() -> None:
    errors = []
    for seed in range(PAGES):
        ink, sheet, sizes = measured_page(100 + seed, 47 * seed)
        found = measured(ink, sheet)
        means = (found.columns[0].spreads[name.replace("_", " ")] for name in sizes._fields[2:])
        errors.append(np.array([found.width, found.height, *(each.mean if each else 0 for each in means)]) / sizes - 1)
    for name, own in zip(sizes._fields, 100 * np.abs(errors).T, strict=True):
        report(f"{name}, the largest error on {PAGES} pages (%)", own.max(), at_most=3)


def pairs() -> None:
    """The plate's part is what the new picture's fragment covers, as if the user had parted it from its neighbours."""
    rows = {}
    for pair in json.loads((support.PLATES / "pairs.json").read_text()):
        new, old = (Work.on(mtem.read_fragment(DATA / pair[key]), Recipe()).up_to_date() for key in ("new", "plate"))
        covered = cv2.warpAffine(new.mask("S_P").view(np.uint8), np.array(pair["matrix"]), old.shape[::-1]).view(bool)
        box = bounding_box(covered := dilate(covered, 10))
        both = (
            measured(new.mask("S_I"), new.mask("S_P")),
            measured(old.mask("S_I", box), old.mask("S_P", box) & covered[box]),
        )
        # QSD's crops and the colour picture do not say their scale. They are whole and half IAA frames.
        scales = new.true_ppi or IAA_PPI / (1 if "qsd" in pair["new"] else 2), old.true_ppi or np.nan
        columns = [max(each.columns, key=lambda column: column.lines) for each in both]
        spacings = [each.spreads["line spacing"] for each in columns]
        in_mm = [each.mean * MM_AN_INCH / ppi if each else np.nan for each, ppi in zip(spacings, scales, strict=True)]
        if columns[0].lines >= 3:
            rows[f"{new.name[:9]} on {old.name}"] = [
                columns[0].lines,
                columns[1].lines,
                *in_mm,
                100 * (in_mm[1] / in_mm[0] - 1),
            ]
    print_table(["Lines", "On the plate", "Spacing (mm)", "On the plate", "Difference (%)"], rows, "{:.2f}")
    report("pairs that do not agree within 5 %", sum(not abs(row[-1]) <= 5 for row in rows.values()), at_most=1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", mtem.MtemWarning)
    for part in sys.argv[1:] or ("frames", "generated", "pairs"):
        {"frames": frames, "generated": generated, "pairs": pairs}[part]()
