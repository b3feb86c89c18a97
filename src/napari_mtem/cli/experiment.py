"""`mtem experiment`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from napari_mtem.cli.common import BandPair, ForegroundColour, Inputs, ProfileName, Truth, finish, print_table, say


def experiment(
    name: Annotated[
        Literal["baselines", "percentile", "thickness", "contours", "timing"], Argument(help="What to vary.")
    ],
    inputs: Inputs,
    truth: Truth,
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="The folder for the table and plot.")],
    profile: ProfileName = "paper",
    bands: BandPair = None,
    foreground: ForegroundColour = "auto",
) -> None:
    """Repeat one of the paper's experiments on annotated fragments."""
    from rich.console import Console
    from rich.progress import track

    from napari_mtem.evaluation.dataset import annotated_fragments
    from napari_mtem.evaluation.experiments import EXPERIMENTS
    from napari_mtem.io.stored.profiles import load_profile

    fragments = annotated_fragments(inputs, truth, bands, foreground)
    shown = track(fragments, name, console=Console(stderr=True), transient=True)
    results = EXPERIMENTS[name](shown, load_profile(profile))
    print_table(results.header, results.summary)
    outcome = results.write(output, name)
    say("Wrote " + " and ".join(map(str, outcome.written)))
    finish(outcome.notes)
