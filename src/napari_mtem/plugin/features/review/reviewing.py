"""The guided review, the doubtful places, and finishing a fragment."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from napari_mtem.annotation.matching import doubts_of
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.editing.review import STRETCH, ZOOM, ReviewView, plan_review, with_whole_letters
from napari_mtem.core.pipeline.clicks import Fix
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Box, around, grow, size_of, whole
from napari_mtem.core.values.segmentation import CLASSES, FINAL_LAYERS
from napari_mtem.plugin.features.review import comparing, correcting
from napari_mtem.plugin.features.review.state import basis_of
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session

_FILL = 0.94  # of the screen, so that a little shows around a view
_CLOSE_UP_ZOOM = 2.5
_SECOND_READING = 0.25  # the least likelihood at which one is shown
_SAME_PLACE = 40


def _planner(session: Session, state: Snapshot) -> Callable[[Any], list[ReviewView]]:
    size = session.layers.view.size_at(ZOOM / session.relative_scale / _FILL)
    return lambda _: plan_review(
        state.boxed("S_I"), state.boxed("S_P"), state.marked(VERIFIED), size, state.pieces().all, STRETCH
    )


def start(session: Session, piece: int | None = None) -> None:
    """Start the review, on request at a piece.

    Only what is not yet verified gets a view, so it resumes where it stopped.
    """
    state, review = session.settled_state(), session.review
    session.layers.view.flatten()
    if session.comparison:
        session.comparison.left = []

    def begin(views: list[ReviewView]) -> None:
        seen = [view for view in review.views if state.has_verified(view.box)]
        review.views, review.planned_on = seen + views, basis_of(state)
        first = next((n for n, view in enumerate(views) if piece and (view.piece or math.inf) >= piece), 0)
        _go_to(session, len(seen) + first if views else None)
        _with_doubts(session, lambda: _mark_view(session))
        session.computing.prepare_to_learn()

    session.submit("review", "Planning the review", _planner(session, state), begin)


def _go_to(session: Session, place: int | None) -> None:
    review = session.review
    review.place = place
    if review.view is None:
        stop(session)
        session.layers.view.fit(session.work.main_box)
        return
    state, box, key = session.work.shown, review.view.box, repr(review.view)
    # On the way back, a view has the border that it was accepted with.
    if review.view.kind == "close" and not (key in review.areas and state.has_verified(box)):
        ink_in = partial(state.mask, "S_I")
        review.areas[key] = with_whole_letters(box, state.shape, ink_in, state.verified, session.work.relative_scale)
    review.area = review.areas.get(key)
    session.layers.view.fit(_framed(session, box), _FILL)
    session.set_view("outline")
    _mark_view(session)


def _framed(session: Session, box: Box) -> Box:
    """Return what must be on screen for a view. A small piece is shown no larger than any other."""
    box = around([box, session.review.area and session.review.area.box]) or box
    close = session.layers.view.size_at(ZOOM / session.relative_scale / _FILL)
    margin = min(most - side for most, side in zip(close, size_of(box), strict=True)) // 2
    return grow(
        box, margin if session.review.view and session.review.view.piece and margin > 0 else 0, session.work.state.shape
    )


def _is_on_show(session: Session, box: Box) -> bool:
    """Whether all of a view is on screen, with the photograph and the result on it."""
    layers = session.layers
    has_result = layers.masks.is_shown("result") or all(map(layers.masks.is_shown, FINAL_LAYERS))
    is_covered = layers.underlay.fade == 1
    return has_result and layers.photograph.visible and not is_covered and layers.view.shows(_framed(session, box))


def accept(session: Session) -> None:
    """Verify the view and move on; or start, if no review is under way."""
    review, work = session.review, session.work
    if session.is_running("review"):
        return
    # A lesson need not be waited for: what is verified is what is on show.
    is_learning = session.learned_changes.is_under_way and session.app.live
    is_behind = session.computing.is_busy or (Stage.FINAL in work.state.out_of_date and work.can_compute)
    if is_behind and not is_learning and not session.computing.is_busy:
        session.computing.run(even_a_flood=True)
    if comparing.is_deciding(session) and (is_learning or not is_behind):
        comparing.keep_mine(session)
        return
    if not session.is_reviewing:
        (comparing.start if session.comparison and session.comparison.leads_review else start)(session)
        return
    if review.view is None or (is_behind and not is_learning):
        session.app.tell("The result was out of date. Look at the new one, and press Enter again to accept it.")
        return
    if review.planned_on != basis_of(work.state) and review.view.kind != "close":
        start(session, review.view.piece)  # a slider or a lesson may have put ink where there was none
        return
    if not _is_on_show(session, review.view.box):
        session.layers.reveal()
        session.layers.photograph.visible = True
        session.layers.underlay.set_fade(0)
        _go_to(session, review.place)
        session.app.tell("This view was not all on show. Now it is: press Enter again to accept it.")
        return
    last, checked = review.view, review.area or (review.view.box,)
    session.layers.masks.take_up_direct_edits(box=checked[0])
    work.verify(*checked)
    place = (review.place or 0) + 1
    while place < len(review.views) and last.piece and work.state.has_verified(review.views[place].box):
        place += 1  # a neighbour's views have covered it
    if place < len(review.views) and (review.views[place].kind == "close" or review.planned_on == basis_of(work.state)):
        _go_to(session, place)
    else:
        # For new ink, and for any view whose mark has been taken back.
        start(session, last.piece if place < len(review.views) else None)


def go_back(session: Session) -> None:
    """Go to the view before, which stays verified and can still be corrected."""
    review = session.review
    if session.comparison and session.comparison.leads_review:
        comparing.go_back(session)
    elif review.views:
        _go_to(session, max((len(review.views) if review.place is None else review.place) - 1, 0))


def stop(session: Session) -> None:
    session.end_review()


def undo(session: Session) -> None:
    """Undo the last step. If that takes a view's mark back, the review returns to that view."""
    review = session.review
    if comparing.is_last_act_a_decision(session):
        comparing.go_back(session)
        return
    last = review.views[review.place - 1].box if review.place else None
    was_verified = last is not None and session.work.state.has_verified(last)
    correcting.undo(session)
    if last and was_verified and not session.work.state.has_verified(last):
        go_back(session)
    else:
        _mark_view(session)


