"""Aligning the other picture by hand: by like points, or by moving, turning and mirroring it. Points are (x, y)."""

import math

import numpy as np

from napari_mtem.annotation.matching import miniature_for, true_zoom
from napari_mtem.core.matching import by_hand
from napari_mtem.core.matching.alignment import Alignment
from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array, Box, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.features.review import correcting
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.session import Session

_HINTS = {
    "like points": "Click on a point that you can also find on the other picture, such as a corner or a letter's tip.",
    "move other": "Drag to move the other picture. Escape ends this.",
    "turn other": "Drag around the middle of the view to turn the other picture. Escape ends this.",
}
_MOST_PAIRS = 3
_LEAST_APART = 20  # pixels between two points of one picture
_RING = 9  # screen pixels


def take_tool(session: Session, tool: str) -> None:
    """Take a tool in hand, or put it away if it is in hand."""
    matching.chosen(session)
    if session.tool == tool:
        put_away(session)
        return

    def take() -> None:
        session.underlay.layers.set_beside(False)
        session.underlay.points = []
        correcting.use_tool(session, tool)
        session.app.tell(_HINTS[tool])
        if tool == "like points":
            _look_at_own(session)
        else:
            _lay_flat(session)
            session.underlay.layers.set_fade(session.underlay.layers.fade or 0.5)

    session.underlay.show(take)


def put_away(session: Session) -> bool:
    """Return whether one of these tools was in hand."""
    if had_one := session.tool in _HINTS:
        correcting.use_tool(session, "look")
        session.set_view("outline")
    return had_one


def _middle_of_view(session: Session) -> Array:
    return session.layers.view.middle()[::-1]


def _lay_flat(session: Session) -> None:
    """Drop a fit's bend and scale, since what is laid by hand has its true size and shape."""
    state, other, theirs = session.work.state, matching.chosen(session), session.underlay.theirs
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

    session.underlay.show(mirror)


def _motion(session: Session, ends: Array) -> Array:
    start, end = ends[:, ::-1]
    return (
        by_hand.shift(end - start)
        if session.tool == "move other"
        else by_hand.turn(_middle_of_view(session), start, end)
    )


def drag(session: Session, ends: Array) -> bool:
    """Show what a drag between two (row, column) would do, and return whether it is one of these tools'."""
    if is_ours := session.tool in ("move other", "turn other"):
        session.underlay.preview(_motion(session, ends))
    return is_ours


def point(session: Session, ends: Array) -> None:
    """Act on the first and the last (row, column) of a click or a drag, if one of these tools is in hand."""
    if session.tool == "like points":
        _add_point(session, ends[0, ::-1])
    elif session.tool in _HINTS and np.ptp(ends, axis=0).any():
        _lay(session, matching.chosen(session).alignment.moved(_motion(session, ends)))


def _look_at_own(session: Session) -> None:
    session.underlay.layers.set_fade(0)
    session.set_view("photograph")
    rings = (marks.ring((y, x), _RING / session.layers.view.zoom) for x, y in session.underlay.points[::2])
    session.layers.mark("hover", [(ring, YELLOW) for ring in rings])


def _box_around(points: Array) -> Box:
    (left, top), (right, bottom) = points.min(axis=0).astype(int).tolist(), points.max(axis=0).astype(int).tolist()
    return slice(top, bottom + 1), slice(left, right + 1)


def _add_point(session: Session, point: Array) -> None:
    underlay, other = session.underlay, matching.chosen(session)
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
    underlay, other, state, theirs = (
        session.underlay,
        matching.chosen(session),
        session.settled_state(),
        session.underlay.theirs,
    )
    own, others = np.array(underlay.points[::2]), np.array(underlay.points[1::2])
    if len(own) == 1:
        _lay(session, other.alignment.moved(by_hand.shift(own[0] - other.alignment.from_other(others)[0])))
        session.layers.view.fit(session.work.main_box)
        _look_at_own(session)
        session.app.tell("Now click on a second point of this picture, far from the first.")
        return

    def fit(_: Job) -> Alignment:
        mine, their_own = miniature_for(state), theirs and miniature_for(theirs)
        if not (mine and their_own):
            raise MtemError("One of the two pictures has no parchment in its masks. Correct that, or lay it by hand.")
        return by_hand.align_by_points(mine, their_own, own, others)

    def show(alignment: Alignment) -> None:
        matching.keep(session, other._replace(alignment=alignment, found_by="points", is_sure=True))
        if len(own) == _MOST_PAIRS:
            put_away(session)
            session.app.tell("It is fitted through three points. Press H to flip between the pictures.")
        else:
            session.set_view("outline")
            underlay.layers.set_fade(0)
            session.app.tell("It is fitted: press H to check it. Click on a third point, or press Escape.")

    session.submit("match", "Fitting", fit, show)
