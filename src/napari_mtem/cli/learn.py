"""`mtem learn`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from napari_mtem.cli.common import ForegroundColour, working


def learn(
    inputs: Annotated[
        list[Path], Argument(metavar="INPUT...", help=".mtem files or folders of them; or fragments, with --truth.")
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The model to write.")],
    truth: Annotated[Path | None, Option(metavar="DIR", help="The fragments' masks; ink alone will do.")] = None,
    foreground: ForegroundColour = "auto",
) -> None:
    """Make a model for mtem segment --model from finished work, or from masks."""
    from napari_mtem.annotation.learning import learn_from
    from napari_mtem.io.stored.models import load_model, save_model

    if output.is_file() and output.stat().st_size:
        load_model(output)  # nothing but an earlier model is replaced
    with working("Learning"):
        model = learn_from(inputs, truth, foreground)
    save_model(model, output)
    count = model.pictures
    print(f"Wrote {output}, taught on {count} picture{'s' * (count > 1)}.")
