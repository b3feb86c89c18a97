"""`mtem segment`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Exit, Option

from napari_mtem.cli.common import BandPair, Inputs, say
from napari_mtem.core.values.errors import MtemError


def segment(
    inputs: Inputs,
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="The folder for the masks.")],
    method: Annotated[
        Literal["adaptive", "paper", "otsu", "sauvola", "otsu-and-sauvola"] | None,
        Option(help="By default adaptive, which takes any picture.", show_default=False),
    ] = None,
    profile: Annotated[
        str | None, Option(metavar="FILE", help="The paper method's profile: a file, paper, paper-wide or qsd.")
    ] = None,
    model: Annotated[Path | None, Option(metavar="FILE", help="A model from mtem learn or the panel.")] = None,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Change a setting, such as ink_sensitivity=70. Repeatable."),
    ] = None,
    bands: BandPair = None,
    locate: Annotated[bool, Option(help="In a full frame, leave out the colour bar, ruler and label.")] = True,
    saved_work: Annotated[
        bool, Option(help="Copy each picture's .mtem file along. Where it has any work, the masks are its own.")
    ] = True,
    ppi: Annotated[
        float | None,
        Option(help="Pixels an inch, for areas in mm2. That of an IAA frame or of a plate's ruler is known."),
    ] = None,
    workers: Annotated[int | None, Option(min=1, help="Processes; by default what cores and memory allow.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Segment fragments, with no display. Run it again to resume."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from napari_mtem.batch.run import Batch
    from napari_mtem.batch.task import Row
    from napari_mtem.core.methods.registry import method_of
    from napari_mtem.core.values.settings import Settings
    from napari_mtem.io.stored.models import load_model
    from napari_mtem.io.stored.profiles import load_profile
    from napari_mtem.io.stored.records import Options

    usual_method = "paper" if profile and not model else "adaptive"
    chosen = Settings().replace(**{"method": method or usual_method, "ppi": ppi, **_parse_settings(settings or [])})
    if profile and method_of(chosen).sliders != "percentiles":
        say(f"Warning: only the paper method uses a profile, so {profile} has no effect.")
    taught = load_model(model) if model else None
    if taught and not method_of(chosen).learns:
        raise MtemError(f"{model}: the {chosen.method} method does not use this model. Leave out --method, or --model.")
    options = Options(
        settings=chosen,
        is_model_chosen=taught is not None,
        profile=load_profile(profile or "paper"),
        bands=bands,
        locate=locate,
        model=taught,
        carries_work=saved_work,
    )
    batch = Batch(inputs, output, options)
    for error in batch.errors:
        say(f"Error: {error}")
    if not batch.tasks:
        raise Exit(1)

    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as progress:
        bar = progress.add_task("Segmenting", total=len(batch.tasks))

        def show(row: Row) -> None:
            if row.message:
                say(f"{'Error' if row.status == 'failed' else 'Warning'}: {row.name}: {row.message}")
            progress.advance(bar)

        rows = batch.run(show, workers, scheduler)
    print(f"{batch.outcome(rows)}. See {output / batch.summary.name}")
    if batch.errors or any(row.status == "failed" for row in rows):
        raise Exit(1)


def _parse_settings(assignments: list[str]) -> dict[str, object]:
    import json

    changes: dict[str, object] = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise MtemError(f"--set {assignment}: write it as NAME=VALUE, such as smoothness=2.")
        try:
            changes[name.replace("-", "_")] = json.loads(value)
        except ValueError:
            changes[name.replace("-", "_")] = value
    return changes
