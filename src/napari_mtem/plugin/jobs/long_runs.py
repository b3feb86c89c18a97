"""A batch, and a search of many plates for one fragment, each in a process of its own."""

import time
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from napari_mtem.io.exports.writing import Leave
from napari_mtem.io.stored.records import Options
from napari_mtem.plugin.jobs.helper import serve, tell_progress
from napari_mtem.plugin.jobs.runner import Job


def run_batch(source: Path, output: Path, options: Options, job: Job) -> str:
    """Return a sentence on how it went."""
    arguments = [str(source), str(output), options.model_dump(mode="json")]
    return job.in_process(
        __name__, ["batch", *arguments], f"{output}: the batch stopped early. Run it again to resume."
    )


def _batch(source: str, output: str, options: object) -> str:
    """Run a batch in the helper process, and tell its progress."""
    from napari_mtem.batch.run import Batch
    from napari_mtem.batch.task import Row

    batch = Batch([Path(source)], Path(output), Options.model_validate(options))
    if batch.errors:
        raise batch.errors[0]
    start = time.monotonic()
    total = len(batch.tasks)
    counter = count(1)

    def report(row: Row) -> None:
        done = next(counter)
        minutes, seconds = divmod(round((time.monotonic() - start) / done * (total - done)), 60)
        tell_progress(f"Batch: {done} of {total}, {minutes}:{seconds:02} left", done / total)

    return f"Batch: {batch.outcome(batch.run(report))}. Details are in {batch.summary.name}."


class PlateHit(NamedTuple):
    """A picture on which the fragment was found."""

    name: str
    path: Path
    kind: str  # "sure" or "possible"


class SearchOutcome(NamedTuple):
    hits: list[PlateHit]  # the best first
    notes: list[str]
    errors: list[str]  # what went wrong with any plate


def run_search(saved: Path, plates: Path, output: Path, replaces: Leave, job: Job) -> SearchOutcome:
    """Search for the fragment of some saved work."""
    stopped = f"{plates}: the search stopped early. Run it again to resume."
    arguments = ["search", str(saved), str(plates), str(output), replaces]
    hits, notes, errors = job.in_process(__name__, arguments, stopped)
    return SearchOutcome([PlateHit(name, Path(path), kind) for name, path, kind in hits], notes, errors)


def _search(saved: str, plates: str, output: str, replaces: Leave) -> list[Any]:
    from napari_mtem.batch.finding import find_all

    def report(stage: str, done: int, total: int) -> None:
        tell_progress(f"{stage}: {done} of {total} plates", done / total)

    matches, outcome = find_all([Path(saved)], [Path(plates)], Path(output), report, replaces=replaces)
    if matches is None:
        raise outcome.errors[0]
    hits = [(each.plate, str(each.plate_file), each.kind) for each in matches]
    return [hits, outcome.notes, [str(error) for error in outcome.errors]]


def _do(kind: str, *arguments: Any) -> Any:
    return _batch(*arguments) if kind == "batch" else _search(*arguments)


if __name__ == "__main__":
    serve(_do)
