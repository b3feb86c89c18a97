"""Comparing the result with a second reader's, and deciding each disagreement."""

from collections.abc import Callable
from typing import Any

from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.disagreement import find_disagreements
from napari_mtem.core.editing.review import Area
from napari_mtem.core.values.arrays import grow, size_of
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import Labelling
from napari_mtem.core.values.segmentation import CLASSES
from napari_mtem.io.masks import read_unsure
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.plugin.features.review import importing
from napari_mtem.plugin.features.review.comparison import Comparing, Comparison, Verdict, comparison_of
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command

_CONTEXT = 260  # pixels at the IAA's scale: the least that is shown across a disagreement


def choose_other(session: Session) -> None:
    """Ask for a colleague's saved work, or for masks, and compare the result with that."""
    app = session.app
    state = session.work.state
    title = f"Compare {state.name} with saved work, an ink mask or a three-colour picture"
    if (path := dialogs.file_to_open(app.canvas.window, title, app.last_folder, dialogs.FRAGMENTS)) is None:
        return
    if path.suffix.lower() == SUFFIX:
        theirs = Work.load(path).state
        if theirs.shape != state.shape:
            raise MtemError(
                f"{path}: it is work on a picture of {theirs.shape[1]} x {theirs.shape[0]} pixels, and {state.name} "
                f"has {state.shape[1]} x {state.shape[0]}. Choose work on the same picture."
            )
        if not set(theirs.current_sources().checksums) & set(state.current_sources().checksums):
            question = f"{path.name} was made on another picture of the same size. Compare all the same?"
            if not dialogs.ask(app.canvas.window, question, ["Compare"]):
                return
        name = ", ".join(theirs.recipe.corrections.names) or path.name
        other = theirs.labelling()
    elif masks := importing.read_chosen_masks(session, path):
        name = path.name
        other = Labelling(*masks, read_unsure(path.parent.parent, path.stem, state.shape))
    else:
        return
    Review.of(session).end()
    Comparing.of(session).compare_with(Comparison(name, other, leads_review=True))
    app.canvas.take_keys()


def start(session: Session) -> None:
    """Find the disagreements that are not yet decided, and show the largest."""
    state = session.settled_state()
    comparison = comparison_of(session)
    if comparison is None:
        return
    comparison.leads_review = True
    Review.of(session).end()

    def find(_: Any) -> list[Area]:
        return find_disagreements(state.labelling(), comparison.other)

    def begin(places: list[Area]) -> None:
        comparison.left = [place for place in places if not comparison.is_decided(place)]
        _show(session, comparison)

    session.submit("review", "Comparing", find, begin)


def _show(session: Session, comparison: Comparison) -> None:
    if (place := comparison.place) is None:
        session.layers.view.fit(session.work.main_box)
        session.app.tell(f"No disagreement with {comparison.name} is left to decide.")
    else:
        longest = max(size_of(place.box))
        margin = max(round(_CONTEXT * session.relative_scale - longest) // 2, longest // 4)
        session.layers.view.fit(grow(place.box, margin, session.work.state.shape))
        session.set_view("outline")
    Review.of(session).draw()
    session.app.announce()


def is_deciding(session: Session) -> bool:
    return Comparing.of(session).place is not None


def _decide(session: Session, change: Callable[[Comparison, Area], None]) -> None:
    """Make a change to the disagreement on show and verify it, as one undo step. Then go on to the next.

    The change does not teach, or it would raise new disagreements elsewhere.
    """
    comparison = comparison_of(session)
    work = session.work
    if comparison is None or (place := comparison.place) is None:
        return
    session.catch_up(place.box)
    before = work.decisions
    with work.one_step():
        change(comparison, place)
        work.verify(*place)
    comparison.verdicts.append(Verdict(comparison.left.pop(0), before, work.decisions))
    if comparison.left:
        _show(session, comparison)
    else:
        start(session)  # a correction or a slider may have raised new ones meanwhile


def keep_mine(session: Session) -> None:
    _decide(session, lambda *_: None)


def take_theirs(session: Session) -> None:
    def take(comparison: Comparison, place: Area) -> None:
        theirs = comparison.their_labels(session.work.shown, place.box)
        corrections = session.work.corrections
        for label in range(len(CLASSES)):
            corrections = corrections.labelled(place.box, place.mask & (theirs == label), label)
        session.work.correct(corrections, teaches=False)

    _decide(session, take)


def call_unsure(session: Session) -> None:
    def mark(_: Comparison, place: Area) -> None:
        session.work.correct(session.work.corrections.marked_unsure(*place), teaches=False)

    _decide(session, mark)


def go_back(session: Session) -> None:
    """Return to the last disagreement. Its decision is undone, unless the user has corrected more since."""
    if (comparison := comparison_of(session)) and comparison.verdicts:
        session.app.runner.cancel((session.work, "review"))
        place, before, after = comparison.verdicts.pop()
        if session.work.decisions is after is not before:
            session.work.undo()
        comparison.left.insert(0, place)
        _show(session, comparison)


def is_last_act_a_decision(session: Session) -> bool:
    comparison = comparison_of(session)
    verdicts = comparison.verdicts if comparison else []
    return bool(verdicts) and verdicts[-1].after is session.work.decisions


def end(session: Session) -> None:
    Comparing.of(session).compare_with(None)
    Review.of(session).draw()


COMMANDS = (
    Command(
        "Compare with…",
        choose_other,
        about="A colleague's saved work, or ground truth.",
        place="Corrections",
        starts_group=True,
    ),
    Command(
        "Mine", keep_mine, about="Keep a disagreement as you have it.", key="M", place="deciding", applies=is_deciding
    ),
    Command(
        "Theirs", take_theirs, about="Take the other's classes there.", key="N", place="deciding", applies=is_deciding
    ),
    Command("Unsure", call_unsure, about="Nobody can decide it.", place="deciding", applies=is_deciding),
)
