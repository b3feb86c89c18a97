"""Work off the window's thread, with progress and cancelling."""

import ctypes
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable
from typing import Any

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.cuts.graph import Graph, minimum_cut
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.errors import CancelledError, MtemError, is_out_of_memory
from napari_mtem.plugin.jobs.helper import Helper
from napari_mtem.plugin.jobs.solver_process import SOLVER

_SMALL_GRAPH = 2000  # nodes; solved here in a few milliseconds


def give_back_memory() -> None:
    """Give freed memory back to Linux, whose allocator keeps over a hundred megabytes after one frame."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class Job(Control):
    """Work that runs on a thread and touches no widget. `on_done` gets its outcome on the window's thread.

    A job without a title shows no progress, and the user cannot cancel it.
    """

    def __init__(self, title: str, work: Callable[["Job"], Any], on_done: Callable[[Any], Any]) -> None:
        self.title = title
        self.on_done = on_done
        self.stage = title
        self.share_done = 0.0
        self.submitted = time.monotonic()
        self.cancelled = False
        self.on_cancel: Callable[[], None] | None = None
        self.outcome: Any = None
        self.error: Exception | None = None
        self.handed_over: deque[Callable[[], None]] = deque()
        self.thread = threading.Thread(target=self._run, args=(work,), name="napari-mtem")

    def _run(self, work: Callable[["Job"], Any]) -> None:
        try:
            self.outcome = work(self)
        except Exception as error:
            advice = MtemError("Memory ran out. Limit the work to a region, or close other programs.")
            self.error = advice if is_out_of_memory(error) else error

    def cancel(self) -> None:
        self.cancelled = True
        if self.on_cancel:
            self.on_cancel()
        else:
            SOLVER.abandon(self)

    def check(self) -> None:
        if self.cancelled:
            raise CancelledError

    def report(self, stage: str, share_done: float) -> None:
        self.check()
        self.stage = stage
        self.share_done = share_done

    def hand_over(self, act: Callable[[], None]) -> None:
        """Have something done on the window's thread while the job goes on. It is dropped if the job ends first."""
        self.handed_over.append(act)

    def in_process(self, module: str, arguments: list[Any], if_it_stops: str) -> Any:
        """Return the answer of a helper process of this job's own."""
        helper = Helper(module)
        self.on_cancel = helper.kill
        try:
            self.check()
            return helper.ask(arguments, self.report)
        except (OSError, EOFError):
            self.check()
            raise MtemError(if_it_stops) from None
        finally:
            helper.end()

    def solve(self, graph: Graph) -> Mask:
        return minimum_cut(graph) if len(graph.gains) < _SMALL_GRAPH else SOLVER.solve(graph, self, self.check)


class Runner:
    """One job at a time in each lane. A new job cancels the older ones there, whose outcomes are dropped."""

    def __init__(self, on_busy: Callable[[], None], on_error: Callable[[MtemError], None]) -> None:
        self._running: dict[Hashable, Job] = {}
        self._waiting: dict[Hashable, Job] = {}
        self._on_busy = on_busy
        self._on_error = on_error

    def submit(self, lane: Hashable, title: str, work: Callable[[Job], Any], on_done: Callable[[Any], Any]) -> Job:
        self.cancel(lane)
        job = Job(title, work, on_done)
        self._waiting[lane] = job
        self._start_waiting()
        self._on_busy()
        return job

    def _start_waiting(self) -> None:
        for lane in set(self._waiting) - set(self._running):
            self._running[lane] = self._waiting.pop(lane)
            self._running[lane].thread.start()

    def jobs(self) -> dict[Hashable, Job]:
        """Return the jobs whose outcome is still wanted."""
        return {lane: job for lane, job in {**self._running, **self._waiting}.items() if not job.cancelled}

    @property
    def is_idle(self) -> bool:
        return not self._running

    def cancel(self, lane: Hashable) -> None:
        if waiting := self._waiting.pop(lane, None):
            waiting.cancelled = True
        if lane in self._running:
            self._running[lane].cancel()

    def poll(self) -> None:
        """Deliver what has finished. Call it on the window's thread."""
        for lane, job in list(self._running.items()):
            while job.handed_over and job.thread.is_alive() and not job.cancelled:
                job.handed_over.popleft()()
            if not job.thread.is_alive() and self._running.get(lane) is job:
                del self._running[lane]
                self._start_waiting()
                self._deliver(job)

    def _deliver(self, job: Job) -> None:
        try:
            if job.cancelled:
                return
            if job.error is not None:
                raise job.error
            job.on_done(job.outcome)
        except MtemError as error:
            self._on_error(error)
        finally:
            job.error = None  # its traceback leads back to the job, and would keep the pictures in a cycle

    def finish(self, lane: Hashable, patience: float | None = None) -> None:
        """Block until the lane is empty, or for at most so many seconds."""
        end = None if patience is None else time.monotonic() + patience
        while lane in self._running and (end is None or time.monotonic() < end):
            self._running[lane].thread.join(None if end is None else max(end - time.monotonic(), 0))
            self.poll()
