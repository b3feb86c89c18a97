"""The guided review, the doubtful places, and finishing a fragment."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.editing.review import STRETCH, ZOOM, ReviewView, plan_review, with_whole_letters
from napari_mtem.core.pipeline.clicks import Fix
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Box, around, grow, size_of, whole
from napari_mtem.core.values.numbers import counted
from napari_mtem.core.values.segmentation import CLASSES, FINAL_LAYERS
from napari_mtem.plugin.features.review import comparing, correcting
from napari_mtem.plugin.features.review.comparison import Comparing
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command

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
    state = session.settled_state()
    review = Review.of(session)
    session.layers.view.flatten()
    Comparing.of(session).leave_disagreements()

    def begin(views: list[ReviewView]) -> None:
        seen = [view for view in review.views if state.has_verified(view.box)]
        review.views = seen + views
        review.planned_on = state.masks_key
        first = next((n for n, view in enumerate(views) if piece and (view.piece or math.inf) >= piece), 0)
        _go_to(session, len(seen) + first if views else None)
        review.with_doubts(partial(_mark_view, session))
        session.computing.prepare_to_learn()

    session.submit("review", "Planning the review", _planner(session, state), begin)


def _go_to(session: Session, place: int | None) -> None:
    """Show the view at a place in the review, or with None end it."""
    review = Review.of(session)
    review.place = place
    if review.view is None:
        stop(session)
        session.layers.view.fit(session.work.main_box)
        return
    state = session.work.shown
    box = review.view.box
    key = repr(review.view)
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
    review = Review.of(session)
    if review.area:
        box = around([box, review.area.box]) or box
    close = session.layers.view.size_at(ZOOM / session.relative_scale / _FILL)
    margin = min(most - side for most, side in zip(close, size_of(box), strict=True)) // 2
    if review.view and review.view.piece and margin > 0:
        return grow(box, margin, session.work.state.shape)
    return box


def _is_on_show(session: Session, box: Box) -> bool:
    """Whether all of a view is on screen, with the photograph and the result on it."""
    layers = session.layers
    has_result = layers.masks.is_shown("result") or all(map(layers.masks.is_shown, FINAL_LAYERS))
    is_covered = layers.underlay.fade == 1
    return has_result and layers.photograph.visible and not is_covered and layers.view.shows(_framed(session, box))


def _has_result_to_accept(session: Session) -> bool:
    """Return whether the result on show is up to date. If it is not, see that it is being computed."""
    work = session.work
    if session.learned_changes.is_under_way and session.app.live:
        return True  # a lesson need not be waited for, since what is verified is what is on show
    if session.computing.is_busy:
        return False
    if Stage.FINAL in work.state.out_of_date and work.can_compute:
        session.computing.run(even_a_flood=True)
        return False
    return True


def _show_whole_view(session: Session) -> None:
    session.layers.reveal()
    session.layers.photograph.visible = True
    session.layers.underlay.set_fade(0)
    _go_to(session, Review.of(session).place)


def _verify_and_go_on(session: Session, view: ReviewView) -> None:
    """Verify a view, and show the next one that still needs a look."""
    review = Review.of(session)
    work = session.work
    checked = review.area or (view.box,)
    session.layers.masks.take_up_direct_edits(box=checked[0])
    work.verify(*checked)
    place = (review.place or 0) + 1
    while place < len(review.views) and view.piece and work.state.has_verified(review.views[place].box):
        place += 1  # a neighbour's views have covered it
    if place >= len(review.views):
        start(session)  # for new ink, and for any view whose mark has been taken back
    elif review.views[place].kind == "close" or review.planned_on == work.state.masks_key:
        _go_to(session, place)
    else:
        start(session, view.piece)


def accept(session: Session) -> None:
    """Verify the view and move on; or start, if no review is under way."""
    review = Review.of(session)
    if session.is_running("review"):
        return
    has_result = _has_result_to_accept(session)
    if comparing.is_deciding(session) and has_result:
        comparing.keep_mine(session)
    elif not session.is_reviewing and Comparing.of(session).leads_review:
        comparing.start(session)
    elif not session.is_reviewing:
        start(session)
    elif review.view is None or not has_result:
        session.app.tell("The result was out of date. Look at the new one, and press Enter again to accept it.")
    elif review.planned_on != session.work.state.masks_key and review.view.kind != "close":
        start(session, review.view.piece)  # a slider or a lesson may have put ink where there was none
    elif not _is_on_show(session, review.view.box):
        _show_whole_view(session)
        session.app.tell("This view was not all on show. Now it is: press Enter again to accept it.")
    else:
        _verify_and_go_on(session, review.view)


def go_back(session: Session) -> None:
    """Go to the view before, which stays verified and can still be corrected."""
    review = Review.of(session)
    if Comparing.of(session).leads_review:
        comparing.go_back(session)
    elif review.views:
        _go_to(session, max((len(review.views) if review.place is None else review.place) - 1, 0))


def stop(session: Session) -> None:
    Review.of(session).end()


def undo(session: Session) -> None:
    """Undo the last step. If that takes a view's mark back, the review returns to that view."""
    review = Review.of(session)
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
            question = f"{counted(left, 'view')} of {state.name} not reviewed. Count everything as verified?"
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


