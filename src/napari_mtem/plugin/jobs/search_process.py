"""A search of many plates for one fragment, in a process of its own."""

from pathlib import Path
from typing import Any, NamedTuple

from napari_mtem.io.exports.writing import Leave
from napari_mtem.plugin.jobs.helper import serve, tell_progress
from napari_mtem.plugin.jobs.runner import Job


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
    hits, notes, errors = job.in_process(__name__, list(map(str, (saved, plates, output, replaces))), stopped)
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


if __name__ == "__main__":
    serve(_search)
