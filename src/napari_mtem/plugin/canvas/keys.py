"""The keyboard on the canvas: our keys before napari's, and the physical key under a non-Latin layout."""

import sys
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QAbstractButton, QAbstractSlider, QApplication, QMainWindow, QScrollArea, QTabBar

_ROWS = ("QWERTYUIOP[]", "ASDFGHJKL", "ZXCVBNM")
_SCAN_CODES = {start + n: key for start, row in zip((16, 30, 44), _ROWS, strict=True) for n, key in enumerate(row)}
_X11_OFFSET = 8
_MAC_CODES = dict(enumerate("ASDFHGZXCV BQWERYT")) | dict(enumerate("]OU[IP LJ K    NM", 30))
# For remote desktops and on-screen keyboards, which may give the letter alone.
_HEBREW = dict(zip("קראטוןםפשדגכעיחלךזסבהנמצ", "ERTYUIOPASDFGHJKLZXCVBNM", strict=True))
_NAMED = {
    Qt.Key.Key_PageDown: "PageDown",
    Qt.Key.Key_PageUp: "PageUp",
    Qt.Key.Key_Return: "Enter",
    Qt.Key.Key_Enter: "Enter",
    Qt.Key.Key_Backspace: "Backspace",
    Qt.Key.Key_Escape: "Escape",
}
# Qt reports a Mac's Command key as Control.
_MODIFIERS = {
    Qt.KeyboardModifier.ControlModifier: "Ctrl",
    Qt.KeyboardModifier.MetaModifier: "Meta",
    Qt.KeyboardModifier.AltModifier: "Alt",
    Qt.KeyboardModifier.ShiftModifier: "Shift",
}
_NO_USE_FOR_ENTER = QAbstractButton, QAbstractSlider, QMainWindow, QScrollArea, QTabBar
_LAST_LATIN = 0x24F
_FIRST_SPECIAL = 0x01000000


def _physical_key(event: Any) -> str:
    """Return what an American keyboard has in that place, if it is in one of the rows of letters."""
    if sys.platform == "darwin":
        return _MAC_CODES.get(event.nativeVirtualKey(), "").strip()
    return _SCAN_CODES.get(event.nativeScanCode() - (0 if sys.platform == "win32" else _X11_OFFSET), "")


def _key_of(event: Any) -> str:
    code = int(event.key())
    if code >= _FIRST_SPECIAL:
        return next((name for key, name in _NAMED.items() if key == code), "")
    typed = chr(code)
    if code > _LAST_LATIN:
        return _HEBREW.get(typed) or _physical_key(event)
    # Hebrew and Greek layouts have marks where Q and W are.
    return _physical_key(event) if not typed.isalnum() and _physical_key(event) in ("Q", "W") else typed


class Keys(QObject):
    """The canvas's keys. Ours apply while `are_ours` says so; otherwise a key is napari's."""

    def __init__(self, viewer: Any, are_ours: Callable[[str], bool]) -> None:
        super().__init__(viewer.window._qt_viewer.canvas.native)
        self.parent().installEventFilter(self)
        self._is_sent_to_canvas = False
        self._viewer = viewer
        self._are_ours = are_ours
        self._bound: dict[str, tuple[Callable[[], None], Callable[[], None] | None]] = {}
        self._held: dict[str, Callable[[], None]] = {}
        events = viewer.window._qt_viewer.canvas.events
        events.key_press.connect(self._on_press, position="first")
        events.key_release.connect(self._on_release, position="first")

    def bind(self, keys: str, on_press: Callable[[], None], on_release: Callable[[], None] | None = None) -> None:
        self._bound[keys] = on_press, on_release

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.KeyPress:
            self._is_sent_to_canvas = True
        return False

    def _on_press(self, event: Any) -> None:
        """Act on a key of ours, and help napari with one of its own that the keyboard's layout hides."""
        native = event.native
        is_direct = self._is_sent_to_canvas
        self._is_sent_to_canvas = False
        if native is None or not (key := _key_of(native)):
            return
        # napari passes on the Enter that ends a field's editing, though that was all it meant. Fields may give up
        # the focus first, so only controls with no use for Enter are listed.
        is_idle_control = isinstance(QApplication.focusWidget(), _NO_USE_FOR_ENTER)
        if key == "Enter" and not (is_direct or is_idle_control):
            event.handled = event.blocked = True
            self.parent().setFocus()
            return
        keys = "+".join([*(name for flag, name in _MODIFIERS.items() if native.modifiers() & flag), key])
        if keys in self._bound and self._are_ours(keys):
            event.handled = event.blocked = True
            if not native.isAutoRepeat():
                on_press, on_release = self._bound[keys]
                if on_release is not None:
                    self._held[key] = on_release
                on_press()
        elif event.key is None and (not native.isAutoRepeat() or key in "[]"):  # napari could not read it
            keys = keys.replace("Ctrl", "Meta") if sys.platform == "darwin" else keys
            event.handled = self._viewer.window._qt_viewer._key_map_handler.press_key(keys)

    def _on_release(self, event: Any) -> None:
        native = event.native
        if native is None or native.isAutoRepeat() or not (key := _key_of(native)):
            return
        if key in self._held:
            self._held.pop(key)()
        elif event.key is None:
            self._viewer.window._qt_viewer._key_map_handler.release_key(key)
