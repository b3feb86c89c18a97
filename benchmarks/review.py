"""Doubts, clicks and a whole review by a simulated user, with networks that have not seen the fragment.

python benchmarks/review.py [FOLDS] [--jpeg]

The user is a simulation: it sees every visible error in a view, and clicks exactly on its innermost point.
"""

import argparse
from pathlib import Path

import numpy as np
from common import print_table, report, support

from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.review import plan_review
from napari_mtem.core.pipeline.doubts import doubts_about
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.segmentation import label_image
from training import FOLDS_FOLDER
from training.folds import unseen
from training.simulation import click_until_clear, visible_errors

VIEW = (464, 496)  # what a screen of 1366 x 768 gives
SECONDS_A_VIEW, SECONDS_A_CLICK = 3, 2
COLUMNS = (
    "Errors",
    "Found by doubts",
    "Clicks",
    "Allowed",
    "Worse",
    "Views",
    "Review's clicks",
    "With learning",
    "Left",
    "Seconds",
)


def measure(name: str, folds: Path, is_jpeg: bool) -> list[float]:
    bands, ink, parchment = (support.real_jpeg if is_jpeg else support.real)(name)
    truth, work = label_image(ink, parchment), Work.on(unseen(name, bands.present, folds, with_click=True), Recipe())
    start = work.up_to_date()
    errors = visible_errors(start.labels(), truth)
    offered = doubts_about(work.pipeline, start.recipe, start.labels, start.boxed("S_P").box)[: max(2 * len(errors), 5)]
    found = sum(any(error.distance_to(place) <= 50 for place in offered) for error in errors)
    clicks = list(click_until_clear(work, truth, most=4 * len(errors) + 10))

    views, reviews = plan_review(start.mask("S_I"), start.mask("S_P"), start.verified(), VIEW), []
    for work.learns_at_once in (False, True):
        work.correct(start.recipe.corrections)
        reviews.append(0)
        for view in views:
            reviews[-1] += len(list(click_until_clear(work, truth, view.box, most=100)))
            work.verify(view.box)
    left = len(visible_errors(work.state.labels(), truth))
    seconds = SECONDS_A_VIEW * len(views) + SECONDS_A_CLICK * reviews[-1]
    worse = sum(click.gain < 0 for click in clicks)
    return [len(errors), found, len(clicks), int(1.5 * len(errors) + 3), worse, len(views), *reviews, left, seconds]


def main(folds: Path, is_jpeg: bool) -> None:
    rows = {name: measure(name, folds, is_jpeg) for name in support.NAMES}
    total = np.sum(list(rows.values()), axis=0)
    print_table(COLUMNS, {**rows, "All": total}, "{:.0f}")
    report("visible errors within 50 pixels of a place offered (%)", 100 * total[1] / total[0], at_least=80)
    report("fragments that need more clicks than allowed", sum(row[2] > row[3] for row in rows.values()), at_most=2)
    report("clicks that make it worse (%)", 100 * total[4] / total[2], at_most=3)
    report("clicks with learning, over those without", total[7] / total[6], at_most=1.02)
    for sensitivity in (55, 25):
        mended, false = support.worn_clicks(sensitivity)
        report(
            f"worn frame, ink slider at {sensitivity}: share of a missed part that a click mends",
            np.mean(mended),
            at_least=0.78,
        )
        report("and bare pixels that those clicks take", false)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folds", type=Path, nargs="?", default=FOLDS_FOLDER)
    parser.add_argument("--jpeg", action="store_true", help="from the infrared JPEGs, not the two bands")
    arguments = parser.parse_args()
    main(arguments.folds, arguments.jpeg)
