"""`mtem identify`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from napari_mtem.cli.common import finish, progress_bars


def identify(
    pictures: Annotated[list[Path], Argument(metavar="PICTURE...", help="Frames or plates, or folders of them.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help="The folder for the table, the page and the work.")
    ],
    texts: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A text to search in. Repeatable. By default, your library.")
    ] = None,
    workers: Annotated[int | None, Option(min=1, help="Processes; by default what cores and memory allow.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask cluster. Its workers must reach all the files.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Set an earlier table or page aside if it has been changed, and go on.")
    ] = False,
) -> None:
    """Find the passage that each piece's writing is. If that is stopped, run it again to resume."""
    from napari_mtem.batch.identifying import identify_all
    from napari_mtem.io.exports.passages import PAGE, TABLE
    from napari_mtem.io.exports.writing import Leave

    replaces: Leave = "anything" if overwrite else "ours"
    with progress_bars() as report:
        on_picture = partial(report, "Identifying")
        found, outcome = identify_all(pictures, output, texts or None, on_picture, workers, scheduler, replaces)
    if found:
        pieces = [piece for identified in found.values() for piece in identified.pieces]
        sure = sum(any(passage.is_sure for passage in piece.passages) for piece in pieces)
        print(f"Pieces: {sure} sure and {len(pieces) - sure} possible. See {output / TABLE} and {PAGE} beside it.")
    finish(outcome.notes, outcome.errors)
