"""The mouse on the canvas. Every press gets its release, whatever comes between.

napari keeps one drag for each callback and ends it only at a release on the selected layer, so a second button, a
dialog or another selection would leave a stroke open for good.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from psygnal import Signal
from qtpy.QtCore import QEvent, QObject, QPointF, Qt, QTimer
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication

from napari_mtem.plugin.canvas.labels import TrackedLabels

_CLICK_SLACK = 4  # screen pixels; a longer drag moves the view
_Type = QEvent.Type


class Pointer(QObject):
    pressing = Signal()  # before napari hears of it
    hovered = Signal(bool)  # whether it is still over the canvas
    pointed = Signal(list)  # world positions: one for a click, or the line of a drag with Shift
    dragged = Signal(list)  # those so far, while `draws_a_line`

    def __init__(self, viewer: Any) -> None:
        super().__init__(viewer.window._qt_viewer.canvas.native)
        self._viewer = viewer
        self._held: Any = None
        self._place = QPointF()
        self._is_interrupted = False
        self.draws_a_line = False  # then a drag does not move the view
        viewer.mouse_drag_callbacks.append(self._on_press)
        self.parent().installEventFilter(self)

    @property
    def is_held(self) -> bool:
        return self._held is not None

    def _tracked(self) -> list[TrackedLabels]:
        return [layer for layer in self._viewer.layers if isinstance(layer, TrackedLabels)]

    def end_stroke(self) -> None:
        """End the stroke under way. What has been painted is one undo step, and the rest of the drag does nothing."""
        self._let_go()
        for layer in self._tracked():
            layer.end_stroke()

    def _let_go(self) -> None:
        if self._held is not None:
            self._is_interrupted = True
            widget = self.parent()
            buttons = self._held, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
            release = QMouseEvent(_Type.MouseButtonRelease, self._place, widget.mapToGlobal(self._place), *buttons)
            QApplication.sendEvent(widget, release)
            self._is_interrupted = False
            self._end_drags()

    def _end_drags(self) -> None:
        for layer in self._tracked() if self._held is None else ():
            layer.end_drag()

    def eventFilter(self, watched: QObject, event: Any) -> bool:
        """Keep track of the button that is held, and swallow a second one."""
        kind = event.type()
        if kind in (_Type.MouseButtonPress, _Type.MouseButtonDblClick):
            if self._held not in (None, event.button()) and event.buttons() & self._held:
                return True  # a second button, pressed by accident
            self._let_go()
            self._held = event.button()
            self._place = event.position()
            self.pressing.emit()
        elif kind == _Type.MouseButtonRelease:
            if self._held not in (None, event.button()):
                return True
            self._held = None
            QTimer.singleShot(0, self._end_drags)
        elif kind == _Type.MouseMove and self._held is not None:
            if event.buttons() & self._held:
                self._place = event.position()
            else:
                self._let_go()
        elif kind in (_Type.MouseMove, _Type.Leave):
            self.hovered.emit(kind == _Type.MouseMove)
        elif kind in (_Type.WindowBlocked, _Type.WindowDeactivate):
            self._let_go()
        return False

    def _on_press(self, _viewer: Any, event: Any) -> Iterator[None]:
        """Follow one press to its release, and announce it as a click or as a line."""
        if event.button != 1 or self._viewer.dims.ndisplay != 2:
            return
        is_line = "Shift" in event.modifiers
        start = np.array(event.pos)
        farthest = 0.0
        positions = [event.position]
        camera = self._viewer.scene.camera
        could_pan = camera.mouse_pan
        camera.mouse_pan = camera.mouse_pan and not self.draws_a_line
        yield
        while event.type == "mouse_move":
            farthest = max(farthest, math.dist(start, event.pos))
            positions += [event.position] if is_line or self.draws_a_line else []
            if self.draws_a_line:
                self.dragged.emit(positions)
            yield
        if self.draws_a_line:
            camera.mouse_pan = could_pan
            if not self._is_interrupted:  # later, since a dialog may follow, which must not open inside napari's event
                QTimer.singleShot(0, partial(self.pointed.emit, [*positions, event.position]))
        elif is_line or (farthest <= _CLICK_SLACK and not self._is_interrupted):
            self.pointed.emit(positions)
