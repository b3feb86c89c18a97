"""Giving a fragment its text, and correcting its letters."""

from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.transcribing import read_text_for, set_text, text_file_of, with_fitting_text, with_text
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.decisions import LONGEST_TEXT, LineEdit, Pixel, Tie
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Array, holds
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.transcriptions import Transcription
from napari_mtem.plugin.features.letters.state import Place
from napari_mtem.plugin.features.review import correcting, pieces
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import LETTER_TOOLS, Session

_HEIGHT_ON_SCREEN = 55  # of a letter that is gone to, at the least
_LINE_EDITS: dict[str, Literal["draw", "split", "delete"]] = {
    "draw line": "draw",
    "split line": "split",
    "delete line": "delete",
}


def enter(session: Session) -> None:
    """Show the letters."""
    if session.tool not in LETTER_TOOLS or session.view != "letters":
        session.end_review()
        correcting.use_tool(session, "choose letter")


def leave(session: Session) -> None:
    if session.app.tool in LETTER_TOOLS:
        correcting.use_tool(session, "look")


# The text


def type_text(session: Session, text: str) -> None:
    """Make what stands in the text box a part of the work at once, whether or not it fits."""
    if len(text) > LONGEST_TEXT:
        raise MtemError(f"That text has over {LONGEST_TEXT:,} characters. Give only the text of this picture.")
    text = text.encode(errors="replace").decode()  # half of a character could not be saved
    decisions = session.work.decisions
    draft = None if text == decisions.letters.text else text
    session.work.decide(replace(decisions, draft=draft), gesture=session.letters.typing)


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
        session.letters.refused = draft, refusal
        session.letters.follow()  # trying the text of a piece may have put other lines at hand
        session.app.announce()
    else:
        session.letters.typing = object()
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
        session.letters.when_current(try_it)


def use_draft_now(session: Session) -> None:
    """Take a text that was typed a moment ago, if it fits and the letters are at hand. Or else it stays a draft."""
    draft = session.work.decisions.draft
    if draft is not None and session.letters.is_current and not session.letters.refusal:
        _settle_draft(session, draft, _refusal(session.work.name, session.work.state, draft))


def insist(session: Session) -> None:
    """Take the text although it does not seem to fit."""
    work = session.work
    if work.decisions.draft is not None:
        work.decide(with_text(work.state, work.decisions.draft), gesture=session.letters.typing)
        session.letters.typing = object()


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
        session.letters.typing = object()
        if isinstance(result, MtemError):
            type_text(session, found.text)
            _settle_draft(session, found.text, result)
        elif state.decisions.letters == work.decisions.letters:
            work.change(letters=result.letters, draft=None)
        else:  # the user has corrected a letter meanwhile
            begin()

    def begin() -> None:
        session.submit("text", "Aligning the text", partial(read, work.state), take)

    session.letters.when_current(begin)


def begin_text_of_piece(session: Session) -> None:
    """Add a heading to the box, under which the text of the piece in the middle of the view is to stand."""
    work = session.work
    piece = pieces.piece_in_view(session)
    if piece is None:
        raise MtemError("The picture has no piece yet. Segment it first.")
    typed = work.decisions.letters.text if work.decisions.draft is None else work.decisions.draft
    if all(section.piece != piece.number for section in parse(typed).sections):
        type_text(session, f"{typed.rstrip()}\nPiece {piece.number}\n".lstrip())
    session.app.tell(f'Paste its text under "Piece {piece.number}" in the box.')


def start_from_guess(session: Session) -> None:
    letters = session.letters
    if letters.reader.script == "other" or not (letters.shown.is_guess and letters.shown.inked):
        raise MtemError("There is no guess to start from. It is offered for Hebrew and Greek, while there is no text.")
    set_text(session.work, letters.shown.as_text())


# The letters


def go_to(session: Session, place: Place, is_close: bool = True) -> None:
    """Choose a letter, and bring it on screen. With `is_close`, also large enough to be judged."""
    letters, view = session.letters, session.layers.view
    letters.choose(place)
    if (glyph := letters.glyph) in letters.shown.places and glyph and glyph.frame:
        above, height = letters.shown.places[glyph], glyph.frame.height
        zoom = max(view.zoom, _HEIGHT_ON_SCREEN / height if is_close else 0)
        is_in_view = all(holds(view.box(), *above + side * 2 * height) for side in (-1, 1))
        if zoom > 1.01 * view.zoom or not (is_in_view or (not is_close and holds(view.box(), *above))):
            view.look_at(tuple(above), zoom)


