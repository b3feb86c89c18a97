"""Spreads work over the processor's cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeVar

import cv2
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_thread_limit: int | None = None


def limit_threads(count: int) -> None:
    """Hold this process to some cores, in OpenCV and in `in_threads`."""
    global _thread_limit
    _thread_limit = count
    cv2.setNumThreads(count)
    if cv2.getNumThreads() > count:  # on macOS it heeds only 0, which turns its threads off
        cv2.setNumThreads(0)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item], worth_it: bool = True) -> list[Result]:
    """Map on as many threads as `limit_threads` allows, or else as OpenCV may use."""
    threads = min(_thread_limit or cv2.getNumThreads(), 8)
    if threads <= 1 or not worth_it:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """Return a context that holds BLAS to one thread. Its own would fight ours, at several times the cost."""
    return _thread_pools().limit(limits=1, user_api="blas")
