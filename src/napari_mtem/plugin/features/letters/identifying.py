"""Identifying the open fragment's text: the search, a passage on trial, and the user's library."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from napari_mtem.annotation.identifying import passages_of, with_accepted, with_sure_passages
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.identifying.searching import passages_of_typed
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import around
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.same import Same
from napari_mtem.io.stored import texts
from napari_mtem.plugin.features.letters import letters
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command

NEXT_LINE = "|"  # among typed letters
_HEIGHTS_ON_SCREEN = 16, 50  # of a letter of the passage on trial: the least and the most


class Identifying(Part):
    """The passages of one open fragment, while their list is open."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.is_open = False
        self.typed = ""  # letters to search by, in place of the photograph's
        self.passages: list[Passage] | None = None  # None until they have been found
        self.chosen: Passage | None = None
        self._search: Derived[list[Passage]] = session.derived("identify", "Searching the texts")
        self._preview: Derived[Lettering] = session.derived("preview")
        session.changed.connect(self.follow)

    def open(self) -> None:
        self.is_open = True
        letters.enter(self._session)
        self.follow()

    def close(self) -> None:
        self.is_open = False
        self.typed = ""
        self._search.forget()
        self._show(None)

    def search_by(self, typed: str) -> None:
        self.typed = typed.strip()
        self.follow()

    def follow(self) -> None:
        """Search again if the writing, the library or the typed letters have changed."""
        if self.is_open:
            Letters.of(self._session).when_current(self._ask)
            self._app.announce()

    def _ask(self) -> None:
        """Start the search by the typed letters, or else by the writing, unless it has been made."""
        state = self._work.state
        files = texts.library_files()
        typed = parse(self.typed.replace(NEXT_LINE, "\n"))
        if not (self.is_open and files):
            self._search.forget()
            self._show(None)
            return
        in_view = self._session.piece_in_view() if self.typed else None

        def search(job: Job) -> list[Passage]:
            library = texts.library_of(files)
            if typed.typed:
                return passages_of_typed(typed.lines, library, in_view.number if in_view else None)
            return passages_of(state, library, job)

        key = Same(state.reader()), state.decisions.letters.line_edits, files, self.typed
        if self._search.ask(key, search, self._show):
            self._show(None)

    def _show(self, passages: list[Passage] | None) -> None:
        self.passages = passages
        self.choose(passages[0] if passages else None)

    def choose(self, passage: Passage | None) -> None:
        """Show a passage's letters on the picture. The work stays as it is."""
        self.chosen = passage
        self._preview.forget()
        self._show_preview(None)
        if passage is None:
            return
        state = self._work.state

        def align(job: Job) -> Lettering:
            trial = replace(state, decisions=with_accepted(state, passage), letter_cache=state.letter_cache.fork())
            return trial.lettering(job)

        self._preview.ask(Same(passage), align, self._show_preview)

    def _show_preview(self, lettering: Lettering | None) -> None:
        shown = Letters.of(self._session)
        shown.previewed = lettering
        if lettering and self.chosen:
            self._look_at([glyph for glyph in lettering.inked if glyph.block == self.chosen.piece])
        shown.draw_marks()
        self._app.announce()

    def _look_at(self, glyphs: list[Glyph]) -> None:
        """Bring a passage's letters on screen, large enough for their characters to show."""
        box = around(glyph.box for glyph in glyphs)
        if box is None or glyphs[0].frame is None:
            return
        view = self._layers.view
        view.fit(box, share=0.75)
        wanted = np.clip(view.zoom * glyphs[0].frame.height, *_HEIGHTS_ON_SCREEN)
        view.look_at(tuple(view.middle()), wanted / glyphs[0].frame.height)

    def accept(self) -> None:
        """Make the chosen passage its piece's text, and go on to the next piece, if there is one."""
        passage = self.chosen
        if passage is None or self.passages is None:
            raise MtemError("Choose a passage in the list first.")
        Letters.of(self._session).check_current()
        self._work.decide(with_accepted(self._work.state, passage))
        self._app.tell(f"The text is now {passage.reference}; Undo takes that back. Press G to check each red letter.")
        columns = list(dict.fromkeys((each.piece, each.column) for each in self.passages))
        later = columns[columns.index((passage.piece, passage.column)) + 1 :]
        if later:
            self.choose(next(each for each in self.passages if (each.piece, each.column) == later[0]))
        else:
            self.close()
            self._app.canvas.take_keys()

    def take_all_sure(self) -> None:
        Letters.of(self._session).check_current()
        self._work.decide(with_sure_passages(self._work.state, self.passages or []))
        self._app.tell("Each piece that had no text now has its sure passage, marked as unchecked.")
        self.close()


def _on_library_changed(session: Session, told: str) -> None:
    session.app.tell(told)
    Identifying.of(session).follow()


def _on_added(session: Session, copy: Path) -> None:
    _on_library_changed(session, f"The library now has {copy.name}.")


def get_hebrew_bible(session: Session) -> None:
    question = (
        "This downloads the consonants of the Westminster Leningrad Codex (8 MB, public domain) from the Open "
        "Scriptures Hebrew Bible on GitHub. Nothing of yours is sent."
    )
    if dialogs.ask(session.app.canvas.window, question, ["Download"]):
        session.submit("library", "Getting the Hebrew Bible", texts.get_hebrew_bible, partial(_on_added, session))


def add_text(session: Session) -> None:
    app = session.app
    if path := dialogs.file_to_open(app.canvas.window, "Add a text to the library", app.last_folder, dialogs.BOOKS):
        session.submit("library", "Reading the text", lambda _: texts.add_text(path), partial(_on_added, session))


def remove_text(session: Session) -> None:
    files = texts.library_files()
    question = "Which text is to leave the library? The file that you added it from stays."
    place = dialogs.choose(session.app.canvas.window, question, [path.name for path in files])
    if place is not None:
        texts.remove_text(files[place])
        _on_library_changed(session, f"{files[place].name} has left the library.")


def _lacks_bible(_: Session) -> bool:
    return not (texts.texts_folder() / texts.BIBLE).exists()


IDENTIFY = Command(
    "Identify",
    lambda session: Identifying.of(session).open(),
    about="Search your library for the passage that the writing is.",
)
GET_BIBLE = Command("Get the Hebrew Bible…", get_hebrew_bible, place="Library", applies=_lacks_bible)
COMMANDS = (
    IDENTIFY,
    GET_BIBLE,
    Command("Add a text…", add_text, about="Plain text in Hebrew or Greek.", place="Library"),
    Command("Remove a text…", remove_text, place="Library", applies=lambda _: bool(texts.library_files())),
)
