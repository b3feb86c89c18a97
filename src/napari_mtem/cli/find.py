"""`mtem find`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from napari_mtem.cli.common import say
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
) -> None:
    """Search plates for some fragments. Each plate is indexed once; if that is stopped, run it again to resume."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    from napari_mtem.annotation.worklist import Entry
    from napari_mtem.batch.finding import Sought, index_plates, plates_in, search
    from napari_mtem.batch.task import Row
    from napari_mtem.io.exports.matches import PAGE, TABLE, write_matches
    from napari_mtem.io.stored.user_data import home, read_places

    if scheduler and not index:
        raise MtemError("--scheduler needs --index: give a folder that both this computer and the workers can reach.")
    plates, errors = plates_in(among, (index or home() / "index").absolute())
    fragments = []
    for path in pictures:
        try:
            fragments.append(Sought.of(Entry.of_file(path.absolute()).look_up(read_places()).open()))
        except MtemError as error:
            errors.append(error)
    if fragments and plates:
        with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as progress:
            indexing, searching = (progress.add_task(title, total=len(plates)) for title in ("Indexing", "Searching"))

            def on_indexed(row: Row) -> None:
                errors.extend([MtemError(row.message)] * (row.status == "failed"))
                progress.advance(indexing)

            def on_searched(error: MtemError | None) -> None:
                errors.extend(filter(None, [error]))
                progress.advance(searching)

            index_plates(plates, on_indexed, workers, scheduler)
            matches = search(fragments, plates, on_searched)
        write_matches(output, [each.name for each in fragments], matches)
        sure = sum(each.kind == "sure" for each in matches)
        print(f"{sure} sure and {len(matches) - sure} possible. See {output / TABLE} and {PAGE} beside it.")
    for problem in errors:
        say(f"Error: {problem}")
    if errors:
        raise Exit(1)
