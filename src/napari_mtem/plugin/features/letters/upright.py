"""How far one open fragment is turned in the window. Only its layers' places change, and never their pixels."""

import math
from functools import partial

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.letters.courses import turn_of
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session

_MAIN_PIECE = 0.6  # its least share of all the sheet. The pieces of a plate lie in many ways
_LEAST_LETTERS = 8  # that are clear


def _turn_found_in(state: Snapshot, job: Job) -> float:
    """Return the degrees clockwise that put a picture of one fragment upright; 0 if its writing does not say."""
    areas = [int(piece.mask.sum()) for piece in state.pieces().all]
    if not areas or max(areas) < _MAIN_PIECE * sum(areas):
        return 0
    return -math.degrees(turn_of(state.lettering(job).all_writing, _LEAST_LETTERS) or 0)


class Upright(Part):
    """The user's turn holds if there is one. Or else the writing's, which is looked for once, in the background."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.shown = 0.0  # in degrees clockwise
        self._of_writing = 0.0
        self._looking: Derived[float] = session.derived("upright")
        self._was_users = False
        session.changed.connect(self._follow)
        session.tool_changed.connect(self._follow)

    def start(self) -> None:
        self._follow()

    @property
    def _may_turn_unasked(self) -> bool:
        """Whether the picture can turn without moving under a user who is at work on it."""
        session = self._session
        is_correcting = session.uses_class and bool(self._work.history.past)
        return not (is_correcting or session.is_reviewing or session.computing.is_dragging)

    def _follow(self) -> None:
        state = self._work.state
        canvas = self._app.canvas
        if self._work.history.in_stroke or canvas.pointer.is_held or canvas.is_drawing_a_shape:
            return
        if state.decisions.turn is not None:
            self._show(state.decisions.turn)
        elif self._may_turn_unasked or self._was_users:
            self._show(self._of_writing)
            if Stage.FINAL not in state.out_of_date:
                self._looking.ask("once", partial(_turn_found_in, state), self._take)
        self._was_users = state.decisions.turn is not None

    def _take(self, turn: float) -> None:
        self._of_writing = turn
        self._follow()

    def _show(self, turn: float) -> None:
        if turn != self.shown:
            self._layers.turn_by(turn - self.shown)
            self.shown = turn

    def stop(self) -> None:
        """Turn the layers back, since the next fragment may be shown in them."""
        self._show(0)
