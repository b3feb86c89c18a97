"""Every question that the plugin asks. File names in them stay plain text."""

from collections.abc import Sequence
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from napari_mtem.core.values.numbers import parse_number
from napari_mtem.io.images.pictures import IMAGE_SUFFIXES

_PATTERNS = " ".join(f"*{suffix}" for suffix in IMAGE_SUFFIXES)
IMAGES = f"Images ({_PATTERNS})"
FRAGMENTS = f"Fragments and annotations ({_PATTERNS} *.mtem)"
ANNOTATIONS = "MTEM annotations (*.mtem)"
TEXTS = "Plain text, ALTO and PAGE (*.txt *.xml)"
BOOKS = "Plain text (*.txt)"
MODELS = "MTEM models (*.json)"
PROFILES = "MTEM profiles (*.json)"


def ask(parent: QWidget | None, question: str, answers: Sequence[str]) -> str | None:
    """Return the answer chosen, or None for Cancel."""
    box = QMessageBox(parent)
    box.setWindowTitle("MTEM")
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(question)
    buttons = [box.addButton(answer, QMessageBox.ButtonRole.AcceptRole) for answer in answers]
    cancel = box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0] if answers[0] == "Save" else cancel)
    box.exec()
    box.deleteLater()
    return next((a for a, button in zip(answers, buttons, strict=True) if button is box.clickedButton()), None)


def choose(parent: QWidget, question: str, options: Sequence[str], start: int = 0) -> int | None:
    option, accepted = QInputDialog.getItem(parent, "MTEM", question, list(options), start, False)
    return list(options).index(option) if accepted else None


def number(parent: QWidget, question: str) -> float | None:
    """Return a number above 0, typed with a point or a comma; None for Cancel. No number is offered."""
    typed = ""
    complaint = ""
    while True:
        typed, accepted = QInputDialog.getText(parent, "MTEM", question + complaint, text=typed)
        if not accepted:
            return None
        if (value := parse_number(typed)) and value > 0:
            return value
        complaint = "\nType a number above 0, such as 12.5 or 12,5."


def file_to_open(parent: QWidget, title: str, start: Path | None, kinds: str) -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, str(start or ""), f"{kinds};;All files (*)")
    return Path(chosen) if chosen else None


def folder(parent: QWidget, title: str, start: Path | None) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, str(start or ""))
    return Path(chosen) if chosen else None


def file_to_save(parent: QWidget, title: str, start: Path, kinds: str) -> Path | None:
    """Ask for a path with the extension of `start`. The user has agreed to replace it, if it exists."""
    chosen, _ = QFileDialog.getSaveFileName(parent, title, str(start), kinds)
    if not chosen or chosen.lower().endswith(start.suffix):
        return Path(chosen) if chosen else None
    path = Path(chosen + start.suffix)
    return path if not path.exists() or ask(parent, f"{path} exists.", ["Replace it"]) else None
