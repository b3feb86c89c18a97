"""How a caller watches and stops a computation."""

from collections.abc import Callable

from napari_mtem.core.cuts.graph import Graph, minimum_cut
from napari_mtem.core.values.arrays import Mask


class Control:
    """How long work reports and is stopped. This one is silent; the window's shows progress and can cancel."""

    # Called before a cut that would take much of the background for ink, and long to do it. It may raise.
    on_flood: Callable[[], None] | None = None

    def report(self, stage: str, share_done: float) -> None:
        self.check()

    def check(self) -> None:
        """Raise `CancelledError` if the work should stop."""

    def solve(self, graph: Graph) -> Mask:
        return minimum_cut(graph)


class Unreported(Control):
    """A control for one step of a longer task, which can be cancelled but reports no progress."""

    def __init__(self, task: Control) -> None:
        self._task = task

    def check(self) -> None:
        self._task.check()

    def solve(self, graph: Graph) -> Mask:
        return self._task.solve(graph)


class Reported(Control):
    """A control that hands each stage and its share to a function."""

    def __init__(self, show: Callable[[str, float], None]) -> None:
        self._show = show

    def report(self, stage: str, share_done: float) -> None:
        self._show(stage, share_done)


UNWATCHED = Control()
