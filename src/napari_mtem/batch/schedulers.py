"""Run tasks on Dask: in processes on this machine, or on a cluster."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

import psutil

from napari_mtem.batch.cluster import run_on_cluster
from napari_mtem.batch.task import AnyTask, Receiver, Row, failure, run_task
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.images.pictures import read_header

_BYTES_A_PIXEL = 80  # a worker's peak, with room to spare
_MOST_ON_WINDOWS = 61  # processes in one pool
_BYTES_A_WORKER = 300e6
_FEWEST_PIXELS_A_WORKER = 8e6  # less than this is done sooner than a process starts


def _cores() -> int:
    from dask.system import CPU_COUNT  # Dask is slow to import, and one picture needs none of it

    return CPU_COUNT


def default_workers(tasks: Sequence[AnyTask]) -> int:
    if len(tasks) <= 1:
        return 1
    sizes = [0]
    for task in tasks:
        with contextlib.suppress(MtemError):
            height, width = read_header(task.candidate.path).shape
            sizes.append(height * width)
    by_memory = psutil.virtual_memory().available / (max(sizes) * _BYTES_A_PIXEL + _BYTES_A_WORKER)
    return max(1, int(min(_cores(), by_memory, sum(sizes) / _FEWEST_PIXELS_A_WORKER)))


def _start_worker() -> None:
    """Leave Ctrl+C to the parent, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def _compute(tasks: Sequence[AnyTask], threads: int | None, receive: Receiver, **scheduling: object) -> None:
    import dask
    from dask.callbacks import Callback

    work = [dask.delayed(run_task)(dask.delayed(task, traverse=False), threads) for task in tasks]
    with Callback(posttask=lambda _key, result, *_: receive(result) if isinstance(result, Row) else None):
        dask.compute(*work, **scheduling)


def _in_processes(tasks: Sequence[AnyTask], workers: int, receive: Receiver) -> list[AnyTask]:
    """Run tasks in a pool of processes, and return those left undone if a worker died."""
    undone = {task.name: task for task in tasks}

    def tick_off(row: Row) -> None:
        del undone[row.name]
        receive(row)

    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    with pool, contextlib.suppress(BrokenProcessPool):
        _compute(tasks, max(_cores() // workers, 1), tick_off, scheduler="processes", pool=pool, chunksize=1)
    return list(undone.values())


def run_locally(tasks: Sequence[AnyTask], workers: int | None, receive: Receiver) -> None:
    workers = min(
        workers or default_workers(tasks), len(tasks), _MOST_ON_WINDOWS if sys.platform == "win32" else len(tasks)
    )
    if workers <= 1:
        for task in tasks:
            receive(run_task(task))
        return
    undone = _in_processes(tasks, workers, receive)
    # A worker was killed, most likely for want of memory. Try again, and at last each fragment alone.
    for task in _in_processes(undone, max(workers // 2, 1), receive) if undone else ():
        if _in_processes([task], 1, receive):
            receive(failure(task, f"{task.candidate.path}: its worker was killed. Is there enough memory?"))


def run_anywhere(tasks: Sequence[AnyTask], workers: int | None, scheduler: str | None, receive: Receiver) -> None:
    """Run tasks on the cluster at an address, or with none on this machine."""
    if tasks and scheduler:
        run_on_cluster(tasks, scheduler, receive)
    elif tasks:
        run_locally(tasks, workers, receive)