def _mark_view(session: Session) -> None:
    if (view := Review.of(session).view) is not None:
        _ring(session, Review.of(session).doubts_in(session.work.state, view.box))


def _ring(session: Session, doubts: list[Doubt]) -> None:
    review = Review.of(session)
    review.ringed = doubts
    review.readings = {}
    Review.of(session).draw()
    likely = [doubt for doubt in doubts if doubt.likelihood > _SECOND_READING]
    to_do = {doubt: session.work.fix_for([doubt[:2]], CLASSES.index(doubt.other_reading)) for doubt in likely}

    def show(readings: dict[Doubt, Fix]) -> None:
        review.readings = readings
        Review.of(session).draw()

    session.submit("readings", "", lambda _: {doubt: work_out() for doubt, work_out in to_do.items()}, show)


def take_reading(session: Session) -> None:
    """Take the network's second reading that is nearest to the cursor."""
    readings = Review.of(session).readings
    cursor = session.layers.view.under_cursor()
    doubt = min(readings, key=lambda doubt: math.dist(doubt[:2], cursor) if cursor else -doubt.likelihood)
    session.work.fix([doubt[:2]], readings[doubt].target)


def next_doubt(session: Session) -> None:
    """Go to the likeliest error that the user has not seen yet."""
    review = Review.of(session)
    session.work.with_bands()

    def go() -> None:
        """Ring the next place, or start over if none is left."""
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
            session.app.tell(
                f"Could the ring hold {fresh[0].other_reading}? Places left: {len(fresh) - 1}.", session.topic("ring")
            )

    review.with_doubts(go)


def _has_reading(session: Session) -> bool:
    return bool(Review.of(session).readings)


def _is_done(session: Session) -> bool:
    return session.work.decisions.done


def _flip_done(session: Session) -> None:
    mark_done(session, not _is_done(session))


ACCEPT = Command("Accept this view", accept, about="Or start the review.", key="Enter")
BACK = Command("Back", go_back, about="Go to the view before.", key="Shift+Enter")
UNDO = Command("Undo", undo, about="Any change, up to 500 steps.", key="Ctrl+Z", needs_panel=False)
REDO = Command("Redo", correcting.redo, key="Ctrl+Shift+Z", needs_panel=False)
DONE = Command("Done", _flip_done, about="Verify everything, and mark this fragment as finished.", is_checked=_is_done)
COMMANDS = (
    ACCEPT,
    BACK,
    Command("Stop the review", stop, about="Or put a tool away.", key="Escape"),
    Command("Next doubt", next_doubt, about="Where the masks are most likely wrong.", key="G", place="reviewing"),
    Command(
        "Second reading",
        take_reading,
        about="Take the dashed outline nearest to the cursor. Orange is ink, green parchment, pink background.",
        key="N",
        place="reviewing",
        applies=_has_reading,
    ),
    Command("Unverify what is in view", take_back_in_view, place="Corrections"),
    UNDO,
    REDO,
)
