"""Makes a viewer's workspace, and connects its keys, its mouse and its window to the actions."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject

from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.canvas.keys import Keys
from napari_mtem.plugin.canvas.viewer import Canvas, window_of
from napari_mtem.plugin.features.letters import letters, turning
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.photographs import aligning, matching
from napari_mtem.plugin.features.review import comparing, correcting, pieces, reviewing
from napari_mtem.plugin.features.tuning import tuning
from napari_mtem.plugin.jobs.solver_process import SOLVER
from napari_mtem.plugin.session import saving
from napari_mtem.plugin.session.app_state import AppState, timer
from napari_mtem.plugin.session.session import LINE_TOOLS, Session
from napari_mtem.plugin.session.workspace import Workspace

# They leave napari's own keys for Labels layers alone.
_KEYS: dict[str, Callable[[Session], None]] = {
    "A": partial(correcting.use_class, label=INK),
    "S": partial(correcting.use_class, label=PARCHMENT),
    "D": partial(correcting.use_class, label=BACKGROUND),
    "C": partial(correcting.use_tool, tool="fix"),
    "W": partial(correcting.use_tool, tool="brush"),
    "Shift+W": partial(correcting.use_tool, tool="snap"),
    "Shift+A": partial(correcting.use_tool, tool="extend"),
    "U": partial(correcting.use_tool, tool="unsure"),
    "J": partial(correcting.change_thickness, thicker=False),
    "K": partial(correcting.change_thickness, thicker=True),
    "Shift+J": partial(correcting.change_thickness, thicker=False, everywhere_in_view=True),
    "Shift+K": partial(correcting.change_thickness, thicker=True, everywhere_in_view=True),
    "Enter": reviewing.accept,
    "Shift+Enter": reviewing.go_back,
    "Escape": lambda session: (
        None if pieces.put_away(session) or aligning.put_away(session) else reviewing.stop(session)
    ),
    "X": partial(pieces.take_tool, tool="part"),
    "M": comparing.keep_mine,
    "N": reviewing.take_reading,
    "G": reviewing.next_doubt,
    "I": correcting.flip_picture,
    "H": matching.flip,
    "O": lambda session: session.set_view("result" if session.view == "outline" else "outline"),
    "R": tuning.segment,
    "T": lambda session: session.show_result() if session.view == "thresholds" else session.set_view("thresholds"),
    "Ctrl+Z": reviewing.undo,
    "Ctrl+Shift+Z": correcting.redo,
    "Shift+S": saving.save,
}
# In place of those, while the letters are on show.
_LETTER_KEYS: dict[str, Callable[[Session], None]] = {
    "C": partial(correcting.use_tool, tool="tie"),
    "X": partial(correcting.use_tool, tool="part letters"),
    "W": partial(correcting.use_tool, tool="move ink"),
    "Shift+W": partial(correcting.use_tool, tool="free ink"),
    "Escape": partial(correcting.use_tool, tool="choose letter"),
    "G": letters.next_doubtful,
    "Enter": letters.confirm,
    "N": letters.flip_dropped,
}
_HOVER_MS = 70
_KEYS_WITH_NO_PANEL = ("Ctrl+Z", "Ctrl+Shift+Z", "Shift+S")


def _press(key: str, session: Session) -> None:
    (_LETTER_KEYS if session.view == "letters" and key in _LETTER_KEYS else _KEYS)[key](session)


class _Wiring(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace, canvas = workspace, workspace.app.canvas
        self._may_close = False
        self._adopting = timer(self, 0, self._adopt, once=True)
        canvas.layer_added.connect(self._on_layer_added)
        canvas.window.installEventFilter(self)
        self._keys = Keys(canvas.viewer, self._is_our_key)
        self._resting = timer(self, _HOVER_MS, self._on_rest, once=True)
        canvas.pointer.hovered.connect(self._on_hovered)
        canvas.pointer.pointed.connect(self._on_pointed)
        canvas.pointer.dragged.connect(self._on_dragged)
        canvas.pointer.pressing.connect(self._on_pressing)
        for key in _KEYS:
            self._keys.bind(key, partial(self._act, partial(_press, key)))
        for key, offset in (("PageDown", 1), ("PageUp", -1)):
            self._keys.bind(key, partial(self._step, offset))
        hide = partial(self._act, lambda session: session.layers.hide(overlays_only=True))
        self._keys.bind("Q", hide, partial(self._act, lambda session: session.layers.reveal()))

    def _is_our_key(self, keys: str) -> bool:
        workspace, canvas = self._workspace, self._workspace.app.canvas
        if workspace.current is None or not (workspace.app.open_docks or keys in _KEYS_WITH_NO_PANEL):
            return False
        if keys == "M":  # at other times it is napari's key for a new label
            return comparing.is_deciding(workspace.current)
        if keys in ("Enter", "Escape") and canvas.is_drawing_a_shape:
            return False
        return workspace.owner_of(canvas.active) is not None or not canvas.active_layer_takes(keys)

    def _act(self, action: Callable[[Session], None]) -> None:
        if (session := self._workspace.current) is not None:
            with session.app.acting():
                action(session)

    def _step(self, offset: int) -> None:
        self._act(lambda _: opening.step(self._workspace, offset))

    def _on_pointed(self, positions: list[Any]) -> None:
        if (session := self._workspace.current) is not None:
            with session.app.reporting():
                session.layers.mark("hover", [])
                correcting.point(session, positions)
                if session.tool == "extend":
                    correcting.extend_sheet(session, self._pixels(session, positions))
                for point in (pieces.point, letters.point, matching.point, aligning.point, turning.point):
                    point(session, self._pixels(session, positions)[[0, -1]])

    @staticmethod
    def _pixels(session: Session, positions: list[Any]) -> Array:
        return np.array([session.layers.view.pixel_at(position) for position in positions])

    def _on_dragged(self, positions: list[Any]) -> None:
        if (session := self._workspace.current) is not None:
            pixels = self._pixels(session, positions)
            if aligning.drag(session, pixels[[0, -1]]):
                return
            if session.tool == "ruler":
                pieces.show_length(session, pixels[[0, -1]])
            line = marks.loop(pixels) if session.tool == "extend" else pixels[None, [0, -1]]
            session.layers.mark("hover", marks.edged(line, YELLOW, session.layers.view.zoom))

    def _on_pressing(self) -> None:
        session = self._workspace.current
        self._workspace.app.canvas.pointer.draws_a_line = session is not None and session.tool in LINE_TOOLS

    def _on_hovered(self, is_over_canvas: bool) -> None:
        self._resting.stop()
        if (session := self._workspace.current) is not None:
            session.layers.mark("hover", [])
            if is_over_canvas:
                self._resting.start()

    def _on_rest(self) -> None:
        if (session := self._workspace.current) is not None:
            correcting.preview_click(session)

    def _on_layer_added(self) -> None:
        if self._workspace.app.open_docks:
            self._adopting.start()

    def _adopt(self) -> None:
        opening.open_new_layers(self._workspace)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        workspace = self._workspace
        if event.type() == QEvent.Type.Close:
            self._may_close = all(map(saving.may_leave, list(workspace.sessions)))
            if not self._may_close:
                event.ignore()
                return True
        # napari asks its own question after ours, so only the window's going shows that it has closed.
        elif event.type() == QEvent.Type.Hide and self._may_close and not event.spontaneous():
            for session in workspace.sessions:
                session.store.discard()
            for lane in workspace.app.runner.jobs():
                workspace.app.runner.cancel(lane)
        return False


def workspace_of(viewer: Any) -> Workspace:
    workspace = window_of(viewer).findChild(Workspace)
    if workspace is None:
        workspace = Workspace(AppState(Canvas(viewer)))
        _Wiring(workspace)
        with contextlib.suppress(OSError):
            SOLVER.start()
    return workspace