def choose_in_text(session: Session, place: Place) -> None:
    """Choose a letter of the text, so that a click ties it, or its line."""
    if session.tool != "tie line":
        correcting.use_tool(session, "tie")
    go_to(session, place, is_close=False)


def next_doubtful(session: Session) -> None:
    letters = session.letters
    left = [(g.line, g.rank) for g in letters.shown.places if g.is_doubtful and not g.is_dropped]
    if not left:
        session.app.tell("No doubtful letter is left." if letters.is_current else "The letters are still being found.")
        return
    correcting.use_tool(session, "choose letter" if letters.shown.is_guess else "tie")
    go_to(session, next((place for place in left if place > (letters.chosen or (0, 0))), left[0]))
    session.app.canvas.take_keys()


def _tie(session: Session, pixel: Pixel, kind: Literal["letter", "line"] = "letter") -> Glyph:
    letters, work = session.letters, session.work
    if letters.shown.is_guess or (glyph := letters.glyph) is None:
        cause = "Paste the text first, or start from the guess." if letters.shown.is_guess else ""
        raise MtemError(cause or f"Choose a {kind} in the text first, and then click on its ink.")
    work.decide(letter_edits.tied(work.decisions, letters.reader, Tie(glyph.line, glyph.rank, pixel, kind)))
    return glyph


def confirm(session: Session) -> None:
    """Tie the chosen letter to the ink that it has, and go to the next doubtful one."""
    if (glyph := session.letters.glyph) and glyph.has_ink and not session.letters.shown.is_guess:
        _tie(session, glyph.core)
    next_doubtful(session)


def point(session: Session, ends: Array) -> None:
    """Use the tool in hand on the first and the last (row, column) of a drag."""
    work, letters = session.work, session.letters
    start, end = (tuple(each) for each in np.rint(ends).clip(0, np.subtract(work.state.shape, 1)).astype(int).tolist())
    if session.tool == "choose letter":
        glyph = letter_edits.glyph_at(letters.shown, start)
        letters.choose((glyph.line, glyph.rank) if glyph else None)
    elif session.tool == "tie":
        tied = _tie(session, start)
        following = (g.rank for g in letters.shown.glyphs if g.line == tied.line and g.rank > tied.rank)
        letters.choose((tied.line, next(following, tied.rank)))
    elif session.tool == "part letters":
        work.decide(letter_edits.parted(work.decisions, letters.reader, (start, end)))
    elif session.tool == "tie line":
        _tie(session, start, "line")
    elif session.tool in _LINE_EDITS:
        edit = LineEdit(_LINE_EDITS[session.tool], (start, end))
        work.decide(letter_edits.with_line_edit(work.decisions, letters.reader, edit))


def _chosen_with_ink(session: Session) -> Glyph:
    glyph = session.letters.glyph
    if glyph is None or not glyph.has_ink:
        raise MtemError("Choose a letter that has ink first.")
    return glyph


def flip_dropped(session: Session) -> None:
    glyph = _chosen_with_ink(session)
    work = session.work
    work.decide(letter_edits.dropping(work.decisions, session.letters.shown, [glyph], not glyph.is_dropped))
    session.app.tell(f"That letter is {'back in' if glyph.is_dropped else 'left out of'} the chart.")


def flip_starred(session: Session) -> None:
    glyph = _chosen_with_ink(session)
    work = session.work
    work.decide(letter_edits.starring(work.decisions, session.letters.shown, [glyph], not glyph.is_starred))
    session.app.tell("That letter has no star now." if glyph.is_starred else "That letter comes first in the chart.")


def forget_corrections(session: Session) -> None:
    session.work.decide(letter_edits.without_letter_edits(session.work.decisions))


def find_again(session: Session) -> None:
    """Find every line's letters anew. The user's corrections to them stay."""
    decisions = session.work.decisions
    session.work.decide(decisions.with_letters(fresh_starts=decisions.letters.fresh_starts + 1))
