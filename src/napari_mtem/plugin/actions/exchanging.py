"""Exporting to other programs."""

from collections.abc import Callable
from pathlib import Path

from napari_mtem.annotation.dataset import DATASET_FORMATS, Outcome, export_entries
from napari_mtem.annotation.exporting import exported
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.formats import FORMATS, export
from napari_mtem.io.exports.writing import ExistsError
from napari_mtem.io.stored.user_data import read_places
from napari_mtem.plugin.actions import dialogs, matching, pieces, saving
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.state.app_state import AppState
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace

_ERRORS_SHOWN = 3


def _export(app: AppState, what: str, write: Callable[[Path, bool, Job], Outcome], title: str = "") -> None:
    """Ask for a folder, and `write` to it in the background; and again with leave to overwrite, if the user
    gives it.
    """
    folder = dialogs.folder(app.canvas.window, "Export to this folder", app.last_folder)
    if folder is None:
        return

    def start(overwrite: bool) -> None:
        def work(job: Job) -> Outcome:
            try:
                return write(folder, overwrite, job)
            except ExistsError as error:
                return Outcome(errors=[error])

        app.tell("Exporting…")
        app.runner.submit(object(), title, work, report)

    def report(outcome: Outcome) -> None:
        errors = [error for error in outcome.errors if not isinstance(error, ExistsError)]
        count = len(outcome.written) + bool(outcome.table)
        told = f"Exported {count} file{'s' * (count != 1)} to {folder}"
        if len(errors) < len(outcome.errors):
            if dialogs.ask(app.canvas.window, f"{folder} already has another export of {what}.", ["Replace it"]):
                return start(overwrite=True)
            told = f"{told}, and replaced nothing" if count else "The export was stopped, and nothing was replaced"
        if errors:
            more = f" And {len(errors) - _ERRORS_SHOWN} more." * (len(errors) > _ERRORS_SHOWN)
            app.fail(MtemError(f"{told}. " + " ".join(map(str, errors[:_ERRORS_SHOWN])) + more))
        else:
            app.tell(told)

    start(overwrite=False)


def export_masks(session: Session, formats: list[str], chosen: ChosenPieces = None) -> None:
    state, window, figure = session.settled_state(), session.app.canvas.window, session.app.figure
    if formats == ["aligned"]:
        matching.chosen(session)
    if all(FORMATS[name].is_of_pieces for name in formats):
        if state.true_ppi is None:
            question = f"The scale of {state.name} is not known, so nothing would be at true size or in millimetres."
            answer = dialogs.ask(window, question, ["Set the scale", "Export with no scale"])
            if answer != "Export with no scale":
                return pieces.take_tool(session, "measure") if answer else None
        found = session.work.pieces().all
        if chosen is None and 0 < (verified := sum(map(state.is_verified, found))) < len(found):
            answers = [f"The {verified} verified", f"All {len(found)}"]
            if (answer := dialogs.ask(window, "Which pieces are to be exported?", answers)) is None:
                return None
            chosen = "verified" if answer == answers[0] else None

    def write(folder: Path, overwrite: bool, job: Job) -> Outcome:
        source = exported(state, chosen, session.work.letter_cache, session.underlay.opened)._replace(figure=figure)
        return Outcome(export(source, folder, formats, overwrite, job))

    return _export(session.app, state.name, write, "Exporting")


def export_dataset(workspace: Workspace) -> None:
    """Export all the saved work of the folder that is open."""
    if workspace.current is not None and not saving.may_leave(workspace.current):
        return
    places, listed = read_places(), workspace.worklist.entries if workspace.worklist else []
    entries = [entry for entry in listed if entry.look_up(places).saved]
    if not entries:
        raise MtemError("A data set is made of a folder's saved work. Open a folder, and save a fragment first.")

    def write(folder: Path, overwrite: bool, _: Job) -> Outcome:
        return export_entries(entries, folder, DATASET_FORMATS, overwrite, with_table=True)

    _export(workspace.app, "these fragments", write)
