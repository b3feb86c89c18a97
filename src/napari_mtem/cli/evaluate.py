"""`mtem evaluate`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from napari_mtem.cli.common import ForegroundColour, Truth, print_table, say


def evaluate(
    predictions: Annotated[Path, Argument(metavar="OUT", help="A folder with ink_masks and parchment_masks.")],
    truth: Truth,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with each fragment's scores.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a page with pictures.")] = None,
    images: Annotated[Path | None, Option(metavar="DIR", help="Where the page finds the bands.")] = None,
    foreground: ForegroundColour = "auto",
    strict: Annotated[bool, Option("--strict", help="Fail if a fragment lacks either side.")] = False,
) -> None:
    """Score masks against ground truth."""
    from napari_mtem.evaluation.folders import evaluate_folders

    evaluation = evaluate_folders(predictions, truth, foreground)
    if as_json:
        print(json.dumps(evaluation.as_json(), indent=2))
    else:
        rows = [[kind, *(evaluation.mean(kind) or ["-"] * 4)] for kind in evaluation.kinds]
        print_table([f"mean of {len(evaluation.fragments)}", "IoU", "precision", "recall", "F1"], rows)
    for lacking, names in (
        ("prediction", evaluation.missing_prediction),
        ("ground truth", evaluation.missing_truth),
    ):
        if names:
            say(f"Warning: no {lacking} for {', '.join(names)}; left out.")
    for error in evaluation.errors:
        say(f"Error: {error}")
    if report is not None:
        from napari_mtem.evaluation.report import write_report

        write_report(evaluation, predictions, truth, report, images, foreground)
    if evaluation.errors or (strict and (evaluation.missing_prediction or evaluation.missing_truth)):
        raise Exit(1)
