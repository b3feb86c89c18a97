"""Aligning the other picture by hand: by like points. Points are (x, y)."""

import math

import numpy as np

from napari_mtem.annotation.matching import miniature_for
from napari_mtem.core.matching import by_hand
from napari_mtem.core.matching.alignment import Alignment
from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array, Box, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.photographs.underlay import Underlay
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Tool

_MOST_PAIRS = 3
_LEAST_APART = 20  # pixels between two points of one picture
_RING = 9  # screen pixels


def _prepare_points(session: Session) -> None:
    underlay = Underlay.of(session)

    def prepare() -> None:
        underlay.layers.set_beside(False)
        _look_at_own(session)

    underlay.points = []
    underlay.show(prepare)


def _show_outlines(session: Session) -> None:
    session.set_view("outline")


def _lay(session: Session, alignment: Alignment) -> None:
    matching.keep(session, matching.chosen(session)._replace(alignment=alignment, found_by="hand", is_sure=True))


def _look_at_own(session: Session) -> None:
    Underlay.of(session).layers.set_fade(0)
    session.set_view("photograph")
    rings = (marks.ring((y, x), _RING / session.layers.view.zoom) for x, y in Underlay.of(session).points[::2])
    session.layers.mark("hover", [(ring, YELLOW) for ring in rings])


def _box_around(points: Array) -> Box:
    left, top = points.min(axis=0).astype(int).tolist()
    right, bottom = points.max(axis=0).astype(int).tolist()
    return slice(top, bottom + 1), slice(left, right + 1)


def _add_point(session: Session, points: Array) -> None:
    """Take a click as a point of this picture, or as the same point of the other, by turns."""
    point = points[0, ::-1]
    underlay = Underlay.of(session)
    other = matching.chosen(session)
    if underlay.theirs is None or session.is_running("match"):
        raise MtemError("The last point is still being fitted. Click again in a moment.")
    is_own = len(underlay.points) % 2 == 0
    point = point if is_own else other.alignment.to_other(point[None])[0]
    if any(math.dist(point, earlier) < _LEAST_APART for earlier in underlay.points[1 - is_own :: 2]):
        raise MtemError("That is too near an earlier point. Click on one that lies far from it.")
    underlay.points.append(point)
    if not is_own:
        _fit(session)
        return
    underlay.layers.set_fade(1)
    session.app.tell(f"This is {other.name}. Find the same point on it, and click on that.")
    if len(underlay.points) == 1:
        rows, columns = underlay.theirs.boxed("S_P").box or whole(underlay.theirs.shape)
        corners = np.array([(x, y) for x in (columns.start, columns.stop) for y in (rows.start, rows.stop)])
        session.layers.view.fit(_box_around(other.alignment.from_other(corners)))


def _fit(session: Session) -> None:
    """Lay the other picture through the points so far, and ask for the next."""
    underlay = Underlay.of(session)
    other = matching.chosen(session)
    state = session.settled_state()
    theirs = Underlay.of(session).theirs
    own = np.array(underlay.points[::2])
    others = np.array(underlay.points[1::2])
    if len(own) == 1:
        _lay(session, other.alignment.moved(by_hand.shift(own[0] - other.alignment.from_other(others)[0])))
        session.layers.view.fit(session.work.main_box)
        _look_at_own(session)
        session.app.tell("Now click on a second point of this picture, far from the first.")
        return

    def fit(_: Job) -> Alignment:
        mine = miniature_for(state)
        their_own = theirs and miniature_for(theirs)
        if not (mine and their_own):
            raise MtemError("One of the two pictures has no parchment in its masks. Correct that first.")
        return by_hand.align_by_points(mine, their_own, own, others)

    def show(alignment: Alignment) -> None:
        matching.keep(session, other._replace(alignment=alignment, found_by="points", is_sure=True))
        if len(own) == _MOST_PAIRS:
            session.put_tool_away()
            session.app.tell("It is fitted through three points. Press H to flip between the pictures.")
        else:
            session.set_view("outline")
            underlay.layers.set_fade(0)
            session.app.tell("It is fitted: press H to check it. Click on a third point, or press Escape.")

    session.submit("match", "Fitting", fit, show)


BY_POINTS = Tool(
    "By points",
    "Click on two or three points in each picture.",
    hint="Click on a point that you can also find on the other picture, such as a corner or a letter's tip.",
    place="Mend the fit",
    applies=matching.has_other,
    is_passing=True,
    on_take=_prepare_points,
    on_point=_add_point,
    on_put_away=_show_outlines,
)
