"""How a caller watches and stops a computation."""

from napari_mtem.core.arrays import Mask
from napari_mtem.core.cuts.graph import Graph, minimum_cut


class Control:
    """Runs to the end in silence. The window's subclass shows progress, cancels and solves elsewhere."""

    def report(self, stage: str, share_done: float) -> None:
        self.check()

    def check(self) -> None:
        """Raise `CancelledError` if the work should stop."""

    def solve(self, graph: Graph) -> Mask:
        return minimum_cut(graph)


UNWATCHED = Control()
