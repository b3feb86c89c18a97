"""The Letters tab: the transcription, the tools that correct the letters, the search and the chart."""

from napari_mtem.annotation.transcribing import MisfitError, notes_on
from napari_mtem.core.rendering.colours import ORANGE
from napari_mtem.core.values.numbers import counted
from napari_mtem.plugin.features.letters import letters, transcription
from napari_mtem.plugin.features.letters.identifying import IDENTIFY, Identifying
from napari_mtem.plugin.features.letters.letter_search import LetterSearch
from napari_mtem.plugin.features.letters.passage_list import PassageList
from napari_mtem.plugin.features.letters.script_chart import ScriptChart
from napari_mtem.plugin.features.letters.state import LINES, Letters
from napari_mtem.plugin.features.letters.text_box import TextBox
from napari_mtem.plugin.session.app_state import timer
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace

_PAUSE_MS = 600  # after typing, before the text is tried


def _words_by_line(words: str) -> list[list[str]]:
    return [line.split() for line in words.strip().splitlines()]


def _summary(shown: Letters) -> str:
    lettering = shown.shown
    if not shown.is_current:
        return "Finding the letters…"
    if not lettering.glyphs:
        return "No writing was found."
    lines = len({glyph.line for glyph in lettering.inked})
    doubtful = sum(g.is_doubtful for g in lettering.glyphs)
    count = f"{counted(len(lettering.glyphs), 'letter')} in {counted(lines, 'line')}"
    if lettering.is_guess:
        return f"{count}; {'only a guess' if lettering.glyphs[0].character else 'not read'}"
    return f"{count}; {doubtful or 'none'} doubtful"


class LettersTab(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.summary = text(bold=True)
        self.box = TextBox()
        self.note = text()
        self.hint = text()
        self.note.setStyleSheet(f"border-left: 3px solid {ORANGE}; padding-left: 4px")
        self.hint.setMinimumHeight(32)
        self._pause = timer(self.native, _PAUSE_MS, self._use_draft, once=True)
        self.box.textChanged.connect(self.action(self._on_typed))
        self.box.letter_clicked.connect(self.action(self.on_session(letters.choose_in_text)))
        self.box.filled.connect(self.app.canvas.take_keys)
        self.insist = self.button(
            "Use it all the same", "For very worn writing.", self.on_session(transcription.insist)
        )
        self.search = LetterSearch(workspace)
        self._chart: ScriptChart | None = None
        chart = self.button("Script chart…", "Each letter's examples, at one scale.", lambda: self.chart.open())
        self.passages = PassageList(workspace)
        self._own = Section(workspace)  # all that makes way for the passages
        self._own.add(*self.buttons("lettering"), self.menu("Letters"), self.menu(LINES))
        self._own.add(self.hint)
        self._own.add(self.button_for(IDENTIFY), self.menu("Text"), self.button_for(letters.NEXT_DOUBTFUL), chart)
        for widget in (self.search, self.summary, self.note, self.insist):
            self._own.add(widget)
        self._own.native.layout().addWidget(self.box, 100)  # last, so that no button moves when a message takes room
        self.native.layout().addWidget(self._own.native, 100)
        self.native.layout().addWidget(self.passages.native, 100)

    @property
    def chart(self) -> ScriptChart:
        if self._chart is None:
            self._chart = ScriptChart(self.workspace)
        return self._chart

    def stop(self) -> None:
        self.search.stop()
        if self._chart is not None:
            self._chart.stop()

    def _on_typed(self) -> None:
        transcription.type_text(self.workspace.session, self.box.toPlainText())
        self._pause.start()

    def _use_draft(self) -> None:
        for session in self.workspace.sessions:
            transcription.use_draft(session)

    def show_workspace(self) -> None:
        session = self.workspace.current
        is_identifying = session is not None and Identifying.of(session).is_open
        self._own.native.setVisible(not is_identifying)
        self.passages.native.setVisible(is_identifying)
        self.passages.refresh()
        self.search.refresh()
        if self._chart is not None:
            self._chart.refresh()

    def show_session(self, session: Session) -> None:
        """Show the text and what is known of it, and try a draft that has not been tried."""
        shown = Letters.of(session)
        work = session.work
        draft = work.decisions.draft
        wanted = work.decisions.letters.text if draft is None else draft
        is_untried = draft is not None and shown.is_current and not (shown.refusal or session.is_running("text"))
        if is_untried and not self._pause.isActive():  # it was saved with the work, or undo has brought it back
            self._pause.start()
        # Qt changes some kinds of space and of line end.
        if _words_by_line(wanted) != _words_by_line(self.box.toPlainText()):
            self.box.setPlainText(wanted)
        self.box.mark(shown.chosen if draft is None else None)
        self.summary.setText(_summary(shown))
        self.note.setText(str(shown.refusal or " ".join(notes_on(shown.shown))))
        self.note.setVisible(bool(self.note.text()))
        self.insist.native.setVisible(isinstance(shown.refusal, MisfitError))
        tool = session.tool
        self.hint.setText(tool.hint if tool and tool.view == "letters" else "Choose a tool to see the letters again.")
