"""Exporting to other programs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from napari_mtem.annotation.dataset import export_entries
from napari_mtem.annotation.exporting import Export
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.numbers import counted
from napari_mtem.io.exports.exported import ChosenPieces
from napari_mtem.io.exports.formats import FORMATS
from napari_mtem.io.exports.request import ExportRequest
from napari_mtem.io.exports.writing import ExistsError, Outcome
from napari_mtem.io.stored.user_data import read_places
from napari_mtem.plugin.features.tuning.scale import SET_SCALE
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs, saving
from napari_mtem.plugin.session.app_state import AppState
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

KEEPS_CHANGED_FILES = "A file that somebody has changed will be kept under another name."
_REMARKS_SHOWN = 3


def tell_outcome(app: AppState, told: str, outcome: Outcome) -> None:
    """Say what an export has done, with the first of its notes and errors."""
    remarks = [*map(str, outcome.errors), *outcome.notes]
    if len(remarks) > _REMARKS_SHOWN:
        remarks[_REMARKS_SHOWN:] = [f"And {len(remarks) - _REMARKS_SHOWN} more."]
    message = f"{told}. {' '.join(remarks)}" if remarks else told
    if outcome.errors:
        app.fail(MtemError(message))
    else:
        app.tell(message)


def export_to_folder(
    app: AppState, what: str, request: ExportRequest, write: Callable[[Path, ExportRequest, Job], Outcome]
) -> None:
    """Ask for a folder, and `write` to it in the background. If files are in the way, ask for leave and try again."""
    folder = dialogs.folder(app.canvas.window, "Export to this folder", app.last_folder)
    if folder is None:
        return

    def start(request: ExportRequest) -> None:
        def work(job: Job) -> Outcome:
            try:
                return write(folder, request, job)
            except ExistsError as error:
                return Outcome(errors=[error])

        app.tell("Exporting…")
        app.runner.submit(object(), "Exporting", work, report)

    def report(outcome: Outcome) -> None:
        errors = [error for error in outcome.errors if not isinstance(error, ExistsError)]
        count = len(outcome.written)
        told = f"Exported {counted(count, 'file')} to {folder}"
        if len(errors) < len(outcome.errors):
            question = f"{folder} already has another export of {what}. {KEEPS_CHANGED_FILES}"
            if dialogs.ask(app.canvas.window, question, ["Replace it"]):
                start(request.replace(replaces="anything"))
                return
            told = f"{told}, and replaced nothing" if count else "The export was stopped, and nothing was replaced"
        tell_outcome(app, told, replace(outcome, errors=errors))

    start(request)


def export_masks(session: Session, formats: list[str], chosen: ChosenPieces = None) -> None:
    """Export a fragment, after asking what must be asked about its scale and its pieces."""
    state = session.settled_state()
    window = session.app.canvas.window
    figure = session.app.figure
    if formats == ["aligned"] and not state.decisions.others:
        raise MtemError(f"No other picture lies on {state.name}. Choose one on the Photos tab.")
    if all(FORMATS[name].is_of_pieces for name in formats):
        if state.true_ppi is None:
            question = f"The scale of {state.name} is not known, so nothing would be at true size or in millimetres."
            answer = dialogs.ask(window, question, ["Set the scale", "Export with no scale"])
            if answer == "Set the scale":
                session.take(SET_SCALE)
            if answer != "Export with no scale":
                return
        found = session.work.pieces().all
        if chosen is None and 0 < (verified := sum(map(state.is_verified, found))) < len(found):
            answers = [f"The {verified} verified", f"All {len(found)}"]
            if (answer := dialogs.ask(window, "Which pieces are to be exported?", answers)) is None:
                return
            chosen = "verified" if answer == answers[0] else None

    def write(folder: Path, request: ExportRequest, job: Job) -> Outcome:
        return Export(state, request, session.work.saved_at, session.other_pictures).write(folder, job)

    export_to_folder(session.app, state.name, ExportRequest.of(formats, pieces=chosen, figure=figure), write)


def export_dataset(workspace: Workspace) -> None:
    """Export all the saved work of the folder that is open."""
    if workspace.current is not None and not saving.may_leave(workspace.current):
        return
    places = read_places()
    listed = workspace.worklist.entries if workspace.worklist else []
    entries = [entry for entry in listed if entry.look_up(places).saved]
    if not entries:
        raise MtemError("A data set is made of a folder's saved work. Open a folder, and save a fragment first.")

    def write(folder: Path, request: ExportRequest, job: Job) -> Outcome:
        return export_entries(entries, folder, request, with_table=True, control=job)

    export_to_folder(workspace.app, "these fragments", ExportRequest.of(["dataset"]), write)
