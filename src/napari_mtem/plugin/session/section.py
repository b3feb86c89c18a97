"""The base of every group of controls, and the few kinds of control that they are made of."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from magicgui.widgets import CheckBox, Container, PushButton, Widget
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMenu, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from napari_mtem.core.rendering.colours import BLUE
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_NARROW = "QPushButton { padding-left: 3px; padding-right: 3px }"  # so that four buttons fit in a row


def text(content: str = "", bold: bool = False, wrap: bool = True) -> QLabel:
    """Return a label that shows whatever it is given as plain text, and never widens the panel."""
    label = QLabel(content)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    if wrap:
        label.setMinimumWidth(1)
    if bold:
        label.setStyleSheet("font-weight: bold")
    return label


def pixmap_of(picture: Array) -> QPixmap:
    """Return an RGB array as Qt shows it."""
    height, width, _ = picture.shape
    return QPixmap.fromImage(QImage(picture.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy())


def _native(widget: Widget | QWidget) -> QWidget:
    return widget.native if isinstance(widget, Widget) else widget


def row(*widgets: Widget | QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in map(_native, widgets):
        layout.addWidget(widget, 0 if isinstance(widget, QLabel) and not widget.wordWrap() else 1)
    return holder


class Choice(QWidget):
    """Rows of buttons, of which at most one is down."""

    def __init__(
        self, options: dict[Any, tuple[str, str]], on_chosen: Callable[[Any], None], in_a_row: int = 5
    ) -> None:
        super().__init__()
        self.buttons: dict[Any, QPushButton] = {}
        for value, (title, tooltip) in options.items():
            button = self.buttons[value] = QPushButton(title)
            button.setCheckable(True)
            button.setStyleSheet(_NARROW)
            button.setToolTip(tooltip)
            button.clicked.connect(lambda _=False, value=value: on_chosen(value))
        self.setStyleSheet(f"QPushButton:checked {{ background: {BLUE}; color: white }}")
        layout, buttons = QVBoxLayout(self), list(self.buttons.values())
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for start in range(0, len(buttons), in_a_row):
            layout.addWidget(row(*buttons[start : start + in_a_row]))

    def show_value(self, value: Any) -> None:
        for option, button in self.buttons.items():
            button.setChecked(option == value)


def show_items(combo: QComboBox, items: Sequence[str], index: int) -> None:
    if [combo.itemText(n) for n in range(combo.count())] != list(items):
        combo.clear()
        combo.addItems(list(items))
    combo.setCurrentIndex(index)


class Section(Container):
    """A group of controls. It shows the workspace's state in `refresh`, and changes it only when the user acts."""

    needs_fragment = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(labels=False)
        self.workspace, self.app = workspace, workspace.app
        self._is_refreshing = False
        self._owned: list[Widget] = []  # Qt holds only the native half of a magicgui widget
        self.margins = (0, 0, 0, 0)
        self.native.layout().setSpacing(5)

    def add(self, *widgets: Widget | QWidget) -> None:
        """Add one row."""
        self.native.layout().addWidget(_native(widgets[0]) if len(widgets) == 1 else row(*widgets))

    def heading(self, title: str) -> None:
        self.native.layout().addSpacing(6)
        self.add(text(title, bold=True))

    def action(self, function: Callable[..., Any]) -> Callable[..., None]:
        """Return `function` as a slot, which does nothing while refreshing and reports bad input in words."""

        def act(*arguments: Any) -> None:
            if not self._is_refreshing:
                with self.app.acting():
                    function(*arguments)

        return act

    def on_session(self, function: Callable[..., Any], *fixed: Any) -> Callable[..., Any]:
        """Return a function that applies an action to whichever fragment is open when it is called."""
        return lambda *arguments: function(self.workspace.session, *fixed, *arguments)

    def button(self, title: str, tooltip: str, function: Callable[[], Any]) -> PushButton:
        button, act = PushButton(text=title, tooltip=tooltip), self.action(function)
        button.changed.connect(lambda: act())
        button.native.setStyleSheet(_NARROW)
        self._owned.append(button)
        return button

    def tick(self, title: str, tooltip: str, function: Callable[[bool], Any]) -> CheckBox:
        box, act = CheckBox(text=title, tooltip=tooltip), self.action(function)
        box.changed.connect(lambda value: act(value))
        box.native.setText(title)  # magicgui would turn the underscore of M_O into a space
        return box

    def layer_tick(self, key: str, title: str, tooltip: str) -> CheckBox:
        return self.tick(title, tooltip, lambda shown: self.workspace.session.layers.masks.set_shown(key, shown))

    def combo(self, tooltip: str, function: Callable[[int], Any], items: Iterable[str] = ()) -> QComboBox:
        combo = QComboBox()
        combo.setToolTip(tooltip)
        combo.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        combo.addItems(list(items))
        combo.activated.connect(self.action(function))
        return combo

    def menu_button(self, title: str, *groups: dict[str, Callable[[Session], None]]) -> QPushButton:
        """Return a button with a menu, for what is seldom needed."""
        button = QPushButton(title)
        menu = QMenu(button)
        for group in groups:
            menu.addSeparator()
            for item, function in group.items():
                act = self.action(self.on_session(function))
                menu.addAction(item).triggered.connect(lambda _=False, act=act: act())
        button.setMenu(menu)
        return button

    def refuse(self, reason: str) -> None:
        self.app.fail(MtemError(reason))

    def tune(self, **changes: Any) -> None:
        self.workspace.session.tune(**changes)

    def refresh(self) -> None:
        session = self.workspace.current
        self._is_refreshing = True
        try:
            self.native.setEnabled(session is not None or not self.needs_fragment)
            self.show_workspace()
            if session is not None:
                self.show_session(session)
        finally:
            self._is_refreshing = False

    def stop(self) -> None:
        """End any background work, once the widget has been closed."""

    def show_workspace(self) -> None:
        pass

    def show_session(self, session: Session) -> None:
        pass
