"""Giving a fragment its text, and correcting its letters."""

from collections.abc import Callable
from functools import partial

import numpy as np

from napari_mtem.annotation.transcribing import check_text, set_text, text_file_of
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters.decisions import Pixel, Tie
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.values.arrays import Array, holds
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.transcriptions import Transcription, read_transcription
from napari_mtem.plugin.actions import correcting, dialogs
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.state.letters import Place
from napari_mtem.plugin.state.session import LETTER_TOOLS, Session

_HEIGHT_ON_SCREEN = 55  # of a letter that is gone to, at the least


def enter(session: Session) -> None:
    """Show the letters."""
    if session.tool not in LETTER_TOOLS or session.view != "letters":
        session.end_review()
        correcting.use_tool(session, "choose letter")


def leave(session: Session) -> None:
    if session.app.tool in LETTER_TOOLS:
        correcting.use_tool(session, "look")


# The text


def _offer_text(session: Session, name: str, read: Callable[[str], Transcription], is_typed: bool) -> None:
    """Take a text if it fits, which is tried in the background. `read` is given the picture's script."""
    work, letters = session.work, session.letters

    def try_it() -> None:
        state = work.state

        def check(job: Job) -> tuple[Transcription, MtemError | None]:
            reader = work.letter_cache.reader(state, job)
            found = read(reader.script)
            try:
                check_text(name, found.text, reader)
            except MtemError as error:
                return found, error
            return found, None

        session.submit("text", "Aligning the text", check, take)

    def take(outcome: tuple[Transcription, MtemError | None]) -> None:
        (text, centres), refusal = outcome
        if not is_typed or letters.draft == text:  # or else the user has typed on
            letters.draft, letters.refusal = text if refusal else None, refusal
        if refusal is None:
            set_text(work, text, centres)
        session.app.announce()

    letters.when_current(try_it)


def use_draft(session: Session) -> None:
    """Take the text that has been typed or pasted."""
    if (text := session.letters.draft) is not None:
        _offer_text(session, session.work.name, lambda _: Transcription(text, {}), is_typed=True)


def insist(session: Session) -> None:
    """Take the text although it does not seem to fit."""
    letters = session.letters
    text, letters.draft, letters.refusal = letters.draft, None, None
    if text is not None:
        set_text(session.work, text)


def open_text(session: Session) -> None:
    app, title = session.app, f"Open the transcription of {session.work.name}"
    start = text_file_of(session.work) or app.last_folder
    if path := dialogs.file_to_open(app.canvas.window, title, start, dialogs.TEXTS):
        _offer_text(session, str(path), partial(read_transcription, path), is_typed=False)


def start_from_guess(session: Session) -> None:
    letters = session.letters
    if letters.reader.script == "other" or not (letters.shown.is_guess and letters.shown.inked):
        raise MtemError("There is no guess to start from. It is offered for Hebrew and Greek, while there is no text.")
    letters.draft = letters.refusal = None
    set_text(session.work, letters.shown.as_text())


# The letters


def go_to(session: Session, place: Place, is_close: bool = True) -> None:
    """Choose a letter, and bring it on screen. With `is_close`, also large enough to be judged."""
    letters, view = session.letters, session.layers.view
    letters.choose(place)
    if (glyph := letters.glyph) in letters.shown.places and glyph and glyph.block:
        above, height = letters.shown.places[glyph], glyph.block.placing.height
        zoom = max(view.zoom, _HEIGHT_ON_SCREEN / height if is_close else 0)
        is_in_view = all(holds(view.box(), *above + side * 2 * height) for side in (-1, 1))
        if zoom > 1.01 * view.zoom or not (is_in_view or (not is_close and holds(view.box(), *above))):
            view.look_at(tuple(above), zoom)


def choose_in_text(session: Session, place: Place) -> None:
    """Choose a letter of the text, so that a click ties it."""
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


def _tie(session: Session, pixel: Pixel) -> Glyph:
    letters, work = session.letters, session.work
    if letters.shown.is_guess or (glyph := letters.glyph) is None:
        cause = "Paste the text first, or start from the guess." if letters.shown.is_guess else ""
        raise MtemError(cause or "Choose a letter in the text first, and then click on its ink.")
    work.correct(letter_edits.tied(work.corrections, letters.reader, Tie(glyph.line, glyph.rank, pixel)))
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
        work.correct(letter_edits.parted(work.corrections, letters.reader, (start, end)))


def drop(session: Session, glyphs: list[Glyph], on: bool = True) -> None:
    """Leave some letters out of charts, or take them back."""
    session.work.correct(letter_edits.dropping(session.work.corrections, session.letters.shown, glyphs, on))


def flip_dropped(session: Session) -> None:
    if (glyph := session.letters.glyph) is None or not glyph.has_ink:
        raise MtemError("Choose a letter that has ink first.")
    drop(session, [glyph], not glyph.is_dropped)
    session.app.tell(f"That letter is {'back in' if glyph.is_dropped else 'left out of'} the chart.")


def drop_doubtful(session: Session) -> None:
    drop(session, [glyph for glyph in session.letters.shown.inked if glyph.is_doubtful])


def forget_corrections(session: Session) -> None:
    session.work.correct(letter_edits.without_letter_edits(session.work.corrections))
