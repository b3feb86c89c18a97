"""Long work in a process of its own, so that the window stays free and Cancel is immediate."""

import json
import sys
import threading
from collections.abc import Callable
from typing import Any

from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.jobs.solver_process import end_process, python_process

_TELLING = threading.Lock()


def run_in_process(module: str, arguments: list[Any], job: Job, if_it_stops: str) -> Any:
    """Run a module that calls `serve`, and return its answer. The arguments and the answer go as JSON."""
    process = python_process(module)
    assert process.stdin and process.stdout
    job.on_cancel = process.kill
    try:
        job.check()
        process.stdin.write(json.dumps(arguments).encode())
        process.stdin.close()
        for line in process.stdout:
            kind, content, share = json.loads(line)
            if kind == "error":
                raise MtemError(content)
            if kind == "done":
                return content
            job.report(content, share)
    finally:
        end_process(process)
    job.check()
    raise MtemError(if_it_stops)


def _tell(kind: str, content: Any, share: float = 0) -> None:
    with _TELLING:
        print(json.dumps([kind, content, share]), flush=True)


def tell_progress(text: str, share: float) -> None:
    _tell("progress", text, share)


def serve(work: Callable[..., Any]) -> None:
    """Do the work that `run_in_process` asks of this process."""
    try:
        _tell("done", work(*json.load(sys.stdin)))
    except MtemError as error:
        _tell("error", str(error))
