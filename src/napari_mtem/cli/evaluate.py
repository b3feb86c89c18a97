"""`mtem evaluate`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from napari_mtem.cli.common import ForegroundColour, Truth, finish, print_table, say, working


def evaluate(
    predictions: Annotated[Path, Argument(metavar="OUT", help="A folder of masks, or of .mtem files.")],
    truth: Truth,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with each fragment's scores.")] = False,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a page with pictures.")] = None,
    images: Annotated[Path | None, Option(metavar="DIR", help="Where the page finds the bands.")] = None,
    foreground: ForegroundColour = "auto",
    strict: Annotated[bool, Option("--strict", help="Fail if a fragment lacks either side.")] = False,
) -> None:
    """Score masks against ground truth or a second reader. Either side may be a folder of .mtem files."""
    from napari_mtem.evaluation.folders import evaluate_folders

    with working("Scoring"):
        evaluation = evaluate_folders(predictions, truth, foreground)
    if as_json:
        print(json.dumps(evaluation.as_json(), indent=2))
    else:
        means = {kind: evaluation.mean(kind) for kind in evaluation.kinds}
        rows = [[kind, *(mean.scores if mean else ["-"] * 4)] for kind, mean in means.items()]
        print_table([f"mean of {len(evaluation.fragments)}", "IoU", "precision", "recall", "F1"], rows)
        tolerant = (f"{mean.tolerant_f1:.4f} for {kind}" for kind, mean in means.items() if mean)
        print("F1 within 2 pixels of an outline:", ", ".join(tolerant) or "-")
    for side in (evaluation.predictions, evaluation.truth):
        if side.passed_over:
            say(
                f"Warning: the mask files in {side.folder} were scored, and not its saved work, such as "
                f"{side.passed_over[0].name}. To score that, run mtem export on the folder first."
            )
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

        finish(write_report(evaluation, report, images).notes)
    if evaluation.errors or (strict and (evaluation.missing_prediction or evaluation.missing_truth)):
        raise Exit(1)
