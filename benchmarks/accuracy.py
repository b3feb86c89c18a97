"""Accuracy on QSD's fragments, each scored by a network that has not seen it. Prints Markdown.

Those networks are in benchmarks/folds. `python -m training --fold K` makes them, for K = 0, 1 and 2, and
`python -m training.specialists` makes their specialists for two bands.
"""

from functools import partial

import numpy as np
from common import print_table, report
from measures import BLANK, FORMS, SEAM, false_patches_at_the_rim, form_scores, held_out_scores

from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from support import DISTORTIONS, NAMES, QSD, distorted_scores, real, real_jpeg, smaller
from training.folds import held_out, unseen

COLUMNS = [f"{kind}, {given}" for kind in ("Ink", "Parchment") for given in ("two bands", "JPEG", "paper")]


def main() -> None:
    rows, distorted, shrunk = {}, {title: [] for title in DISTORTIONS}, []
    for name in sorted(path.stem for path in (QSD / "infrared").glob("*.jpg")):
        scores_of = partial(distorted_scores, networks=held_out(name))
        two = paper = [np.nan] * 2
        if name in NAMES:
            two, paper = scores_of(real(name)), scores_of(real(name), method="paper")
            for title, scores in distorted.items():
                scores.append(scores_of(real(name), title))
        rows[name] = np.transpose([two, scores_of(real_jpeg(name)), paper]).ravel()
        if name not in (BLANK, SEAM):
            shrunk.append([scores_of(smaller(real_jpeg(name), times))[0] for times in (1, 2, 3)])
        if name == SEAM:
            ink, truth = (
                Pipeline(unseen(name, real_jpeg(name).bands.present).picture).run(Recipe())["S_I"],
                real_jpeg(name),
            )
            report(
                "false ink on the fragment with a seam (% of it)",
                100 * (ink & ~truth.ink).sum() / truth.parchment.sum(),
            )
        for title, reference in (("two bands", real), ("JPEG", real_jpeg)) if name == BLANK else ():
            ink = Pipeline(unseen(name, reference(name).bands.present).picture).run(Recipe())["S_I"]
            report(f"ink pixels on the blank fragment, {title}", np.count_nonzero(ink))
    # A speck on the blank fragment would count as an IoU of 0, and no speck as none; it is reported above instead.
    rows[BLANK][:3] = np.nan
    for scores in distorted.values():
        scores[NAMES.index(BLANK)][0] = np.nan
    mean, spread = np.nanmean(list(rows.values()), axis=0), np.nanstd(list(rows.values()), axis=0, ddof=1)
    print_table(COLUMNS, {**rows, "**Mean**": mean, "Standard deviation": spread})
    for column, target in ((0, 0.835), (3, 0.988), (4, 0.98)):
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


def thin_strokes_and_other_forms() -> None:
    for given, from_jpeg, target in (("two bands", False, 0.87), ("JPEG", True, 0.82)):
        report(f"centre line of thin strokes found, {given}", held_out_scores(from_jpeg)[2], at_least=target)
    scores = {form: form_scores(form) for form in FORMS}
    print_table(["Ink IoU", "Parchment IoU"], scores)
    for form in list(FORMS)[1:]:
        report(f"the larger loss, {form}", max(scores["plain"] - scores[form]), at_most=0.05)


def gaps_taken_for_ink() -> None:
    patches = 0
    for name in NAMES:
        found = Pipeline(unseen(name, real(name).bands.present).picture).run(Recipe())["S_I"]
        patches += false_patches_at_the_rim(found, real(name))
    report("patches of false ink at the rim, two bands", patches, at_most=33)


if __name__ == "__main__":
    main()
    gaps_taken_for_ink()
    thin_strokes_and_other_forms()
