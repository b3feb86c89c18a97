"""Aligning the other picture by hand: by like points, or by moving, turning and mirroring it. Points are (x, y)."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from napari_mtem.annotation.matching import miniature_for, true_zoom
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
from napari_mtem.plugin.session.tools import Command, Tool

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


def _prepare_moving(session: Session) -> None:
    underlay = Underlay.of(session)

    def prepare() -> None:
        underlay.layers.set_beside(False)
        _lay_flat(session)
        underlay.layers.set_fade(underlay.layers.fade or 0.5)

    underlay.show(prepare)


def _show_outlines(session: Session) -> None:
    session.set_view("outline")


def _middle_of_view(session: Session) -> Array:
    return session.layers.view.middle()[::-1]


def _lay_flat(session: Session) -> None:
    """Drop a fit's bend and scale, since what is laid by hand has its true size and shape."""
    state = session.work.state
    other = matching.chosen(session)
    theirs = Underlay.of(session).theirs
    if theirs is not None and other.found_by != "hand":
        is_true = state.true_ppi and theirs.true_ppi
        zoom = true_zoom(state, theirs) if is_true else other.alignment.zoom
        _lay(session, by_hand.laid_flat(other.alignment, zoom, _middle_of_view(session)))


def _lay(session: Session, alignment: Alignment) -> None:
    matching.keep(session, matching.chosen(session)._replace(alignment=alignment, found_by="hand", is_sure=True))


def turn_over(session: Session) -> None:
    """Mirror the other picture, as a verso needs."""

    def mirror() -> None:
        with session.work.one_step():
            _lay_flat(session)
            mirroring = by_hand.about(_middle_of_view(session), np.diag([-1.0, 1.0]))
            _lay(session, matching.chosen(session).alignment.moved(mirroring))

    Underlay.of(session).show(mirror)


def _shift(_session: Session, points: Array) -> Array:
    return by_hand.shift((points[-1] - points[0])[::-1])


def _turn(session: Session, points: Array) -> Array:
    return by_hand.turn(_middle_of_view(session), points[0, ::-1], points[-1, ::-1])


def _show_motion(motion: Callable[[Session, Array], Array], session: Session, points: Array) -> None:
    Underlay.of(session).preview(motion(session, points))


def _move(motion: Callable[[Session, Array], Array], session: Session, points: Array) -> None:
    if np.any(points[0] != points[-1]):
        _lay(session, matching.chosen(session).alignment.moved(motion(session, points)))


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
            raise MtemError("One of the two pictures has no parchment in its masks. Correct that, or lay it by hand.")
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


_tool = partial(Tool, place="Mend the fit", applies=matching.has_other, is_passing=True, on_put_away=_show_outlines)
ACTIONS = (
    _tool(
        "By points",
        "Click on two or three points in each picture.",
        hint="Click on a point that you can also find on the other picture, such as a corner or a letter's tip.",
        on_take=_prepare_points,
        on_point=_add_point,
    ),
    _tool(
        "Move",
        "Drag the other picture. It then lies flat, at true scale.",
        hint="Drag to move the other picture. Escape ends this.",
        draws_a_line=True,
        on_take=_prepare_moving,
        on_drag=partial(_show_motion, _shift),
        on_point=partial(_move, _shift),
    ),
    _tool(
        "Turn",
        "Drag it around the middle of the view.",
        hint="Drag around the middle of the view to turn the other picture. Escape ends this.",
        draws_a_line=True,
        on_take=_prepare_moving,
        on_drag=partial(_show_motion, _turn),
        on_point=partial(_move, _turn),
    ),
    Command(
        "Mirror", turn_over, about="Turn it over, as a verso needs.", place="Mend the fit", applies=matching.has_other
    ),
)
