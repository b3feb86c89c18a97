"""Work in a helper process, so that the window stays free and Cancel is immediate.

`multiprocessing` would run the user's script again. loky does not, but like it, it unpickles every message, and its
tasks have no way to tell their progress. So a message is a line of JSON, which the bytes of any arrays follow.
"""

import contextlib
import json
import math
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError

_SENDING = threading.Lock()


def _send(stream: IO[bytes], kind: str, values: Sequence[Any]) -> None:
    arrays = {place: np.ascontiguousarray(each) for place, each in enumerate(values) if isinstance(each, np.ndarray)}
    plain = [None if place in arrays else each for place, each in enumerate(values)]
    described = [(place, array.dtype.str, array.shape) for place, array in arrays.items()]
    stream.write(json.dumps([kind, plain, described]).encode() + b"\n")
    for array in arrays.values():
        stream.write(array.data)
    stream.flush()


def _read_array(stream: IO[bytes], dtype: str, shape: Sequence[int]) -> Array:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    content = stream.read(size)
    if len(content) < size:
        raise EOFError
    return np.frombuffer(bytearray(content), dtype).reshape(shape)


def _receive(stream: IO[bytes]) -> tuple[str, list[Any]]:
    line = stream.readline()
    if not line.endswith(b"\n"):
        raise EOFError
    kind, values, described = json.loads(line)
    for place, dtype, shape in described:
        values[place] = _read_array(stream, dtype, shape)
    return kind, values


class Helper:
    """A process that runs a module which calls `serve`."""

    def __init__(self, module: str) -> None:
        flags = getattr(subprocess, "CREATE_NO_WINDOW", 0)
        command = [sys.executable, "-P", "-m", module]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags)

    def ask(self, arguments: Sequence[Any], on_progress: Callable[[str, float], None] | None = None) -> Any:
        """Return its answer. If the process has gone, this raises an `OSError` or an `EOFError`."""
        assert self._process.stdin and self._process.stdout
        _send(self._process.stdin, "work", arguments)
        while True:
            kind, values = _receive(self._process.stdout)
            if kind == "done":
                return values[0]
            if kind == "error":
                raise MtemError(values[0])
            if on_progress:
                on_progress(*values)

    def kill(self) -> None:
        self._process.kill()

    def end(self) -> None:
        self._process.kill()
        with contextlib.suppress(OSError), self._process:  # which closes its pipes and waits for it
            pass


def _tell(kind: str, *values: Any) -> None:
    with _SENDING:
        _send(sys.stdout.buffer, kind, values)


def tell_progress(stage: str, share_done: float) -> None:
    _tell("progress", stage, share_done)


def serve(work: Callable[..., Any]) -> None:
    """Do what a `Helper` asks of this process, until the window has gone."""
    while True:
        try:
            _, arguments = _receive(sys.stdin.buffer)
        except (EOFError, OSError, KeyboardInterrupt):
            return
        try:
            _tell("done", work(*arguments))
        except MtemError as error:
            _tell("error", str(error))
        except (BrokenPipeError, KeyboardInterrupt):
            return
