"""Arguments and output that the commands share."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Exit, Option

Inputs = Annotated[
    list[Path],
    Argument(metavar="INPUT...", help="Pictures, band files, stacks, or folders of fragments.", show_default=False),
]
Truth = Annotated[
    Path,
    Option(metavar="DIR", help="Ground truth: a folder with ink_masks and parchment_masks, or of ink masks alone."),
]
ProfileName = Annotated[str, Option(metavar="FILE", help="A profile file, or a shipped profile: paper or qsd.")]
BandPair = Annotated[
    tuple[int, int] | None,
    Option(metavar="FIRST LAST", help="Use these two bands, by number or wavelength.", show_default=False),
]
ForegroundColour = Annotated[
    Literal["auto", "white", "black"], Option(help="Which colour marks ink or parchment in the masks.")
]


def say(message: str) -> None:
    """Print a message to standard error, so that results can be piped."""
    print(message, file=sys.stderr)


def finish(notes: Iterable[str], errors: Sequence[Exception] = ()) -> None:
    """Print a command's warnings and errors, and fail it if there is any error."""
    for note in notes:
        say(f"Warning: {note}")
    for error in errors:
        say(f"Error: {error}")
    if errors:
        raise Exit(1)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    cells = [list(header), *([f"{v:.4f}" if isinstance(v, float) else str(v) for v in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *others in cells:
        print(first.ljust(widths[0]), *map(str.rjust, others, widths[1:]), sep="  ")


@contextlib.contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that shows a bar for each stage, given the stage, how much is done, and how much there is."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    with Progress(*Progress.get_default_columns(), MofNCompleteColumn(), console=Console(stderr=True)) as progress:
        bar = cache(progress.add_task)

        def report(stage: str, done: int, total: int) -> None:
            progress.update(bar(stage), completed=done, total=total)

        yield report


@contextlib.contextmanager
def working(title: str) -> Iterator[Callable[[str, float], None]]:
    """Show a bar on a terminal until some work ends. Yield a function that takes its stage and the share done."""
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task(title, total=None)
        yield lambda stage, share: progress.update(bar, description=escape(stage), completed=share, total=1)
