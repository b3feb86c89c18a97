"""The field in which every number of the panel is typed."""

from collections.abc import Callable
from typing import Any

from qtpy.QtGui import QValidator
from qtpy.QtWidgets import QAbstractSpinBox, QDoubleSpinBox

from napari_mtem.core.values.numbers import parse_number
from napari_mtem.core.values.scale import PLAUSIBLE_PPI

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
        """Report a text that is not acceptable.

        Qt calls this when the user leaves it, and then shows the old number.
        """
        if text.strip():
            self._refuse(self._refusal(text))
        return text

    def keyPressEvent(self, event: Any) -> None:
        is_refused = self._accepted(self.text()) is None
        super().keyPressEvent(event)
        if is_refused:  # Enter would hand the keyboard to the canvas, where a second try would be taken for commands
            event.accept()

    def valueFromText(self, text: str) -> float:
        is_as_shown = text == self.textFromValue(self.value())  # which may be rounded
        return self.value() if is_as_shown or (number := self._accepted(text)) is None else number

    def textFromValue(self, value: float) -> str:
        text = f"{value:.{self.shown_decimals}f}"
        return (text.rstrip("0").rstrip(".") if "." in text else text).replace(".", self.locale().decimalPoint())


class ScaleBox(NumberBox):
    """A field for pixels an inch, where 0 stands for none and shows as empty. Neither wheel nor arrows change it."""

    def __init__(self, refuse: Callable[[str], None]) -> None:
        super().__init__(0, PLAUSIBLE_PPI[1], refuse)
        self.setButtonSymbols(QAbstractSpinBox.ButtonSymbols.NoButtons)
        self.lineEdit().setPlaceholderText("unknown")

    def _accepted(self, text: str) -> float | None:
        number = super()._accepted(text) if text.strip() else 0
        return None if number and number < PLAUSIBLE_PPI[0] else number

    def _refusal(self, text: str) -> str:
        least, most = PLAUSIBLE_PPI
        return f"'{text}' is no scale from {least} to {most} pixels an inch. The scale was not changed."

    def textFromValue(self, value: float) -> str:
        return super().textFromValue(value) if value else ""

    def stepEnabled(self) -> Any:
        return QAbstractSpinBox.StepEnabledFlag.StepNone
