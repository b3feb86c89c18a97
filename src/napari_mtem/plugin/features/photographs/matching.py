"""Choosing another picture of the fragment, finding one among many, and looking at the two together."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from napari_mtem.annotation.matching import fragment_of, matched, overlay_of, unmatched
from napari_mtem.annotation.storage import write_annotation
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.matching.other_picture import OtherPicture, PatchVerdict
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import Scale
from napari_mtem.io.exports.matches import PAGE, TABLE, check_way_for_matches
from napari_mtem.io.exports.writing import ExistsError, Leave
from napari_mtem.io.names import are_two_sides, file_stem
from napari_mtem.plugin.features.photographs.underlay import Underlay
from napari_mtem.plugin.jobs.long_runs import SearchOutcome, run_search
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.app_state import Offer
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command, Tool
from napari_mtem.plugin.session.workspace import Workspace

WIDGET = "Other photographs"
TAB = "Photos"


def chosen(session: Session) -> OtherPicture:
    if (other := Underlay.of(session).other) is None:
        raise MtemError(f"No other picture lies on {session.work.name}. Choose one on the {TAB} tab.")
    return other


def keep(session: Session, other: OtherPicture) -> None:
    """Make a picture, or its new alignment, a part of the work, as an undo step."""
    session.work.change(others=session.work.decisions.others.holding(other))


def _show_first(session: Session, other: OtherPicture) -> None:
    def show() -> None:
        session.set_view("outline")
        Underlay.of(session).layers.set_fade(0.5 if other.found_by == "hand" else 1)

    Underlay.of(session).show(show, other.fingerprint)


def choose_file(session: Session) -> None:
    app = session.app
    title = f"Another photograph of {session.work.name}, or a plate that holds it"
    if path := dialogs.file_to_open(app.canvas.window, title, app.last_folder, dialogs.FRAGMENTS):
        match_with(session, path)


def match_with(session: Session, path: Path, is_afresh: bool = False) -> None:
    """Lay a picture under this one. If it has been matched before, its alignment is kept unless `is_afresh`."""
    state = session.settled_state()
    opened = session.other_pictures
    own_fingerprint = fragment_of(state).digest

    def find(job: Job) -> tuple[OtherPicture, bool]:
        theirs = opened.open_file(path, job)
        fingerprint = fragment_of(theirs).digest
        if fingerprint == own_fingerprint:
            raise MtemError(f"{path}: that is the picture that is open. Choose another photograph of the fragment.")
        if (known := state.decisions.others.find(fingerprint)) and not is_afresh:
            return known._replace(path=fragment_of(theirs).path), True
        job.report("Matching", 0.8)
        found = matched(state, theirs)
        return found or known or unmatched(state, theirs), found is not None

    def show(outcome: tuple[OtherPicture, bool]) -> None:
        other, is_found = outcome
        if other != session.work.decisions.others.find(other.fingerprint):
            keep(session, other)
        _show_first(session, other)
        if not is_found:
            session.app.tell(f"No match was found on {other.name}. Choose Mend the fit, By points.")

    session.submit("match", f"Reading {path.name}", find, show)


def match_again(session: Session) -> None:
    other = chosen(session)
    if other.path is None:
        raise MtemError(f"{other.name}: it has no file to match again. Save it as a picture, and choose that.")
    match_with(session, other.path, is_afresh=True)


def switch_to(session: Session, index: int) -> None:
    if session.work.decisions.others:
        _show_first(session, session.work.decisions.others[index])


def forget(session: Session) -> None:
    session.work.change(others=session.work.decisions.others.without(other := chosen(session)))
    session.app.tell(f"{other.name} no longer lies on this picture. Undo brings it back.")


def other_side(workspace: Workspace, session: Session) -> Entry | None:
    """Return the listed picture whose name says that it shows the fragment's other side, unless it is matched."""
    name = session.work.name
    known = {other.name for other in session.work.decisions.others}
    listed = workspace.worklist.entries if workspace.worklist and session.work.fragment else []
    return next((e for e in listed if e.picture and e.name not in known and are_two_sides(name, e.name)), None)


def match_other_side(workspace: Workspace) -> None:
    if (entry := other_side(workspace, workspace.session)) and entry.picture:
        if workspace.app.open_panels:
            workspace.app.tab_wanted.emit(TAB)
        else:
            workspace.app.canvas.show_dock(WIDGET)
        match_with(workspace.session, entry.picture)


def offer_other_side(workspace: Workspace) -> None:
    if workspace.current and (entry := other_side(workspace, workspace.current)):
        offer = Offer("Lay it under this one", partial(match_other_side, workspace))
        workspace.app.mention(f"{entry.name} seems to show the other side.", workspace.current.topic("verso"), offer)


def set_fade(session: Session, fade: float) -> None:
    chosen(session)
    Underlay.of(session).show(lambda: Underlay.of(session).layers.set_fade(fade))


