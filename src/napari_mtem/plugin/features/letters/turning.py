"""Turning the picture in the window. The turn is saved with the work, and the figure and the facsimile have it too."""

import math
from functools import partial

from napari_mtem.core.letters.courses import lines_on, turn_of
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.features.letters.state import Letters
from napari_mtem.plugin.features.letters.upright import Upright
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command, Tool

_HINT = "Drag along a line of writing, and it becomes level. Escape ends this."
_SHORTEST_DRAG = 10  # screen pixels


def turn_to(session: Session, degrees: float) -> None:
    session.work.change(turn=round(degrees, 2) % 360)


def turn_by(session: Session, degrees: float) -> None:
    turn_to(session, Upright.of(session).shown + degrees)


def turn_upright(session: Session) -> None:
    """Turn the picture so that the writing of the piece in the middle of the view is upright."""
    piece = session.piece_in_view()

    def turn() -> None:
        found = turn_of(lines_on(Letters.of(session).shown, piece.box, piece.mask)) if piece else None
        if found is None:
            raise MtemError("Too few letters are clear there to tell which way is up. Turn it by hand.")
        turn_to(session, -math.degrees(found))

    Letters.of(session).when_current(turn)


def _level(session: Session, points: Array) -> None:
    """Make a drag level by the smallest turn."""
    down, along = points[-1] - points[0]
    if math.hypot(down, along) * session.layers.view.zoom < _SHORTEST_DRAG:
        raise MtemError(_HINT)
    slope = math.degrees(math.atan2(down, along)) + Upright.of(session).shown
    session.put_tool_away()
    session.app.tell(None)
    turn_by(session, 90 - (slope + 90) % 180)


_command = partial(Command, place="Rotate")
ACTIONS = (
    _command("Upright, by the writing in view", turn_upright),
    Tool(
        "Level along a line that I drag",
        "The line becomes level by the smallest turn.",
        hint=_HINT,
        place="Rotate",
        draws_a_line=True,
        is_passing=True,
        on_point=_level,
    ),
    _command("A quarter to the right", partial(turn_by, degrees=90), starts_group=True),
    _command("A quarter to the left", partial(turn_by, degrees=-90)),
    _command("Upside down", partial(turn_by, degrees=180)),
    _command("As photographed", partial(turn_to, degrees=0), starts_group=True),
)
