"""`mtem find`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from napari_mtem.cli.common import finish, progress_bars
from napari_mtem.core.values.errors import MtemError


def find(
    pictures: Annotated[list[Path], Argument(metavar="PICTURE...", help="The fragments: pictures, or .mtem files.")],
    among: Annotated[list[Path], Option(metavar="FOLDER", help="The plates to search. Repeatable.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help="The folder for the table and the page.")],
    index: Annotated[
        Path | None, Option(metavar="FOLDER", help="Where the plates' index is kept. By default in your data folder.")
    ] = None,
    workers: Annotated[int | None, Option(min=1, help="Processes; by default what cores and memory allow.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Index the plates on this Dask cluster.")] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Set an earlier table or page aside if it has been changed, and go on.")
    ] = False,
    shortlist: Annotated[
        bool, Option("--shortlist", help="Search only the likeliest plates. It is far quicker, but can miss a match.")
    ] = False,
) -> None:
    """Search plates for some fragments. Each plate is indexed once; if that is stopped, run it again to resume."""
    from napari_mtem.batch.finding import find_all
    from napari_mtem.io.exports.matches import PAGE, TABLE
    from napari_mtem.io.exports.writing import Leave

    if scheduler and not index:
        raise MtemError("--scheduler needs --index: give a folder that both this computer and the workers can reach.")
    replaces: Leave = "anything" if overwrite else "ours"
    with progress_bars() as report:
        matches, outcome = find_all(pictures, among, output, report, index, workers, scheduler, replaces, shortlist)
    if matches is not None:
        sure = sum(each.kind == "sure" for each in matches)
        print(f"{sure} sure and {len(matches) - sure} possible. See {output / TABLE} and {PAGE} beside it.")
    finish(outcome.notes, outcome.errors)
