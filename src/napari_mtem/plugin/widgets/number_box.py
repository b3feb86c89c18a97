"""The field in which every number of the panel is typed."""

from collections.abc import Callable
from typing import Any

from qtpy.QtGui import QValidator
from qtpy.QtWidgets import QDoubleSpinBox

from napari_mtem.core.values.numbers import parse_number

_DECIMALS = 12  # more than anybody types, so that nothing is rounded


class NumberBox(QDoubleSpinBox):
    """A number is taken as it was typed, or refused in words.

    Qt's own field drops each key that does not suit its language or its range, which leaves another number.
    """

    def __init__(self, least: float, most: float, refuse: Callable[[str], None]) -> None:
        super().__init__()
        self._refuse = refuse
        self.shown_decimals = 4
        self.setDecimals(_DECIMALS)
        self.setRange(least, most)
        self.setKeyboardTracking(False)

    def show_value(self, value: float) -> None:
        """Show a value, without wiping out what the user is typing over the same one."""
        if not (self.hasFocus() and self.lineEdit().isModified() and round(value, _DECIMALS) == self.value()):
            self.setValue(value)

    def _accepted(self, text: str) -> float | None:
        number = parse_number(text)
        return number if number is not None and self.minimum() <= number <= self.maximum() else None

    def _refusal(self, text: str) -> str:
        return f"'{text}' is not a number from {self.minimum():.0f} to {self.maximum():.0f}. Nothing was changed."

    def validate(self, text: str, position: int) -> Any:
        states = QValidator.State
        return states.Intermediate if self._accepted(text) is None else states.Acceptable, text, position

    def fixup(self, text: str) -> str:
        """Qt calls this when the user leaves a text that is not acceptable, and then shows the old number again."""
        if text.strip():
            self._refuse(self._refusal(text))
        return text

    def valueFromText(self, text: str) -> float:
        is_as_shown = text == self.textFromValue(self.value())  # which may be rounded
        return self.value() if is_as_shown or (number := self._accepted(text)) is None else number

    def textFromValue(self, value: float) -> str:
        text = f"{value:.{self.shown_decimals}f}"
        return (text.rstrip("0").rstrip(".") if "." in text else text).replace(".", self.locale().decimalPoint())