def take_back_in_view(session: Session) -> None:
    session.work.unverify(*correcting.in_view(session))


def mark_done(session: Session, done: bool = True) -> bool:
    """Mark the work as done, which verifies everything. Return False if the user would rather go on looking."""
    if done:
        state = session.settled_state()
        if left := sum(view.kind != "rest" for view in _planner(session, state)(None)):
            question = f"{left} view{'s' * (left > 1)} of {state.name} not reviewed. Count everything as verified?"
            if not dialogs.ask(session.app.canvas.window, question, ["Verify everything"]):
                return False
        with session.work.one_step():
            session.work.verify(whole(state.shape))
            session.work.change(done=True)
        stop(session)
    else:
        session.work.change(done=False)
    return True


# Doubtful places


def _with_doubts(session: Session, then: Callable[[], None]) -> None:
    state, review = session.work.state, session.review
    basis = basis_of(state), state.decisions.others
    if review.doubted_on == basis or state.fragment is None:
        then()
        return
    pipeline, opened = session.work.pipeline, session.underlay.opened

    def keep(doubts: list[Doubt]) -> None:
        review.doubts, review.doubted_on = doubts, basis
        then()

    session.submit("doubt", "Looking for doubts", partial(doubts_of, state, pipeline, opened), keep)


def _mark_view(session: Session) -> None:
    if (view := session.review.view) is not None:
        _ring(session, session.review.doubts_in(session.work.state, view.box))


def _ring(session: Session, doubts: list[Doubt]) -> None:
    review = session.review
    review.ringed, review.readings = doubts, {}
    session.draw_review()
    likely = [doubt for doubt in doubts if doubt.likelihood > _SECOND_READING]
    to_do = {doubt: session.work.fix_for([doubt[:2]], CLASSES.index(doubt.other_reading)) for doubt in likely}

    def show(readings: dict[Doubt, Fix]) -> None:
        review.readings = readings
        session.draw_review()

    session.submit("readings", "", lambda _: {doubt: work_out() for doubt, work_out in to_do.items()}, show)


def take_reading(session: Session) -> None:
    """Take the other reader's side of a disagreement, or else the network's second reading nearest to the cursor."""
    if comparing.is_deciding(session):
        comparing.take_theirs(session)
        return
    readings, cursor = session.review.readings, session.layers.view.under_cursor()
    if not readings:
        session.app.tell("There is no second reading here. One shows as a dashed outline inside a ring.")
        return
    doubt = min(readings, key=lambda doubt: math.dist(doubt[:2], cursor) if cursor else -doubt.likelihood)
    session.work.fix([doubt[:2]], readings[doubt].target)


def next_doubt(session: Session) -> None:
    review = session.review
    session.work.with_bands()

    def go() -> None:
        left = review.open_doubts(session.work.state)
        fresh = [d for d in left if all(math.dist(d[:2], seen[:2]) > _SAME_PLACE for seen in review.visited)]
        stop(session)
        if not fresh:
            review.visited = []
            session.app.tell("You have seen every doubtful place. Ask again to start over.")
        elif session.layers.is_on_show:
            review.visited.append(fresh[0])
            if session.view == "photograph":
                session.show_result()
            view = session.layers.view
            view.look_at(fresh[0][:2], max(view.zoom, _CLOSE_UP_ZOOM / session.relative_scale))
            _ring(session, fresh[:1])
            session.app.tell(f"Could the ring hold {fresh[0].other_reading}? Places left: {len(fresh) - 1}.", "ring")

    _with_doubts(session, go)
