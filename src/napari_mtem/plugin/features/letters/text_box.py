"""The box that holds the transcription. Hebrew lines run from the right."""

from psygnal import Signal
from qtpy.QtCore import QMimeData, Qt
from qtpy.QtGui import QColor, QMouseEvent, QTextCursor
from qtpy.QtWidgets import QTextEdit

from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.text.model import Sign, is_right_to_left
from napari_mtem.core.text.parsing import parse
from napari_mtem.plugin.features.letters.state import Place

_SHADE = "#50808080"
_LONG_LINE = 70  # characters


def _position(text: str, offset: int) -> int:
    """Return Qt's place for an offset. It counts some rare characters twice."""
    return len(text[:offset].encode("utf-16-le", "replace")) // 2


def _sign_at(text: str, place: Place | None) -> Sign | None:
    lines = parse(text).lines
    if place and place[0] <= len(lines) and place[1] < len(lines[place[0] - 1].signs):
        return lines[place[0] - 1].signs[place[1]]
    return None


class TextBox(QTextEdit):
    letter_clicked = Signal(tuple)  # its line and rank
    filled = Signal()  # by pasting into the empty box

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptRichText(False)
        self.setPlaceholderText("Paste the transcription here")
        self.setToolTip(
            "A line of text for each line of writing, as an edition prints it, with or without its numbers.\n"
            'A line such as "col. ii" begins a column, and "Piece 3" the text of one piece of a plate.'
        )
        self.setStyleSheet("font-size: 13pt")
        self.setMinimumHeight(90)
        self._marked: tuple[str, Place | None] | None = None
        self.textChanged.connect(self._set_direction)
        self.textChanged.connect(self._set_size)

    def insertFromMimeData(self, source: QMimeData) -> None:
        was_empty = self.document().isEmpty()
        super().insertFromMimeData(source)
        if was_empty:
            self.filled.emit()

    def _set_direction(self) -> None:
        """Let a line that is only a number and brackets run as the others do."""
        directions = Qt.LayoutDirection
        option = self.document().defaultTextOption()
        wanted = directions.RightToLeft if is_right_to_left(self.toPlainText()) else directions.LeftToRight
        if option.textDirection() != wanted:
            option.setTextDirection(wanted)
            self.document().setDefaultTextOption(option)

    def _set_size(self) -> None:
        """Use smaller type if the lines are long, so that few of them wrap."""
        longest = max(map(len, self.toPlainText().splitlines()), default=0)
        style = "font-size: 13pt" if longest <= _LONG_LINE else "font-size: 11pt"
        if self.styleSheet() != style:
            self.setStyleSheet(style)

    def _cursor_at(self, text: str, offset: int) -> QTextCursor:
        cursor = QTextCursor(self.document())
        cursor.setPosition(_position(text, offset))
        return cursor

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Announce the sign that is nearest to a click."""
        super().mouseReleaseEvent(event)
        text = self.toPlainText()
        clicked = event.position()
        block = self.textCursor().block()
        clicked_line = range(block.position(), block.position() + block.length())

        def distance(offset: int) -> float:
            start = self._cursor_at(text, offset)
            end = QTextCursor(start)
            end.movePosition(QTextCursor.MoveOperation.NextCharacter)
            middle = (self.cursorRect(start).center() + self.cursorRect(end).center()) / 2
            return abs(middle.x() - clicked.x()) + 3 * abs(middle.y() - clicked.y())

        near = [
            (distance(sign.offset), (number, rank))
            for number, line in enumerate(parse(text).lines, 1)
            if line.signs and _position(text, line.signs[0].offset) in clicked_line
            for rank, sign in enumerate(line.signs)
        ]
        if near and not self.textCursor().hasSelection():
            self.letter_clicked.emit(min(near)[1])

    def _selection(self, cursor: QTextCursor, step: QTextCursor.MoveOperation, ground: str) -> QTextEdit.ExtraSelection:
        selection = QTextEdit.ExtraSelection()
        cursor.movePosition(step, QTextCursor.MoveMode.KeepAnchor)
        selection.cursor = cursor
        selection.format.setBackground(QColor(ground))
        return selection

    def mark(self, place: Place | None) -> None:
        """Highlight a letter, and shade every second line, since long ones wrap."""
        text = self.toPlainText()
        steps = QTextCursor.MoveOperation
        document = self.document()
        if (text, place) == self._marked:
            return
        self._marked = text, place
        lines = (QTextCursor(document.findBlockByNumber(number)) for number in range(1, document.blockCount(), 2))
        selections = [self._selection(line, steps.EndOfBlock, _SHADE) for line in lines]
        if sign := _sign_at(text, place):
            if not self.hasFocus():
                self.setTextCursor(self._cursor_at(text, sign.offset))  # which scrolls to it
            selections.append(self._selection(self._cursor_at(text, sign.offset), steps.NextCharacter, YELLOW))
            selections[-1].format.setForeground(QColor("black"))
        self.setExtraSelections(selections)
