"""Run tasks on a Dask cluster."""

from napari_mtem.batch.schedulers import Receiver
from napari_mtem.batch.task import Task, failure, run_task
from napari_mtem.core.values.errors import MtemError


def run_on_cluster(tasks: list[Task], address: str, receive: Receiver) -> None:
    try:
        import distributed
    except ImportError:
        raise MtemError(
            "--scheduler needs Dask's distributed package. Install napari-mtem with its extra 'cluster'."
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MtemError(f"{address}: no Dask scheduler answers there ({error}). Check the address.") from None
    with client:
        futures = {client.submit(run_task, task, 1, pure=False): task for task in tasks}
        for future in distributed.as_completed(futures, loop=client.loop):
            task = futures.pop(future)
            try:
                row = future.result()
            except Exception as error:
                row = failure(task, f"{task.candidate.path}: the cluster failed on it ({error}). Run again.")
            future.release()
            receive(row)
