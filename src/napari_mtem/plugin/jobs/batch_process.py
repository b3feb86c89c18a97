"""A batch in a process of its own, so that the window stays free and Cancel is immediate."""

import json
import sys
import time
from itertools import count
from pathlib import Path

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.stored.records import Options
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.jobs.solver_process import end_process, python_process


def run_batch(source: Path, output: Path, options: Options, job: Job) -> str:
    """Returns a sentence on how it went."""
    process = python_process(__name__)
    assert process.stdin and process.stdout
    job.on_cancel = process.kill
    try:
        job.check()
        process.stdin.write(json.dumps([str(source), str(output), options.model_dump(mode="json")]).encode())
        process.stdin.close()
        for line in process.stdout:
            kind, text, share = json.loads(line)
            if kind == "error":
                raise MtemError(text)
            if kind == "done":
                return text
            job.report(text, share)
    finally:
        end_process(process)
    job.check()
    raise MtemError(f"{output}: the batch stopped early. Run it again to resume.")


def _tell(kind: str, text: str, share: float = 0) -> None:
    print(json.dumps([kind, text, share]), flush=True)


def _serve(source: str, output: str, options: object) -> None:
    from napari_mtem.batch.run import Batch
    from napari_mtem.batch.task import Row

    batch = Batch([Path(source)], Path(output), Options.model_validate(options))
    if batch.errors:
        raise batch.errors[0]
    start, total = time.monotonic(), len(batch.tasks)
    counter = count(1)

    def report(row: Row) -> None:
        done = next(counter)
        minutes, seconds = divmod(round((time.monotonic() - start) / done * (total - done)), 60)
        _tell("progress", f"Batch: {done} of {total}, {minutes}:{seconds:02} left", done / total)

    _tell("done", f"Batch: {batch.outcome(batch.run(report))}. Details are in {batch.summary.name}.")


if __name__ == "__main__":
    try:
        _serve(*json.load(sys.stdin))
    except MtemError as error:
        _tell("error", str(error))
