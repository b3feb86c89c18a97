"""Giving a fragment its text: by typing, from a file, or from the guess."""

from dataclasses import replace
from functools import partial

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import (
    check_length,
    read_text_for,
    set_text,
    text_file_of,
    with_fitting_text,
    with_text,
)
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.decisions import LONGEST_TEXT
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.transcriptions import Transcription
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command


def type_text(session: Session, text: str) -> None:
    """Make what stands in the text box a part of the work at once, whether or not it fits."""
    if len(text) > LONGEST_TEXT:
        raise MtemError(f"That text has over {LONGEST_TEXT:,} characters. Give only the text of this picture.")
    text = text.encode(errors="replace").decode()  # half of a character could not be saved
    decisions = session.work.decisions
    draft = None if text == decisions.letters.text else text
    session.work.decide(replace(decisions, draft=draft), gesture=Letters.of(session).typing)


def _refusal(name: str, state: Snapshot, text: str, control: Control = UNWATCHED) -> MtemError | None:
    try:
        with_fitting_text(name, state, text, control)
    except MtemError as error:
        return error
    return None


def _settle_draft(session: Session, draft: str, refusal: MtemError | None) -> None:
    work = session.work
    if work.decisions.draft != draft:  # the user has typed on
        return
    if refusal:
        Letters.of(session).refused = draft, refusal
        Letters.of(session).follow()  # trying the text of a piece may have put other lines at hand
        session.app.announce()
    else:
        Letters.of(session).typing = object()
        work.amend(with_text(work.state, draft))


def use_draft(session: Session) -> None:
    """Take the text in the box if it fits, which is tried in the background."""

    def try_it() -> None:
        state = session.work.state
        draft = state.decisions.draft
        if draft is not None:

            def check(job: Job) -> MtemError | None:
                return _refusal(state.name, state, draft, job)

            session.submit("text", "Aligning the text", check, partial(_settle_draft, session, draft))

    if session.work.decisions.draft is not None:
        Letters.of(session).when_current(try_it)


def use_draft_now(session: Session) -> None:
    """Take a text that was typed a moment ago, if it fits and the letters are at hand. Or else it stays a draft."""
    draft = session.work.decisions.draft
    if draft is not None and Letters.of(session).is_current and not Letters.of(session).refusal:
        _settle_draft(session, draft, _refusal(session.work.name, session.work.state, draft))


def insist(session: Session) -> None:
    """Take the text although it does not seem to fit."""
    work = session.work
    if work.decisions.draft is not None:
        check_length(work.name, parse(work.decisions.draft), Letters.of(session).reader)
        work.decide(with_text(work.state, work.decisions.draft), gesture=Letters.of(session).typing)
        Letters.of(session).typing = object()


def open_text(session: Session) -> None:
    """Take the text of a file. One that does not fit waits in the box."""
    app = session.app
    work = session.work
    start = text_file_of(work.state, work.saved_at) or app.last_folder
    path = dialogs.file_to_open(app.canvas.window, f"Open the transcription of {work.name}", start, dialogs.TEXTS)
    if path is None:
        return

    def read(state: Snapshot, job: Job) -> tuple[Snapshot, Transcription, Decisions | MtemError]:
        found = read_text_for(state, path, job)
        try:
            return state, found, with_fitting_text(str(path), state, found, job)
        except MtemError as error:
            return state, found, error

    def take(outcome: tuple[Snapshot, Transcription, Decisions | MtemError]) -> None:
        state, found, result = outcome
        Letters.of(session).typing = object()
        if isinstance(result, MtemError):
            type_text(session, found.text)
            _settle_draft(session, found.text, result)
        elif state.decisions.letters == work.decisions.letters:
            work.change(letters=result.letters, draft=None)
        else:  # the user has corrected a letter meanwhile
            begin()

    def begin() -> None:
        session.submit("text", "Aligning the text", partial(read, work.state), take)

    Letters.of(session).when_current(begin)


def begin_text_of_piece(session: Session) -> None:
    """Add a heading to the box, under which the text of the piece in the middle of the view is to stand."""
    work = session.work
    piece = session.piece_in_view()
    if piece is None:
        raise MtemError("The picture has no piece yet. Segment it first.")
    typed = work.decisions.letters.text if work.decisions.draft is None else work.decisions.draft
    if all(section.piece != piece.number for section in parse(typed).sections):
        type_text(session, f"{typed.rstrip()}\nPiece {piece.number}\n".lstrip())
    session.app.tell(f'Paste its text under "Piece {piece.number}" in the box.')


def start_from_guess(session: Session) -> None:
    letters = Letters.of(session)
    if letters.reader.script == "other" or not (letters.shown.is_guess and letters.shown.inked):
        raise MtemError("There is no guess to start from. It is offered for Hebrew and Greek, while there is no text.")
    set_text(session.work, letters.shown.as_text())


class TypedText(Part):
    """It takes a text that was typed a moment before a save."""

    def start(self) -> None:
        self._session.about_to_save.connect(self._use_it)

    def _use_it(self) -> None:
        use_draft_now(self._session)


COMMANDS = (
    Command("Open a text…", open_text, about="Plain text, ALTO or PAGE.", place="Text"),
    Command("Start the text from the guess", start_from_guess, place="Text"),
    Command("Give the piece in view a text of its own", begin_text_of_piece, place="Text"),
)
