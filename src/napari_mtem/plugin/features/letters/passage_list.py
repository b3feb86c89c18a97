"""The list of passages, which takes the Letters tab's place while the user identifies a text."""

from qtpy.QtWidgets import QLineEdit, QListWidget

from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.values.numbers import counted
from napari_mtem.core.values.same import Same
from napari_mtem.io.stored.texts import library_files
from napari_mtem.plugin.features.letters.identifying import GET_BIBLE, NEXT_LINE, Identifying
from napari_mtem.plugin.features.letters.text_box import TextBox
from napari_mtem.plugin.session.derived import LastKey
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace

_KEY = "[ ] is lost; a dot marks a doubtful letter; the ink's own reading follows a /."


def _row_of(passage: Passage, names_piece: bool) -> str:
    words = [f"Piece {passage.piece}"] if names_piece else []
    if passage.column:
        words.append(f"col. {passage.column}")
    where = f"{', '.join(words)}:  " if words else ""
    variants = f", {counted(passage.variants, 'possible variant')}" if passage.variants else ""
    return f"{where}{passage.reference}  ({passage.certainty}{variants})"


def _summary(identifying: Identifying, names: list[str]) -> str:
    if not names:
        return "Your library has no text yet. Get the Hebrew Bible, or add a text of your own under Library."
    if identifying.passages is None:
        return "Searching…"
    if not identifying.passages:
        return f"No passage was found in {', '.join(names)}. Correct the ink, or type the letters that you can read."
    return "Click on a passage to see it on the picture."


class PassageList(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.summary = text(bold=True)
        self.list = QListWidget()
        self.list.setFixedHeight(110)
        self.list.setStyleSheet("QListWidget { font-size: 10pt } QListWidget::item { padding: 0; margin: 0 }")
        self.list.currentRowChanged.connect(self.action(self._choose))
        self._listed = LastKey()
        self.typed = QLineEdit()
        self.typed.setPlaceholderText(f"Or type letters to search by, with {NEXT_LINE} between lines, and press Enter")
        self.typed.setClearButtonEnabled(True)
        self.typed.editingFinished.connect(self.action(lambda: self._identifying.search_by(self.typed.text())))
        self.get_bible = self.button_for(GET_BIBLE)
        self.accept = self.button("Accept", "Make it this piece's text.", lambda: self._identifying.accept())
        self.take_all = self.button(
            "Take all sure ones",
            "For the pieces that have no text yet. They are marked as unchecked.",
            lambda: self._identifying.take_all_sure(),
        )
        close = self.button("Leave the list", "Go back to the letters.", lambda: self._identifying.close())
        self.key = text(_KEY)
        self.preview = TextBox()
        self.preview.setReadOnly(True)
        self.preview.setPlaceholderText("")
        self.preview.setToolTip("")
        self.add(self.accept, self.take_all, self.menu("Library"), close)
        for widget in (self.typed, self.summary, self.get_bible, self.list, self.key):
            self.add(widget)
        self.native.layout().addWidget(self.preview, 100)

    @property
    def _identifying(self) -> Identifying:
        return Identifying.of(self.workspace.session)

    def _choose(self, row: int) -> None:
        passages = self._identifying.passages
        if passages and row >= 0:
            self._identifying.choose(passages[row])

    def show_session(self, session: Session) -> None:
        """List the passages, and show the text of the chosen one."""
        identifying = Identifying.of(session)
        if not identifying.is_open:
            self.typed.clear()
            return
        passages = identifying.passages or []
        chosen = identifying.chosen
        names = [path.name for path in library_files()]
        is_plate = len({passage.piece for passage in passages}) > 1
        if self._listed.is_new(Same(identifying.passages)):
            self.list.clear()
            self.list.addItems([_row_of(passage, is_plate) for passage in passages])
        self.list.setCurrentRow(passages.index(chosen) if chosen else -1)
        wanted = chosen.text if chosen else ""
        if self.preview.toPlainText() != wanted:
            self.preview.setPlainText(wanted)
        self.preview.mark(None)
        self.summary.setText(_summary(identifying, names))
        self.get_bible.setVisible(not names)
        self.accept.enabled = chosen is not None
        self.take_all.native.setVisible(is_plate)
        self.list.setVisible(bool(passages))
        self.key.setVisible(bool(passages))
