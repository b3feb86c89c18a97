"""The Letters tab: the transcription, the tools that correct the letters, the search and the chart."""

from functools import partial

from napari_mtem.annotation.transcribing import MisfitError, notes_on
from napari_mtem.core.rendering.colours import ORANGE
from napari_mtem.plugin.features.exporting import exchanging
from napari_mtem.plugin.features.letters import letters
from napari_mtem.plugin.features.letters.letter_search import LetterSearch
from napari_mtem.plugin.features.letters.script_chart import ScriptChart
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.features.letters.text_box import TextBox
from napari_mtem.plugin.features.review import correcting
from napari_mtem.plugin.session.app_state import timer
from napari_mtem.plugin.session.section import Choice, Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_PAUSE_MS = 600  # after typing, before the text is tried
_HINTS = {
    "choose letter": "To mend a letter, click on it in the text, and then on its ink. Red ones are doubtful.",
    "tie": "Click on the ink of the yellow letter, and its line falls into place. Enter says that it is right.",
    "part letters": "Drag between two letters, from above their line to below it.",
    "move ink": "Start on the letter that is to get the ink, and brush over that ink. [ and ] change the size.",
    "free ink": "Brush over ink that belongs to no letter. It stays ink.",
    "tie line": "Click on a line in the text, and then on its writing in the picture.",
    "draw line": "Drag through the middle of a line that was missed or mixed up, from end to end.",
    "split line": "Drag down across a line to split it, or down between two columns to part them.",
    "delete line": "Click on what was taken for a line and is none. Its ink stays ink.",
}


def _words_by_line(words: str) -> list[list[str]]:
    return [line.split() for line in words.strip().splitlines()]


def _summary(shown: Letters) -> str:
    lettering = shown.shown
    if not shown.is_current:
        return "Finding the letters…"
    if not lettering.glyphs:
        return "No writing was found."
    lines, doubtful = len({glyph.line for glyph in lettering.inked}), sum(g.is_doubtful for g in lettering.glyphs)
    count = f"{len(lettering.glyphs)} letters in {lines} line{'s' * (lines != 1)}"
    if lettering.is_guess:
        return f"{count}; {'only a guess' if lettering.glyphs[0].character else 'not read'}"
    return f"{count}; {doubtful or 'none'} doubtful"


class LettersTab(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.summary, self.box, self.note, self.hint = text(bold=True), TextBox(), text(), text()
        self.note.setStyleSheet(f"border-left: 3px solid {ORANGE}; padding-left: 4px")
        self.hint.setMinimumHeight(32)
        self._pause = timer(self.native, _PAUSE_MS, self._use_draft, once=True)
        self.box.textChanged.connect(self.action(self._on_typed))
        self.box.letter_clicked.connect(self.action(self.on_session(letters.choose_in_text)))
        self.box.filled.connect(self.app.canvas.take_keys)
        self.insist = self.button("Use it all the same", "For very worn writing.", self.on_session(letters.insist))
        self.tools = Choice(
            {
                "choose letter": ("Look", "A click shows a letter in the text (Escape)."),
                "tie": ("Tie (C)", "A click ties the chosen letter to its ink."),
                "part letters": ("Part (X)", "A drag parts two letters."),
                "move ink": ("Brush (W)", "Move ink to another letter."),
                "free ink": ("Erase", "Take ink away from its letter (Shift+W)."),
                "tie line": ("Tie line", "A click ties the chosen line of the text to a line of writing."),
                "draw line": ("Draw line", "A drag along some letters makes them a line."),
                "split line": ("Split line", "A drag across a line splits it."),
                "delete line": ("Delete line", "A click takes a false line away."),
            },
            self.action(self.on_session(correcting.use_tool)),
        )
        self.search = LetterSearch(workspace)
        self._chart: ScriptChart | None = None
        doubt = self.button("Next doubtful (G)", "Go to the next red letter.", self.on_session(letters.next_doubtful))
        self.undo = self.button("Undo", "Ctrl+Z", self.on_session(correcting.undo))
        self.redo = self.button("Redo", "Ctrl+Shift+Z", self.on_session(correcting.redo))
        more = self.menu_button(
            "More…",
            {
                "Start the text from the guess": letters.start_from_guess,
                "Give the piece in view a text of its own": letters.begin_text_of_piece,
                "Star this letter for the chart, or take its star": letters.flip_starred,
                "Leave this letter out of the chart, or take it back (N)": letters.flip_dropped,
                "Find all letters again": letters.find_again,
                "Forget my corrections to the letters": letters.forget_corrections,
            },
            {
                "Export each letter, with a table…": partial(exchanging.export_masks, formats=["letters"]),
                "Export as ALTO…": partial(exchanging.export_masks, formats=["alto"]),
                "Export the text, plain and for Word…": partial(exchanging.export_masks, formats=["text"]),
            },
        )
        open_text = self.button("Open a text…", "Plain text, ALTO or PAGE.", self.on_session(letters.open_text))
        chart = self.button("Script chart…", "Each letter's examples, at one scale.", lambda: self.chart.open())
        for widgets in ((self.tools,), (self.hint,), (doubt, self.undo, self.redo), (open_text, chart, more)):
            self.add(*widgets)
        for widget in (self.search, self.summary, self.note, self.insist):
            self.add(widget)
        self.native.layout().addWidget(self.box, 100)  # last, so that no button moves when a message takes its room

    @property
    def chart(self) -> ScriptChart:
        if self._chart is None:
            self._chart = ScriptChart(self.workspace)
        return self._chart

    def stop(self) -> None:
        if self._chart is not None:
            self._chart.stop()

    def _on_typed(self) -> None:
        letters.type_text(self.workspace.session, self.box.toPlainText())
        self._pause.start()

    def _use_draft(self) -> None:
        for session in self.workspace.sessions:
            letters.use_draft(session)

    def show_workspace(self) -> None:
        self.search.refresh()
        if self._chart is not None:
            self._chart.refresh()

    def show_session(self, session: Session) -> None:
        shown, work = session.letters, session.work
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
        self.tools.show_value(session.tool)
        self.hint.setText(_HINTS.get(session.tool or "", "Choose a tool to see the letters again."))
        self.undo.enabled, self.redo.enabled = bool(work.history.past), bool(work.history.future)
