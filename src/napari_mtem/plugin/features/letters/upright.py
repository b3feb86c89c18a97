"""How far one open fragment is turned in the window. Only its layers' places change, and never their pixels."""

import math

from psygnal import Signal

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.letters.courses import turn_of
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.plugin.canvas.fragment_layers import FragmentLayers
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.app_state import AppState

_MAIN_PIECE = 0.6  # its least share of all the sheet. The pieces of a plate lie in many ways
_LEAST_LETTERS = 8  # that are clear


def _turn_found_in(state: Snapshot, job: Job) -> float:
    """Return the degrees clockwise that put a picture of one fragment upright; 0 if its writing does not say."""
    areas = [int(piece.mask.sum()) for piece in state.pieces().all]
    if not areas or max(areas) < _MAIN_PIECE * sum(areas):
        return 0
    return -math.degrees(turn_of(state.lettering(job).all_writing, _LEAST_LETTERS) or 0)


class Upright:
    """The user's turn holds if there is one. Or else the writing's, which is looked for once, in the background."""

    found = Signal()

    def __init__(self, app: AppState, work: Work, layers: FragmentLayers) -> None:
        self._app = app
        self._work = work
        self._layers = layers
        self.shown = 0.0  # in degrees clockwise
        self._of_writing: float | None = None
        self._was_users = False

    def follow(self, may_turn_unasked: bool) -> None:
        work = self._work
        if work.history.in_stroke or self._app.canvas.pointer.is_held or self._app.canvas.is_drawing_a_shape:
            return
        if work.decisions.turn is not None:
            self._show(work.decisions.turn)
        elif may_turn_unasked or self._was_users:
            self._show(self._of_writing or 0)
            self._look_at_writing()
        self._was_users = work.decisions.turn is not None

    def _look_at_writing(self) -> None:
        state = self._work.state
        lane = self._work, "upright"
        if self._of_writing is not None or Stage.FINAL in state.out_of_date or lane in self._app.runner.jobs():
            return

        def take(turn: float) -> None:
            self._of_writing = turn
            self.found.emit()

        self._app.runner.submit(lane, "", lambda job: _turn_found_in(state, job), take)

    def _show(self, turn: float) -> None:
        if turn != self.shown:
            self._layers.turn_by(turn - self.shown)
            self.shown = turn

    def stop(self) -> None:
        """Turn the layers back, since the next fragment may be shown in them."""
        self._show(0)
