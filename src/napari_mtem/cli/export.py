"""`mtem export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from napari_mtem.cli.common import say
from napari_mtem.core.values.errors import MtemError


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
            help="masks (the default), verified, bands, picture, labels, ink, cutout, wkt, geojson, normalized, "
            "dataset (the first three) or all. Repeatable.",
        ),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that hold something else.")] = False,
) -> None:
    """Write saved annotations in the forms that other programs take. A folder of them also gets dataset.csv."""
    from napari_mtem.annotation.dataset import DATASET_FORMATS, row_on, write_table
    from napari_mtem.annotation.worklist import Entry
    from napari_mtem.io.bands.discovery import find_candidates
    from napari_mtem.io.exports.formats import FORMATS
    from napari_mtem.io.exports.formats import export as write
    from napari_mtem.io.names import folded
    from napari_mtem.io.stored.annotation_file import saved_annotations

    entries: list[Entry] = []
    errors: list[MtemError] = []
    is_dataset = "dataset" in (formats or [])
    for path in inputs:
        saved = saved_annotations(path)
        candidates, failures = ([], []) if saved else find_candidates([path])
        entries += [*map(Entry.of_file, saved), *map(Entry.of, candidates)]
        errors += failures
        is_dataset |= bool(saved) and path.is_dir()
    groups = {"all": tuple(FORMATS), "dataset": DATASET_FORMATS}
    chosen = [each for name in formats or ["masks"] for each in groups.get(name, [name])]
    rows = {}
    for entry in entries:
        try:
            state = entry.open().up_to_date()
            if folded(state.name) in rows:
                raise MtemError(f"Two inputs are named {state.name}. Export the second to another folder.")
            print(*write(state.exported(), output, chosen, overwrite), sep="\n")
            if is_dataset and not formats:
                write(state.exported(), output, ["verified"], overwrite)
            rows[folded(state.name)] = row_on(state)
        except MtemError as error:
            errors.append(error)
    if is_dataset and rows:
        say(f"See {write_table(output, list(rows.values()))} for what is verified.")
    for problem in errors:
        say(f"Error: {problem}")
    if errors:
        raise Exit(1)
