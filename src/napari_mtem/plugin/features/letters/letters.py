"""Correcting the letters and the lines."""

from functools import partial
from typing import Literal

import numpy as np

from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters.decisions import LineEdit, Parting, Pixel, Tie
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.values.arrays import Array, holds
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.features.letters.state import LINES, Letters, Place
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import LOOK, Command, Tool

_HEIGHT_ON_SCREEN = 55  # of a letter that is gone to, at the least


def enter(session: Session) -> None:
    """Show the letters."""
    tool = session.tool
    if tool is None or tool.view != "letters" or session.view != "letters":
        Review.of(session).end()
        session.take(CHOOSE)


def leave(session: Session) -> None:
    if session.app.tool.view == "letters":
        session.take(LOOK)


def go_to(session: Session, place: Place, is_close: bool = True) -> None:
    """Choose a letter, and bring it on screen. With `is_close`, also large enough to be judged."""
    letters = Letters.of(session)
    view = session.layers.view
    letters.choose(place)
    if (glyph := letters.glyph) in letters.shown.places and glyph and glyph.frame:
        above = letters.shown.places[glyph]
        height = glyph.frame.height
        zoom = max(view.zoom, _HEIGHT_ON_SCREEN / height if is_close else 0)
        is_in_view = all(holds(view.box(), *above + side * 2 * height) for side in (-1, 1))
        if zoom > 1.01 * view.zoom or not (is_in_view or (not is_close and holds(view.box(), *above))):
            view.look_at(tuple(above), zoom)


def choose_in_text(session: Session, place: Place) -> None:
    """Choose a letter of the text, so that a click ties it, or its line."""
    if session.tool is not TIE_LINE:
        session.take(TIE)
    go_to(session, place, is_close=False)


def next_doubtful(session: Session) -> None:
    letters = Letters.of(session)
    left = [(g.line, g.rank) for g in letters.shown.places if g.is_doubtful and not g.is_dropped]
    if not left:
        session.app.tell("No doubtful letter is left." if letters.is_current else "The letters are still being found.")
        return
    session.take(CHOOSE if letters.shown.is_guess else TIE)
    go_to(session, next((place for place in left if place > (letters.chosen or (0, 0))), left[0]))
    session.app.canvas.take_keys()


def _tie(session: Session, pixel: Pixel, kind: Literal["letter", "line"] = "letter") -> Glyph:
    letters = Letters.of(session)
    work = session.work
    if letters.shown.is_guess or (glyph := letters.glyph) is None:
        cause = "Paste the text first, or start from the guess." if letters.shown.is_guess else ""
        raise MtemError(cause or f"Choose a {kind} in the text first, and then click on its ink.")
    work.decide(letter_edits.tied(work.decisions, letters.reader, Tie(glyph.line, glyph.rank, pixel, kind)))
    return glyph


def confirm(session: Session) -> None:
    """Tie the chosen letter to the ink that it has, and go to the next doubtful one."""
    if (glyph := Letters.of(session).glyph) and glyph.has_ink and not Letters.of(session).shown.is_guess:
        _tie(session, glyph.core)
    next_doubtful(session)


def _ends(session: Session, points: Array) -> Parting:
    """Return the pixels of the picture at which a drag starts and ends."""
    pixels = np.rint(points[[0, -1]]).clip(0, np.subtract(session.work.state.shape, 1)).astype(int).tolist()
    return tuple(pixels[0]), tuple(pixels[1])


def _choose_letter(session: Session, points: Array) -> None:
    letters = Letters.of(session)
    glyph = letter_edits.glyph_at(letters.shown, _ends(session, points)[0])
    letters.choose((glyph.line, glyph.rank) if glyph else None)


def _tie_letter(session: Session, points: Array) -> None:
    """Tie the chosen letter, and choose the next one of its line."""
    letters = Letters.of(session)
    tied = _tie(session, _ends(session, points)[0])
    following = (glyph.rank for glyph in letters.shown.glyphs if glyph.line == tied.line and glyph.rank > tied.rank)
    letters.choose((tied.line, next(following, tied.rank)))


def _tie_line(session: Session, points: Array) -> None:
    _tie(session, _ends(session, points)[0], "line")


def _part_letters(session: Session, points: Array) -> None:
    work = session.work
    work.decide(letter_edits.parted(work.decisions, Letters.of(session).reader, _ends(session, points)))