def flip(session: Session) -> None:
    Underlay.of(session).layers.set_beside(False)
    set_fade(session, Underlay.of(session).layers.fade < 0.5)
    if Underlay.of(session).layers.fade:
        session.app.tell(f"Showing {chosen(session).name}.")


def set_beside(session: Session, is_beside: bool) -> None:
    def arrange() -> None:
        Underlay.of(session).layers.set_beside(is_beside)
        session.set_view(session.view)

    Underlay.of(session).show(arrange)


def _flip_patch(session: Session, points: Array) -> None:
    """Leave the patch of the differences at a click out of their areas, or count it again."""
    x, y = np.rint(points[0, ::-1]).astype(int).tolist()
    is_counted = Underlay.of(session).is_counted_at(np.array([x, y]))
    if is_counted is not None:
        other = chosen(session)
        keep(session, other._replace(verdicts=(*other.verdicts, PatchVerdict(x, y, not is_counted))))


def show_differences(session: Session, are_shown: bool) -> None:
    Underlay.of(session).shows_differences = are_shown
    if are_shown:
        session.take(LEAVE_OUT)
    elif session.app.tool is LEAVE_OUT:
        session.put_tool_away()
    Underlay.of(session).show()
    if are_shown:
        session.set_view("outline")


def can_take_scale(session: Session) -> bool:
    other = Underlay.of(session).other
    theirs = Underlay.of(session).theirs
    return bool(other and theirs and theirs.true_ppi and other.found_by != "hand" and not session.work.state.scale)


def take_scale(session: Session) -> None:
    """Give a picture with no scale the one that the other picture implies."""
    state = session.settled_state()
    other = chosen(session)
    theirs = Underlay.of(session).theirs
    if (
        theirs is None
        or theirs.true_ppi is None
        or not (overlay := overlay_of(state, theirs, other.alignment)).is_one_fragment
    ):
        raise MtemError(f"{other.name} does not lie on this fragment, so it gives no scale. Mend the fit first.")
    ppi = round(theirs.true_ppi / overlay.zoom(other.alignment), 1)
    session.work.change(measured=Scale(ppi, "match"))
    session.app.tell(
        f"The scale is {ppi:.0f} pixels an inch, from {other.name}. Skin that has shrunk makes it a little off."
    )


def _folder_for_results(session: Session) -> Path | None:
    """Offer a folder beside the fragment, or let the user choose another."""
    app = session.app
    beside = session.store.path or session.entry.home
    usual = (beside.parent if beside else Path.home()) / f"{file_stem(session.work.name)}_matches"
    question = f"A table and a page of the results will be written to {usual}."
    answer = dialogs.ask(app.canvas.window, question, ["Search", "Write them elsewhere…"])
    if answer == "Write them elsewhere…":
        return dialogs.folder(app.canvas.window, "Write the results to this folder", usual.parent)
    return usual if answer else None


def find_among_plates(session: Session) -> None:
    """Search a folder for the fragment as it is now corrected."""
    app = session.app
    state = session.settled_state()
    fragment_of(state)
    plates = dialogs.folder(app.canvas.window, "Search the plates under this folder", app.last_folder)
    output = plates and _folder_for_results(session)
    if plates is None or output is None:
        return

    replaces: Leave = "ours"
    try:
        check_way_for_matches(output, replaces)
    except ExistsError:
        question = f"{output} has the results of another search, which have been changed or were made elsewhere."
        if not dialogs.ask(app.canvas.window, question, ["Keep them under other names"]):
            return
        replaces = "anything"

    def search(job: Job) -> SearchOutcome:
        with tempfile.TemporaryDirectory() as folder:
            return run_search(write_annotation(state, Path(folder) / "sought.mtem").path, plates, output, replaces, job)

    def show(outcome: SearchOutcome) -> None:
        hits, notes, errors = outcome
        Underlay.of(session).hits = hits
        sure = sum(hit.kind == "sure" for hit in hits)
        told = " ".join([f"{sure} sure and {len(hits) - sure} possible. {TABLE} and {PAGE} are in {output}.", *notes])
        if errors:
            more = f" And {len(errors) - 1} more." if len(errors) > 1 else ""
            raise MtemError(f"{told} {errors[0]}{more}")
        app.tell(told)

    session.submit("find", "Searching", search, show)


def has_other(session: Session) -> bool:
    return Underlay.of(session).other is not None


LEAVE_OUT = Tool(
    "Leave a patch out",
    "A click leaves a patch of what is lost or gained out of the areas, or counts it again.",
    hint="A click on a patch leaves it out of the areas, or counts it again.",
    place="Mend the fit",
    applies=lambda session: Underlay.of(session).shows_differences,
    is_passing=True,
    on_point=_flip_patch,
)
FLIP = Command("Flip", flip, about="Show the other photograph, or this one again.", key="H")
COMMANDS = (
    FLIP,
    Command("Match it again", match_again, place="Mend the fit", applies=has_other, starts_group=True),
    Command("Remove it", forget, place="Mend the fit", applies=has_other),
)
