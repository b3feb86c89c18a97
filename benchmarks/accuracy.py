"""Accuracy on QSD's fragments, each scored by a network that has not seen it. Prints Markdown.

python -m training --fold K    for K = 0, 1 and 2
python benchmarks/accuracy.py [FOLDS]
"""

import argparse
from pathlib import Path

import numpy as np
from common import print_table, report

from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.evaluation.folds import held_out
from support import DISTORTIONS, NAMES, QSD, distorted_scores, real, real_jpeg, smaller
from training import FOLDS_FOLDER

COLUMNS = [f"{kind}, {given}" for kind in ("Ink", "Parchment") for given in ("two bands", "JPEG", "paper")]
BLANK, SEAM = "690_015", "198_006"  # the second has hardly any writing


def main(folds: Path) -> None:
    rows, distorted, shrunk = {}, {title: [] for title in DISTORTIONS}, []
    for name in sorted(path.stem for path in (QSD / "infrared").glob("*.jpg")):
        with held_out(folds, name):
            two = paper = [np.nan] * 2
            if name in NAMES:
                two, paper = distorted_scores(real(name)), distorted_scores(real(name), method="paper")
                for title, scores in distorted.items():
                    scores.append(distorted_scores(real(name), title))
            rows[name] = np.transpose([two, distorted_scores(real_jpeg(name)), paper]).ravel()
            if name not in (BLANK, SEAM):
                shrunk.append([distorted_scores(smaller(real_jpeg(name), times))[0] for times in (1, 2, 3)])
            if name == SEAM:
                ink, truth = Pipeline(real_jpeg(name).bands).run(Recipe())["S_I"], real_jpeg(name)
                report(
                    "false ink on the fragment with a seam (% of it)",
                    100 * (ink & ~truth.ink).sum() / truth.parchment.sum(),
                )
            for title, reference in (("two bands", real), ("JPEG", real_jpeg)) if name == BLANK else ():
                ink = Pipeline(reference(name).bands).run(Recipe())["S_I"]
                report(f"ink pixels on the blank fragment, {title}", np.count_nonzero(ink))
    # A speck on the blank fragment would count as an IoU of 0, and no speck as none; it is reported above instead.
    rows[BLANK][:3] = np.nan
    for scores in distorted.values():
        scores[NAMES.index(BLANK)][0] = np.nan
    mean, spread = np.nanmean(list(rows.values()), axis=0), np.nanstd(list(rows.values()), axis=0, ddof=1)
    print_table(COLUMNS, {**rows, "**Mean**": mean, "Standard deviation": spread})
    for column, target in ((0, 0.84), (3, 0.989), (4, 0.98)):
        report(COLUMNS[column], mean[column], at_least=target)
    whole, half, third = np.mean(shrunk, axis=0)
    report("Ink, JPEG, the ten with real writing", whole, at_least=0.82)
    report("loss of that at half the size, with no scale given", whole - half, at_most=0.04)
    report("loss of that at a third of the size", whole - third, at_most=0.07)
    losses = {title: mean[[0, 3]] - np.nanmean(scores, axis=0) for title, scores in distorted.items()}
    print_table(["Loss of ink IoU", "Loss of parchment IoU"], losses)
    for kind, loss, target in zip(
        ("ink", "parchment"), np.max(list(losses.values()), axis=0), (0.05, 0.015), strict=True
    ):
        report(f"largest loss, {kind}", loss, at_most=target)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folds", type=Path, nargs="?", default=FOLDS_FOLDER)
    main(parser.parse_args().folds)
