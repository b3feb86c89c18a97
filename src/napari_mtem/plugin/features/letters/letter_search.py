"""The part of the Letters tab that searches for a word."""

from functools import partial

from qtpy.QtWidgets import QLineEdit, QListWidget

from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.text.search import Hit
from napari_mtem.core.values.same import Same
from napari_mtem.plugin.features.letters import folder_letters, letters
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_MOST_LISTED = 2000


def _row_of(entry: Entry, hit: Hit) -> str:
    caution = " (unchecked)" if hit.is_unchecked else ""
    # The isolates keep Hebrew from drawing the line's number into its own order.
    return f"{entry.name}, line {hit.line_name}{caution}:  \u2068{hit.context}\u2069"


class LetterSearch(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.wanted = QLineEdit()
        self.results = QListWidget()
        self.wanted.setPlaceholderText("Search for a word or a letter")
        self.wanted.setToolTip("In this picture, and in the transcriptions of the folder's saved work.")
        self.wanted.setClearButtonEnabled(True)
        self.wanted.textChanged.connect(lambda _: self.refresh())
        self.results.setFixedHeight(92)
        self.results.setStyleSheet("QListWidget { font-size: 10pt } QListWidget::item { padding: 0; margin: 0 }")
        self.results.itemClicked.connect(self.action(lambda item: self._go_to(self.results.row(item))))
        self._hits: list[tuple[Entry, Hit]] = []
        self._searching: Derived[list[tuple[Entry, Hit]]] = Derived(self.app.runner, title="Searching")
        self.add(self.wanted)
        self.add(self.results)

    def stop(self) -> None:
        self._searching.forget()

    def _go_to(self, row: int) -> None:
        for entry, hit in self._hits[row : row + 1]:
            folder_letters.with_letters(self.workspace, entry, partial(letters.go_to, place=(hit.line, hit.ranks[0])))

    def _show_hits(self, hits: list[tuple[Entry, Hit]]) -> None:
        self._hits = hits[:_MOST_LISTED]
        rows = [_row_of(entry, hit) for entry, hit in self._hits]
        left_out = len(hits) - len(rows)
        self.results.clear()
        if left_out:
            rows.append(f"And {left_out} more.")
        self.results.addItems(rows or ["It was not found."])

    def show_workspace(self) -> None:
        self.results.setVisible(bool(self.wanted.text().strip()))

    def show_session(self, session: Session) -> None:
        wanted = self.wanted.text().strip()
        key = (wanted, Same(session.work), Letters.of(session).shown) if wanted else None
        if not self._searching.is_asked(key):
            self._searching.ask(key, folder_letters.search_for(self.workspace, wanted), self._show_hits)
