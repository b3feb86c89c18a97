"""A search of many plates for one fragment, in a process of its own."""

from pathlib import Path
from typing import Any, NamedTuple

from napari_mtem.plugin.jobs.long_process import run_in_process, serve, tell_progress
from napari_mtem.plugin.jobs.runner import Job


class Hit(NamedTuple):
    """A picture on which the fragment was found."""

    name: str
    path: Path
    kind: str  # "sure" or "possible"


def run_search(saved: Path, plates: Path, output: Path, job: Job) -> tuple[list[Hit], list[str]]:
    """Return the hits for some saved work, the best first, and what went wrong with any plate."""
    stopped = f"{plates}: the search stopped early. Run it again to resume."
    hits, errors = run_in_process(__name__, list(map(str, (saved, plates, output))), job, stopped)
    return [Hit(name, Path(path), kind) for name, path, kind in hits], errors


def _search(saved: str, plates: str, output: str) -> list[Any]:
    from napari_mtem.batch.finding import find_all

    def report(stage: str, done: int, total: int) -> None:
        tell_progress(f"{stage}: {done} of {total} plates", done / total)

    matches, errors = find_all([Path(saved)], [Path(plates)], Path(output), report)
    if matches is None:
        raise errors[0]
    return [[(each.plate, str(each.plate_file), each.kind) for each in matches], list(map(str, errors))]


if __name__ == "__main__":
    serve(_search)
