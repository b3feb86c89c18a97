"""`mtem export`."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from napari_mtem.cli.common import finish, working
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.figure_options import FigureOptions


def _chosen(pieces: str | None) -> list[int] | Literal["verified"] | None:
    if pieces is None or pieces == "verified":
        return "verified" if pieces else None
    try:
        return [int(number) for number in pieces.split(",")]
    except ValueError:
        raise MtemError(f"--pieces {pieces}: give numbers with commas between them, or the word verified.") from None


def _with_figure_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each of the figure's options, in place of its `**figure`."""
    signature = inspect.signature(command)
    *parameters, _ = signature.parameters.values()
    for each in fields(FigureOptions):
        flag = Option(f"--{each.name.replace('_', '-')}", help=each.metadata["about"], rich_help_panel="The figure")
        kind: Any = Annotated[each.type, flag]
        command.__annotations__[each.name] = kind
        parameters.append(inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default))
        parameters[-1] = parameters[-1].replace(annotation=kind)
    vars(command)["__signature__"] = signature.replace(parameters=parameters)
    return command


@_with_figure_flags
def export(
    inputs: Annotated[
        list[Path],
        Argument(metavar="INPUT...", help=".mtem files; pictures, which are segmented anew; or folders of both."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="The folder to write to.")],
    formats: Annotated[
        list[str] | None,
        Option(
            "--format",
            "-f",
            help="masks (the default), verified, unsure, bands, pieces, layers, picture, labels, ink, cutout, wkt, "
            "geojson, normalized, figure, facsimile, measurements, aligned, chart, letters, alto, text, dataset "
            "(the first four) or all. Repeatable. The letters' text is the saved one, or else NAME.txt or "
            "NAME.xml beside "
            "the picture.",
        ),
    ] = None,
    overwrite: Annotated[
        bool,
        Option(
            "--overwrite",
            help="Replace earlier exports. A changed file is set aside, and a photograph is never touched.",
        ),
    ] = False,
    pieces: Annotated[
        str | None, Option(metavar="3,7,12|verified", help="Which pieces to cut out, draw or measure. By default all.")
    ] = None,
    ppi: Annotated[float | None, Option(help="The pixels an inch of pictures whose scale is not known.")] = None,
    dotted: Annotated[
        bool, Option("--dotted", help="Let a chart show the letters that the editor has dotted.")
    ] = False,
    **figure: Any,
) -> None:
    """Write annotations in the forms that other programs take. A folder with saved work also gets dataset.csv."""
    from napari_mtem.annotation.dataset import export_entries, without_twins
    from napari_mtem.annotation.worklist import Entry, Worklist
    from napari_mtem.core.cuts.control import Reported
    from napari_mtem.io.exports.request import ExportRequest

    replaces = "anything" if overwrite else "nothing"
    request = ExportRequest.of(
        formats or ["masks"], pieces=_chosen(pieces), figure=figure, dotted=dotted, ppi=ppi, replaces=replaces
    )
    entries: list[Entry] = []
    notes: list[str] = []
    errors: list[MtemError] = []
    with_table = "dataset" in request.formats
    for path in inputs:
        try:
            listed = without_twins(Worklist.scan(path).entries) if path.is_dir() else [Entry.of_file(path)]
        except MtemError as error:
            errors.append(error)
            continue
        saved = [entry for entry in listed if entry.saved]
        if saved and path.is_dir():
            with_table = True
        if request.formats == ("dataset",) and 0 < len(saved) < len(listed):
            unsaved = ", ".join(entry.name for entry in listed if not entry.saved)
            notes.append(f"A data set is made of saved work, so these were left out: {unsaved}.")
            listed = saved
        entries += listed
    if with_table and not formats:
        request = request.replace(formats=("masks", "verified", "unsure"))
    with working("Exporting") as show:
        outcome = export_entries(entries, output, request, with_table, Reported(show))
    for written in outcome.written:
        print(written)
    finish(notes + outcome.notes, errors + outcome.errors)
