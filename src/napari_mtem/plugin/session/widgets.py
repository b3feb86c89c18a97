"""The few kinds of control that the panel is made of."""

from collections.abc import Callable, Sequence
from typing import Any

from magicgui.widgets import Widget
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from napari_mtem.core.rendering.colours import BLUE
from napari_mtem.core.values.arrays import Array

NARROW = "QPushButton { padding-left: 3px; padding-right: 3px }"  # so that four buttons fit in a row
BLUE_WHEN_DOWN = f"QPushButton:checked {{ background: {BLUE}; color: white }}"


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


def native_of(widget: Widget | QWidget) -> QWidget:
    return widget.native if isinstance(widget, Widget) else widget


def row(*widgets: Widget | QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in map(native_of, widgets):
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
            button.setStyleSheet(NARROW)
            button.setToolTip(tooltip)
            button.clicked.connect(lambda _=False, value=value: on_chosen(value))
        self.setStyleSheet(BLUE_WHEN_DOWN)
        layout = QVBoxLayout(self)
        buttons = list(self.buttons.values())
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
