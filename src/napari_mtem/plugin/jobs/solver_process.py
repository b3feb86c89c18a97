"""Minimum cuts in a helper process, because PyMaxflow holds the GIL and would freeze the window."""

import atexit
import threading
from collections.abc import Callable

from napari_mtem.core.cuts.graph import Graph, minimum_cut
from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.plugin.jobs.helper import Helper, serve

_PATIENCE = 0.3  # seconds; a cut that ends sooner is cheaper to wait for than a new process


class SolverProcess:
    def __init__(self) -> None:
        self._helper: Helper | None = None
        self._lock = threading.Lock()
        self._serving: object = None
        atexit.register(self._stop)

    def start(self) -> Helper:
        if self._helper is None:
            self._helper = Helper(__name__)
        return self._helper

    def _stop(self) -> None:
        if self._helper is not None:
            self._helper.end()
            self._helper = None

    def solve(self, graph: Graph, client: object, check: Callable[[], None]) -> Mask:
        with self._lock:
            self._serving = client
            try:
                check()
                return self.start().ask(graph)
            except (OSError, EOFError):
                self._stop()
            finally:
                self._serving = None
        check()
        return minimum_cut(graph)  # the helper is broken: a stall is better than no result

    def abandon(self, client: object) -> None:
        def kill_if_still_busy() -> None:
            if self._serving is client and (helper := self._helper):
                helper.kill()

        if self._serving is client:
            threading.Timer(_PATIENCE, kill_if_still_busy).start()


def _cut(*fields: Array) -> Mask:
    return minimum_cut(Graph(*fields))


SOLVER = SolverProcess()

if __name__ == "__main__":
    serve(_cut)
