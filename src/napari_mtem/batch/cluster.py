"""Run tasks on a Dask cluster. Only its workers need napari-mtem, and they need this very release."""

import pickle
import queue
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from napari_mtem.batch.task import AnyTask, Receiver, Row, failure, run_task
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.core.values.version import VERSION

_QUIET_SECONDS = 3  # after which the cluster is asked whether it still has workers
_REMEDY = f"Install napari-mtem {VERSION} on every worker, and restart them."


def _for_workers() -> Callable[..., tuple[str, bytes | None]]:
    """Return the function that a worker runs. It gives the worker's release, and the outcome of any packed call.

    Dask sends a nested function whole, so the scheduler can unpack it with no module of ours.
    """

    def run(release: str = "", call: bytes = b"") -> tuple[str, bytes | None]:
        try:
            from napari_mtem import __version__ as found
        except ImportError:
            return "no napari-mtem", None
        if found != release:
            return f"napari-mtem {found}", None
        function, *arguments = pickle.loads(call)
        return f"napari-mtem {found}", pickle.dumps(function(*arguments))

    return run


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise MtemError(
            "--scheduler needs Dask's distributed package. Install napari-mtem with its extra 'cluster'."
        ) from None
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MtemError(f"{address}: no Dask scheduler answers there ({error}). Check the address.") from None


def _check_releases(client: Any, address: str) -> None:
    for worker, (found, _) in client.run(_for_workers(), on_error="ignore").items():
        if found != f"napari-mtem {VERSION}":
            raise MtemError(f"{address}: its worker {worker} has {found}. {_REMEDY}")


def _has_workers(client: Any, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except Exception as error:  # which kind it is depends on how far the client has got with closing
        raise MtemError(f"{address}: the scheduler no longer answers ({error}). Start it, and run again.") from None


def _row_of(future: Any, task: AnyTask) -> Row:
    try:
        found, outcome = future.result()
    except Exception as error:
        return failure(task, f"{task.candidate.path}: the cluster failed on it ({error}). See its workers' logs.")
    if outcome is None:  # from a worker that joined after the check
        return failure(task, f"{task.candidate.path}: it went to a worker that has {found}. {_REMEDY}")
    return pickle.loads(outcome)


def run_on_cluster(tasks: Sequence[AnyTask], address: str, receive: Receiver) -> None:
    """Run tasks on a cluster.

    With no workers it says so and waits, since some clusters start them only when there is work.
    """
    with _connect(address) as client:
        _check_releases(client, address)
        run, finished, had_workers = _for_workers(), queue.SimpleQueue[Any](), True
        futures = {client.submit(run, VERSION, pickle.dumps((run_task, task, 1)), pure=False): task for task in tasks}
        for future in futures:
            future.add_done_callback(finished.put)
        while futures:
            try:
                future = finished.get(timeout=_QUIET_SECONDS)
            except queue.Empty:
                if not (has_workers := _has_workers(client, address)) and had_workers:
                    message = f"{address}: the cluster has no workers. Waiting for one to join; Ctrl+C stops."
                    warnings.warn(message, MtemWarning, stacklevel=2)
                had_workers = has_workers
                continue
            receive(_row_of(future, futures.pop(future)))
            future.release()
