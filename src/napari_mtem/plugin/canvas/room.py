"""More room for one of our widgets, at the cost of napari's layer controls and its list of layers."""

from typing import Any

from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QDockWidget

_MOST = 0.48  # of the window's width


class Room(QObject):
    """Its parent is the window. It keeps no dock in an attribute, so that a closed window does not leak."""

    def __init__(self, window: Any) -> None:
        super().__init__(window)
        self._hidden: list[str] = []  # by their names
        self._widened: tuple[str, int] | None = None  # a dock, and its width before

    def _dock(self, name: str) -> Any:
        return self.parent().findChild(QDockWidget, name)

    def take_for(self, dock: Any, width: int, most: float = _MOST) -> None:
        window = self.parent()
        if self._widened or not isinstance(dock, QDockWidget) or dock.isFloating():
            return
        self._widened = dock.objectName(), dock.width()
        for own in (window._qt_viewer.dockLayerControls, window._qt_viewer.dockLayerList):
            if own.isVisible() and not own.isFloating():
                self._hidden.append(own.objectName())
                own.hide()
        wanted = max(min(width, int(most * window.width())), dock.width())
        window.resizeDocks([dock], [wanted], Qt.Orientation.Horizontal)

    def give_back(self) -> None:
        if self._widened is None:
            return
        name, width = self._widened
        self._widened = None
        if dock := self._dock(name):
            self.parent().resizeDocks([dock], [width], Qt.Orientation.Horizontal)
        while self._hidden:
            self._dock(self._hidden.pop()).show()
