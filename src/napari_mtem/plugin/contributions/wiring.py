"""Makes a viewer's workspace, and connects its keys, its mouse and its window to the actions."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject

from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.canvas.keys import Keys
from napari_mtem.plugin.canvas.viewer import Canvas, window_of
from napari_mtem.plugin.contributions.features import FEATURES
from napari_mtem.plugin.features.manuscript.desk import Desk
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.jobs.solver_process import SOLVER
from napari_mtem.plugin.session import saving
from napari_mtem.plugin.session.app_state import AppState, timer
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Action, Command, Tool, is_offered, use
from napari_mtem.plugin.session.workspace import Workspace

_HOVER_MS = 70


def _action_for(key: str, session: Session) -> Action | None:
    """Return what a key does now. An action of the view on show goes first, and then one that applies only at times."""
    if key == "Escape" and session.tool and session.tool.is_passing:
        return Command("Put the tool away", Session.put_tool_away)
    bound = [each for each in session.app.actions if each.key == key and each.view in (None, session.view)]
    offered = [each for each in bound if is_offered(each, session)]
    return min(offered, key=lambda each: (each.view is None, each.applies is None), default=None)


def _pixels_at(session: Session, positions: list[Any]) -> Array:
    view = session.layers.view
    return np.array([view.pixel_at(position) for position in positions])


class _Wiring(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        canvas = workspace.app.canvas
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
        for key in dict.fromkeys(action.key for action in workspace.app.actions if action.key):
            self._keys.bind(key, partial(self._on_key, key), partial(self._on_key_released, key))
        self._held: dict[str, Callable[[Session], None]] = {}  # what each key's release will do

    def _is_our_key(self, key: str) -> bool:
        workspace = self._workspace
        canvas = workspace.app.canvas
        action = _action_for(key, workspace.current) if workspace.current else None
        if action is None:
            return False
        if not workspace.app.open_docks and (isinstance(action, Tool) or action.needs_panel):
            return False
        if key in ("Enter", "Escape") and canvas.is_drawing_a_shape:
            return False
        return workspace.owner_of(canvas.active) is not None or not canvas.active_layer_takes(key)

    def _on_key(self, key: str) -> None:
        workspace = self._workspace
        if action := _action_for(key, workspace.session):
            if isinstance(action, Command) and action.on_release:
                self._held[key] = action.on_release
            with workspace.app.acting():
                use(action, workspace)

    def _on_key_released(self, key: str) -> None:
        on_release = self._held.pop(key, None)
        if on_release and (session := self._workspace.current):
            with session.app.acting():
                on_release(session)

    def _on_pointed(self, positions: list[Any]) -> None:
        if (session := self._workspace.current) is not None:
            session.layers.mark("hover", [])
            tool = session.tool
            if tool and tool.on_point:
                with session.app.reporting():
                    tool.on_point(session, _pixels_at(session, positions))

    def _on_dragged(self, positions: list[Any]) -> None:
        session = self._workspace.current
        if session is None or (tool := session.tool) is None:
            return
        points = _pixels_at(session, positions)
        if tool.on_drag:
            tool.on_drag(session, points)
        else:
            session.layers.mark("hover", marks.edged(points[None, [0, -1]], YELLOW, session.layers.view.zoom))

    def _on_pressing(self) -> None:
        session = self._workspace.current
        tool = session.tool if session else None
        self._workspace.app.canvas.pointer.draws_a_line = tool is not None and tool.draws_a_line

    def _on_hovered(self, is_over_canvas: bool) -> None:
        self._resting.stop()
        if (session := self._workspace.current) is not None:
            session.layers.mark("hover", [])
            if is_over_canvas:
                self._resting.start()

    def _on_rest(self) -> None:
        session = self._workspace.current
        if session and (tool := session.tool) and tool.on_hover:
            tool.on_hover(session)

    def _on_layer_added(self) -> None:
        if self._workspace.app.open_docks:
            self._adopting.start()

    def _adopt(self) -> None:
        opening.open_new_layers(self._workspace)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Ask about unsaved work before the window closes, and end all work once it has."""
        workspace = self._workspace
        if event.type() == QEvent.Type.Close:
            keeps_layout = any(not desk.may_leave() for desk in workspace.findChildren(Desk))
            self._may_close = not keeps_layout and all(map(saving.may_leave, list(workspace.sessions)))
            if not self._may_close:
                event.ignore()
                return True
            workspace.app.canvas.room.give_back()  # or napari would start with its own docks hidden
        # napari asks its own question after ours, so only the window's going shows that it has closed.
        elif event.type() == QEvent.Type.Hide and self._may_close and not event.spontaneous():
            for session in workspace.sessions:
                session.store.discard()
            for desk in workspace.findChildren(Desk):
                desk.keeper.discard()
            for lane in workspace.app.runner.jobs():
                workspace.app.runner.cancel(lane)
        return False


def workspace_of(viewer: Any) -> Workspace:
    workspace = window_of(viewer).findChild(Workspace)
    if workspace is None:
        workspace = Workspace(AppState(Canvas(viewer), FEATURES))
        _Wiring(workspace)
        with contextlib.suppress(OSError):
            SOLVER.start()
    return workspace
