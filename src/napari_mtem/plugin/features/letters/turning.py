"""Turning the picture in the window. The turn is saved with the work, and the figure and the facsimile have it too."""

import math

from napari_mtem.core.letters.courses import lines_on, turn_of
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.features.review import correcting, pieces
from napari_mtem.plugin.session.session import Session

_HINT = "Drag along a line of writing, and it becomes level. Escape ends this."
_SHORTEST_DRAG = 10  # screen pixels


def turn_to(session: Session, degrees: float) -> None:
    session.work.change(turn=round(degrees, 2) % 360)


def turn_by(session: Session, degrees: float) -> None:
    turn_to(session, session.upright.shown + degrees)


def turn_upright(session: Session) -> None:
    """Turn the picture so that the writing of the piece in the middle of the view is upright."""
    piece = pieces.piece_in_view(session)

    def turn() -> None:
        found = turn_of(lines_on(session.letters.shown, piece.box, piece.mask)) if piece else None
        if found is None:
            raise MtemError("Too few letters are clear there to tell which way is up. Turn it by hand.")
        turn_to(session, -math.degrees(found))

    session.letters.when_current(turn)


def begin_levelling(session: Session) -> None:
    correcting.use_tool(session, "level")
    session.app.tell(_HINT)


def point(session: Session, ends: Array) -> None:
    """Make a drag level by the smallest turn, given its first and last (row, column)."""
    if session.tool != "level":
        return
    down, along = ends[1] - ends[0]
    if math.hypot(down, along) * session.layers.view.zoom < _SHORTEST_DRAG:
        raise MtemError(_HINT)
    slope = math.degrees(math.atan2(down, along)) + session.upright.shown
    correcting.use_tool(session, "look")
    session.app.tell(None)
    turn_by(session, 90 - (slope + 90) % 180)
