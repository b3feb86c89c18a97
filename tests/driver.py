"""Drives a real napari window as a user would, for the tests, the benchmarks and the screenshots."""

import time
from functools import cached_property
from types import SimpleNamespace
from unittest.mock import patch

from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QAction, QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractButton, QApplication

from napari_mtem.plugin.contributions.wiring import workspace_of
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.features.photographs.underlay import Underlay
from napari_mtem.plugin.features.review.comparison import Comparing
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.workspace import Workspace

CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier
LEFT, NO_BUTTON, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier


KINDS = {
    "press": QEvent.Type.MouseButtonPress,
    "double": QEvent.Type.MouseButtonDblClick,
    "move": QEvent.Type.MouseMove,
    "release": QEvent.Type.MouseButtonRelease,
}


def mouse_event(widget, kind, point, button, buttons, modifiers=PLAIN):
    place = QPointF(*point)
    return QMouseEvent(KINDS[kind], place, widget.mapToGlobal(place), button, buttons, modifiers)


def send(widget, kind, point, button, buttons, modifiers=PLAIN):
    QApplication.sendEvent(widget, mouse_event(widget, kind, point, button, buttons, modifiers))
    QTest.qWait(25)  # napari thins out moves that come faster


def drag(widget, points, modifiers=PLAIN, let_go=True):
    send(widget, "press", points[0], LEFT, LEFT, modifiers)
    for point in points[1:]:
        send(widget, "move", point, NO_BUTTON, LEFT, modifiers)
    if let_go:
        send(widget, "release", points[-1], LEFT, NO_BUTTON, modifiers)


def type_into(field, text):
    """In place of what it holds, and then Enter."""
    field.selectAll()
    QTest.keyClick(field, Qt.Key.Key_Delete)
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def is_hidden(control):
    return not control.isVisible() if isinstance(control, QAction) else control.isHidden()


class Driver:
    def __init__(self, viewer):
        self.viewer, self.panel = viewer, None
        self.window.resize(1366, 730)

    @property
    def window(self):
        return self.viewer.window._qt_window

    @cached_property
    def workspace(self):
        return workspace_of(self.viewer)

    @property
    def session(self):
        return self.workspace.session

    @property
    def work(self):
        return self.session.work

    @property
    def letters(self):
        return Letters.of(self.session)

    @property
    def review(self):
        return Review.of(self.session)

    @property
    def comparison(self):
        return Comparing.of(self.session).comparison

    @property
    def underlay(self):
        return Underlay.of(self.session)

    @property
    def canvas(self):
        return self.viewer.window._qt_viewer.canvas

    def open_widget(self, name="Panel"):
        widget = self.viewer.window.add_plugin_dock_widget("napari-mtem", name)[1]
        self.panel = widget if name == "Panel" else self.panel
        self.settle()
        return widget

    def open(self, path):
        """With the panel's button, choosing this in the dialog."""
        dialog, title = ("folder", "Open a folder…") if path.is_dir() else ("file_to_open", "Open a file…")
        with patch.object(dialogs, dialog, lambda *_: path):
            self.press(title)

    def use_method(self, method):
        self.panel.method.value = method
        self.settle()

    def slide(self, region, value):
        tuning = self.panel.tuning
        sliders = tuning.percentiles if self.work.settings.method == "paper" else tuning.sensitivities
        sliders.sliders[region].control.value = value
        self.settle()

    def settle(self):
        deadline, quiet = time.monotonic() + 120, 0
        while quiet < 3:
            assert time.monotonic() < deadline, "the work did not finish"
            QApplication.processEvents()
            time.sleep(0.005)  # unlike qWait, this lets other threads run under every binding
            workspace = vars(self).get("workspace") or self.window.findChild(Workspace)
            quiet = quiet + 1 if workspace is None or workspace.app.runner.is_idle else 0

    def controls(self, title, widget=None):
        """Return the buttons and the menus' entries that have a title, with or without their key."""
        native = (self.panel if widget is None else widget).native
        controls = [*native.findChildren(QAbstractButton), *native.findChildren(QAction)]
        named = [each for each in controls if title in (each.text(), each.text().rsplit(" (", 1)[0])]
        exact = [each for each in named if each.text() == title]
        return [each for each in exact or named if not is_hidden(each)] or named

    def press(self, title, widget=None):
        """Press a button, or choose from a menu."""
        (control,) = self.controls(title, widget)
        assert control.isEnabled()
        control.trigger() if isinstance(control, QAction) else control.click()
        self.settle()

    choose = press

    def pick(self, combo, index):
        combo = getattr(combo, "native", combo)
        combo.setCurrentIndex(index)
        combo.activated.emit(index)
        self.settle()

    def key(self, key, modifiers=PLAIN):
        QTest.keyClick(self.canvas.native, getattr(Qt.Key, f"Key_{key}"), modifiers)
        self.settle()

    def on_screen(self, pixel):
        """Where the photograph's (row, column) is drawn, asking the scene that draws it."""
        photograph = self.session.layers.photograph
        world = photograph.data_to_world((*[0] * (photograph.ndim - 2), *pixel))
        shown = [world[axis - self.viewer.dims.ndim] for axis in self.viewer.dims.displayed]
        view = self.canvas.view
        return (view.transform * view.scene.transform).map(shown[::-1])[:2]

    def mouse(self, *pixels, modifiers=PLAIN, let_go=True):
        """Press at the first (row, column) of the photograph, and let go at the last."""
        drag(self.canvas.native, [self.on_screen(pixel) for pixel in pixels], modifiers, let_go)
        self.settle()

    def send(self, kind, pixel, button=NO_BUTTON, buttons=NO_BUTTON):
        send(self.canvas.native, kind, self.on_screen(pixel), button, buttons)

    @property
    def result(self):
        """What would be saved, as masks by layer name."""
        state = self.work.up_to_date()
        return SimpleNamespace(**{name: state.mask(name) for name in state.computed})

    def mask(self, name):
        return self.viewer.layers[name].data > 0
