"""Accuracy on the ten fragments, each scored by a network that has not seen it. Prints Markdown.

python scripts/fit_adaptive.py ../shared/qsd --folds FOLDER
python benchmarks/accuracy.py FOLDER [--click-weights]
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from common import support

import napari_mtem as mtem
from napari_mtem.core.editing import click_fix
from napari_mtem.core.methods.adaptive import network
from napari_mtem.core.pipeline.run import Pipeline, Recipe
from napari_mtem.core.values.arrays import bounding_box, grow
from napari_mtem.core.values.bands import Bands
from support import NAMES, iou, real

CLICKS = (0, 5, 10, 20)
OTHER_WEIGHTS = (
    *({"trust": 4}, {"inertia": 0}, {"inertia": 1}, {"urge": 1}, {"urge": 3}),
    *({"radius": 30}, {"spread": 3}, {"gap": 2}),
)


def without(folds: Path, left_out: str) -> Any:
    fitted = network.Network.from_json((folds / f"without_{left_out}.json").read_text())
    return patch.object(network, "shipped", lambda: fitted)


def masks(bands: Bands, method: str) -> list[np.ndarray]:
    found = Pipeline(bands).run(Recipe(mtem.Settings(method=method)))
    return [found["S_I"], found["S_P"]]


def scores(name: str, method: str, exposure: float = 1) -> list[float]:
    bands, *truths = real(name)
    scaled = Bands(*(np.rint(band * exposure).astype(np.uint16) for band in (bands.first, bands.last)))
    return [iou(found, truth) for found, truth in zip(masks(scaled, method), truths, strict=True)]


def after_clicks(name: str, method: str) -> list[float]:
    reference = real(name)
    work = mtem.Annotation(mtem.Fragment.from_arrays(name, [reference.bands.first, reference.bands.last]), method)
    reached = [iou(work.result.ink, reference.ink)]
    for _ in range(max(CLICKS)):
        if click := support.simulated_click(work.result.ink, reference):
            work.click(*click)
        reached.append(iou(work.result.ink, reference.ink))
    return [reached[count] for count in CLICKS]


def crop_agreement(name: str) -> float:
    bands, _, parchment = real(name)
    box = grow(bounding_box(parchment), 101, parchment.shape)
    return iou(masks(bands.crop(box), "adaptive")[0], masks(bands, "adaptive")[0][box])


def print_table(title: str, header: Iterable[str], rows: list[list[float]]) -> None:
    cells = [["Fragment", *header], ["---"] * (len(rows[0]) + 1)]
    for name, row in [*zip(NAMES, rows, strict=True), ("**Mean**", np.nanmean(rows, axis=0))]:
        cells.append([name, *("-" if np.isnan(value) else f"{value:.3f}" for value in row)])
    print(f"\n{title}\n", *("| " + " | ".join(line) + " |" for line in cells), sep="\n", flush=True)


def compare_click_weights(folds: Path) -> None:
    """Choose the weights on nine fragments and score them on the tenth; then likewise by plate."""
    candidates = [click_fix.WEIGHTS, *(click_fix.WEIGHTS._replace(**change) for change in OTHER_WEIGHTS)]
    for title, group in (("fragment", lambda name: name), ("plate", lambda name: name.split("_")[0])):
        reached = np.zeros((len(candidates), len(NAMES), 2))
        for c, n in np.ndindex(reached.shape[:2]):
            with without(folds, group(NAMES[n])), patch.object(click_fix, "WEIGHTS", candidates[c]):
                reached[c, n] = [after_clicks(NAMES[n], method)[-1] for method in ("paper", "adaptive")]
        held_out = []
        for n, name in enumerate(NAMES):
            others = [group(other) != group(name) for other in NAMES]
            held_out.append(reached[np.nanmean(reached[:, others], axis=(1, 2)).argmax(), n])
        print(
            f"20 clicks from paper and adaptive, weights and network without the {title}:",
            np.nanmean(held_out, 0),
        )


def main(folds: Path) -> None:
    methods, exposures, clicks = [], [], []
    for name in NAMES:
        with without(folds, name):
            held_out = scores(name, "adaptive")
            exposures.append([scores(name, m, e)[0] for m in ("paper", "adaptive") for e in (0.6, 1.6)])
            exposures[-1].append(crop_agreement(name))
            clicks.append(after_clicks(name, "paper") + after_clicks(name, "adaptive"))
        with without(folds, name.split("_")[0]):
            by_plate = scores(name, "adaptive")
        methods.append(np.transpose([scores(name, "paper"), held_out, by_plate, scores(name, "adaptive")]).tolist())
        methods[-1][1] += [scores(name, baseline)[1] for baseline in ("otsu", "sauvola", "otsu-and-sauvola")]
    columns = ["paper", "adaptive, fragment held out", "adaptive, plate held out", "adaptive, as shipped"]
    print_table("Ink IoU", columns, [ink for ink, _ in methods])
    print_table("Parchment IoU", [*columns, "Otsu", "Sauvola", "Otsu AND Sauvola"], [p for _, p in methods])
    print_table(
        "Ink IoU",
        ["paper x0.6", "paper x1.6", "adaptive x0.6", "adaptive x1.6", "crop against whole"],
        exposures,
    )
    print_table("Ink IoU after clicks", [f"{m} {count}" for m in ("paper", "adaptive") for count in CLICKS], clicks)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folds", type=Path)
    parser.add_argument("--click-weights", action="store_true")
    arguments = parser.parse_args()
    (compare_click_weights if arguments.click_weights else main)(arguments.folds)
