"""`mtem export`."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

from napari_mtem.cli.common import say
from napari_mtem.core.values.errors import MtemError


def _chosen(pieces: str | None) -> list[int] | Literal["verified"] | None:
    if pieces is None or pieces == "verified":
        return "verified" if pieces else None
    try:
        return [int(number) for number in pieces.split(",")]
    except ValueError:
        raise MtemError(f"--pieces {pieces}: give numbers with commas between them, or the word verified.") from None


def _of_figure(help_: str, *names: str) -> Any:
    return Option(*names, help=help_, rich_help_panel="The figure")


def export(
    inputs: Annotated[
        list[Path],
        Argument(metavar="INPUT...", help=".mtem files or folders of them; or bands, segmented anew."),
    ],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="The folder to write to.")],
    formats: Annotated[
        list[str] | None,
        Option(
            "--format",
            "-f",
            help="masks (the default), verified, unsure, bands, pieces, layers, picture, labels, ink, cutout, wkt, "
            "geojson, normalized, figure, facsimile, measurements, aligned, chart, letters, alto, dataset (the first "
            "four) or all. Repeatable. The letters' text is the saved one, or else NAME.txt or NAME.xml beside "
            "the picture.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Replace files that hold something else; never a source picture.")
    ] = False,
    pieces: Annotated[
        str | None, Option(metavar="3,7,12|verified", help="Which pieces to cut out, draw or measure. By default all.")
    ] = None,
    ppi: Annotated[
        float | None, Option(min=10, max=100_000, help="The pixels an inch of pictures whose scale is not known.")
    ] = None,
    size: Annotated[Literal["true", "double", "column"], _of_figure("True size, twice that, or 85 mm wide.")] = "true",
    file_type: Annotated[Literal["png", "tiff", "pdf"], _of_figure("Its kind of file.")] = "png",
    line_numbers: Annotated[bool, _of_figure("Number the lines.", "--line-numbers")] = False,
    white_ground: Annotated[bool, _of_figure("Make all but the fragment white.", "--white-ground")] = False,
    beside: Annotated[
        Literal["nothing", "facsimile", "transcription", "matches"], _of_figure("What stands beside it.")
    ] = "nothing",
    caption: Annotated[str, _of_figure("Words below it.")] = "",
    credit: Annotated[str, _of_figure("A line in small type, such as the photographer's name.")] = "",
) -> None:
    """Write saved annotations in the forms that other programs take. A folder of them also gets dataset.csv."""
    from napari_mtem.annotation.dataset import DATASET_FORMATS, export_entries
    from napari_mtem.annotation.worklist import Entry, Worklist
    from napari_mtem.core.values.figure_options import figure_options
    from napari_mtem.io.exports.formats import FORMATS

    entries: list[Entry] = []
    errors: list[MtemError] = []
    is_dataset = "dataset" in (formats or [])
    for path in inputs:
        try:
            listed = Worklist.scan(path).entries if path.is_dir() else [Entry.of_file(path)]
            saved = [entry for entry in listed if entry.saved]
            entries += saved or listed
            is_dataset |= bool(saved) and path.is_dir()
        except MtemError as error:
            errors.append(error)
    groups = {"all": tuple(FORMATS), "dataset": DATASET_FORMATS}
    usual = ["masks", "verified", "unsure"] if is_dataset else ["masks"]
    chosen = [each for name in formats or usual for each in groups.get(name, [name])]
    looks = {"size": size, "line_numbers": line_numbers, "white_ground": white_ground, "beside": beside}
    figure = figure_options({**looks, "file_type": file_type, "caption": caption, "credit": credit})
    outcome = export_entries(entries, output, chosen, overwrite, is_dataset, _chosen(pieces), figure, ppi)
    for written in outcome.written:
        print(written)
    if outcome.table:
        say(f"See {outcome.table} for what is verified.")
    # Whoever asks for all may not have meant a NAME.txt as a transcription.
    is_text_needed = "all" not in (formats or [])
    errors += outcome.errors + outcome.text_errors * is_text_needed
    for note in (*outcome.notes, *outcome.text_errors * (not is_text_needed)):
        say(f"Warning: {note}")
    for problem in errors:
        say(f"Error: {problem}")
    if errors:
        raise Exit(1)
