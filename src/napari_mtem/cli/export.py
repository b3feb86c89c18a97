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
            help="masks (the default), picture, labels, ink, cutout, wkt, geojson, normalized, or all. Repeatable.",
        ),
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace files that hold something else.")] = False,
) -> None:
    """Write saved annotations in the forms that other programs take."""
    from napari_mtem.annotation.public import Annotation
    from napari_mtem.io.bands.candidates import Candidate
    from napari_mtem.io.bands.discovery import find_candidates
    from napari_mtem.io.exports.formats import FORMATS
    from napari_mtem.io.stored.annotation_file import SUFFIX

    chosen = list(FORMATS) if "all" in (formats or []) else formats or ["masks"]
    sources: list[Path | Candidate] = []
    errors: list[MtemError] = []
    for path in inputs:
        saved = sorted(path.glob(f"[!.]*{SUFFIX}")) if path.is_dir() else [path] * (path.suffix.lower() == SUFFIX)
        candidates, failures = ([], []) if saved else find_candidates([path])
        sources += [*saved, *candidates]
        errors += failures
    exported: set[str] = set()
    for source in sources:
        try:
            work = Annotation.load(source) if isinstance(source, Path) else Annotation(source.open())
            if work.name.casefold() in exported:
                raise MtemError(f"Two inputs are named {work.name}. Export the second to another folder.")
            exported.add(work.name.casefold())
            print(*work.export(output, chosen, overwrite=overwrite), sep="\n")
        except MtemError as error:
            errors.append(error)
    for problem in errors:
        say(f"Error: {problem}")
    if errors:
        raise Exit(1)