def _edit_line(kind: Literal["draw", "split", "delete"], session: Session, points: Array) -> None:
    work = session.work
    edit = LineEdit(kind, _ends(session, points))
    work.decide(letter_edits.with_line_edit(work.decisions, Letters.of(session).reader, edit))


def _chosen_with_ink(session: Session) -> Glyph:
    glyph = Letters.of(session).glyph
    if glyph is None or not glyph.has_ink:
        raise MtemError("Choose a letter that has ink first.")
    return glyph


def flip_dropped(session: Session) -> None:
    glyph = _chosen_with_ink(session)
    work = session.work
    work.decide(letter_edits.dropping(work.decisions, Letters.of(session).shown, [glyph], not glyph.is_dropped))
    session.app.tell(f"That letter is {'back in' if glyph.is_dropped else 'left out of'} the chart.")


def flip_starred(session: Session) -> None:
    glyph = _chosen_with_ink(session)
    work = session.work
    work.decide(letter_edits.starring(work.decisions, Letters.of(session).shown, [glyph], not glyph.is_starred))
    session.app.tell("That letter has no star now." if glyph.is_starred else "That letter comes first in the chart.")


def forget_corrections(session: Session) -> None:
    session.work.decide(letter_edits.without_letter_edits(session.work.decisions))


def find_again(session: Session) -> None:
    """Find every line's letters anew. The user's corrections to them stay."""
    decisions = session.work.decisions
    session.work.decide(decisions.with_letters(fresh_starts=decisions.letters.fresh_starts + 1))


_tool = partial(Tool, view="letters", layer="letters", place="lettering")
_command = partial(Command, view="letters")
CHOOSE = _tool(
    "Look",
    "A click shows a letter in the text.",
    hint="To mend a letter, click on it in the text, and then on its ink. Red ones are doubtful.",
    key="Escape",
    on_point=_choose_letter,
)
TIE = _tool(
    "Tie",
    "A click ties the chosen letter to its ink.",
    hint="Click on the ink of the yellow letter, and its line falls into place. Enter says that it is right.",
    key="C",
    on_point=_tie_letter,
)
TIE_LINE = _tool(
    "Tie line",
    "A click ties the chosen line of the text to a line of writing.",
    hint="Click on a line in the text, and then on its writing in the picture.",
    place=LINES,
    on_point=_tie_line,
)
NEXT_DOUBTFUL = _command("Next doubtful", next_doubtful, about="Choose the next red letter.", key="G")
ACTIONS = (
    CHOOSE,
    TIE,
    _tool(
        "Part",
        "A drag across the line parts two letters.",
        hint="Drag between two letters, from above their line to below it.",
        key="X",
        draws_a_line=True,
        on_point=_part_letters,
    ),
    _tool(
        "Brush",
        "Move ink to the letter that the stroke starts on.",
        hint="Start on the letter that is to get the ink, and brush over that ink. [ and ] change the size.",
        key="W",
        mode="paint",
    ),
    _tool(
        "Erase",
        "Take ink away from its letter.",
        hint="Brush over ink that belongs to no letter. It stays ink.",
        key="Shift+W",
        place="Letters",
        mode="erase",
    ),
    TIE_LINE,
    _tool(
        "Draw line",
        "A drag along some letters makes them a line.",
        hint="Drag through the middle of a line that was missed or mixed up, from end to end.",
        place=LINES,
        draws_a_line=True,
        on_point=partial(_edit_line, "draw"),
    ),
    _tool(
        "Split line",
        "A drag across a line splits it.",
        hint="Drag down across a line to split it, or down between two columns to part them.",
        place=LINES,
        draws_a_line=True,
        on_point=partial(_edit_line, "split"),
    ),
    _tool(
        "Delete line",
        "A click takes a false line away.",
        hint="Click on what was taken for a line and is none. Its ink stays ink.",
        place=LINES,
        on_point=partial(_edit_line, "delete"),
    ),
    NEXT_DOUBTFUL,
    _command("Confirm the chosen letter", confirm, key="Enter", place="Letters", starts_group=True),
    _command("Leave it out of the chart, or take it back", flip_dropped, key="N", place="Letters"),
    _command("Star it for the chart, or take its star", flip_starred, place="Letters"),
    _command("Find all letters again", find_again, place="Letters", starts_group=True),
    _command("Forget my corrections to the letters", forget_corrections, place="Letters"),
)
