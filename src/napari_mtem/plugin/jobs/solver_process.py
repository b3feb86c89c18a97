"""Minimum cuts in a helper process, because PyMaxflow holds the GIL and would freeze the window."""

import atexit
import contextlib
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import IO

import numpy as np

from napari_mtem.core.cuts.graph import Graph, minimum_cut
from napari_mtem.core.values.arrays import Array, Mask

_TYPES = (np.float64, np.int32, np.int32, np.float64)  # of a Graph's fields
_PATIENCE = 0.3  # seconds; a cut that ends sooner is cheaper to wait for than a new process


def python_process(module: str) -> "subprocess.Popen[bytes]":
    """Start a module in a new process. `multiprocessing` would run the user's script again."""
    flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    command = [sys.executable, "-P", "-m", module]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags)


def end_process(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with contextlib.suppress(OSError), process:  # closes its pipes and waits for it
        pass


def _receive(stream: IO[bytes], dtype: type, count: int) -> Array:
    size = count * np.dtype(dtype).itemsize
    content = stream.read(size)
    if len(content) < size:
        raise EOFError
    return np.frombuffer(bytearray(content), dtype)


class SolverProcess:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._serving: object = None
        atexit.register(self._stop)

    def start(self) -> "subprocess.Popen[bytes]":
        if self._process is None:
            self._process = python_process(__name__)
        return self._process

    def _stop(self) -> None:
        if self._process is not None:
            end_process(self._process)
            self._process = None

    def solve(self, graph: Graph, client: object, check: Callable[[], None]) -> Mask:
        with self._lock:
            self._serving = client
            try:
                check()
                process = self.start()
                assert process.stdin and process.stdout
                process.stdin.write(np.array([len(graph.gains), len(graph.weights)], np.int64).data)
                for values, dtype in zip(graph, _TYPES, strict=True):
                    process.stdin.write(np.ascontiguousarray(values, dtype).data)
                process.stdin.flush()
                return _receive(process.stdout, bool, len(graph.gains))
            except (OSError, EOFError):
                self._stop()
            finally:
                self._serving = None
        check()
        return minimum_cut(graph)  # the helper is broken: a stall is better than no result

    def abandon(self, client: object) -> None:
        def kill_if_still_busy() -> None:
            if self._serving is client and (process := self._process):
                process.kill()

        if self._serving is client:
            threading.Timer(_PATIENCE, kill_if_still_busy).start()


def _serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        while True:
            nodes, edges = _receive(requests, np.int64, 2).tolist()
            sizes = (nodes, edges, edges, edges)
            graph = Graph(*(_receive(requests, dtype, size) for dtype, size in zip(_TYPES, sizes, strict=True)))
            answers.write(minimum_cut(graph).tobytes())
            answers.flush()


SOLVER = SolverProcess()

if __name__ == "__main__":
    _serve(sys.stdin.buffer, sys.stdout.buffer)
