"""Spreads work over the processor's cores."""

from collections import deque
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from itertools import count
from threading import Semaphore, local
from typing import Any, TypeVar

import cv2
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
_thread_limit: int | None = None
_worker = local()  # in a pool's thread, `idle` counts the cores that the outermost call is not using


def limit_threads(cores: int) -> None:
    """Hold this process to some cores, in OpenCV and in `in_threads`."""
    global _thread_limit
    _thread_limit = cores
    cv2.setNumThreads(cores)
    if cv2.getNumThreads() > cores:  # on macOS it heeds only 0, which turns its threads off
        cv2.setNumThreads(0)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item], worth_it: bool = True) -> list[Result]:
    """Map on as many threads as `limit_threads` allows, or else as OpenCV may use.

    Calls within `function` share those cores. They never wait for one, since their caller may hold a lock that the
    other threads need: they go through their items alone until a core falls idle.
    """
    cores = min(_thread_limit or cv2.getNumThreads(), _MOST_THREADS)
    idle = getattr(_worker, "idle", None) or Semaphore(max(cores - 1, 0))
    waiting, results = deque(items), list[Result]()
    while waiting:
        if worth_it and (borrowed := sum(idle.acquire(blocking=False) for _ in range(min(len(waiting), cores) - 1))):
            return results + _side_by_side(function, waiting, idle, borrowed)
        results.append(function(waiting.popleft()))
    return results


def both(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """Call two functions side by side, if a core is free."""
    calls: list[Callable[[], Any]] = [first, second]
    one, other = in_threads(lambda call: call(), calls)
    return one, other


def _side_by_side(
    function: Callable[[Item], Result], items: Collection[Item], idle: Semaphore, borrowed: int
) -> list[Result]:
    """Map on the caller's core and on some borrowed ones, and give each of those back once no item needs it."""
    unfinished = count(len(items) - 1, -1)

    def run(item: Item) -> Result:
        _worker.idle = idle
        result = function(item)
        if 0 < next(unfinished) <= borrowed:
            idle.release()
        return result

    with ThreadPoolExecutor(1 + borrowed) as pool:
        return list(pool.map(run, items))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Return a context that holds BLAS to one thread. Its own would fight ours, at several times the cost."""
    return _thread_pools().limit(limits=1, user_api="blas")
