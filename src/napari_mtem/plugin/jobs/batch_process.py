"""A batch in a process of its own."""

import time
from itertools import count
from pathlib import Path

from napari_mtem.io.stored.records import Options
from napari_mtem.plugin.jobs.helper import serve, tell_progress
from napari_mtem.plugin.jobs.runner import Job


def run_batch(source: Path, output: Path, options: Options, job: Job) -> str:
    """Return a sentence on how it went."""
    arguments = [str(source), str(output), options.model_dump(mode="json")]
    return job.in_process(__name__, arguments, f"{output}: the batch stopped early. Run it again to resume.")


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


if __name__ == "__main__":
    serve(_batch)
