"""Masks out to other programs, and in from them."""

from pathlib import Path
from typing import Any

from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.exports.formats import ExistsError, export
from napari_mtem.io.masks import PolarityError, find_masks, read_masks
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.state.session import Session


def export_masks(session: Session, formats: list[str]) -> None:
    desk, state = session.desk, session.settled_state()
    folder = dialogs.folder(desk.canvas.window, "Export to this folder", desk.last_folder)
    if folder is None:
        return

    def write(overwrite: bool) -> None:
        def work(_: Any) -> list[Path] | ExistsError:
            try:
                return export(state.exported(), folder, formats, overwrite)
            except ExistsError as error:
                return error

        desk.tell("Exporting…")
        desk.runner.submit(object(), "", work, report)

    def report(outcome: list[Path] | ExistsError) -> None:
        if isinstance(outcome, list):
            desk.tell(f"Exported {len(outcome)} file{'s' * (len(outcome) > 1)} to {folder}")
        elif dialogs.ask(desk.canvas.window, f"{folder} already has another export of {state.name}.", ["Replace it"]):
            write(overwrite=True)
        else:
            desk.tell("Nothing was exported.")

    write(overwrite=False)


def choose_masks(session: Session, purpose: str) -> tuple[Mask, Mask] | None:
    work, window = session.work, session.desk.canvas.window
    title = f"{purpose}: choose the ink mask of {work.name}, or a three-colour picture"
    path = dialogs.file_to_open(window, title, session.desk.last_folder, dialogs.IMAGES)
    if path is None:
        return None
    paths = find_masks(path, work.name)
    try:
        return read_masks(paths, work.state.shape)
    except PolarityError:
        question = f"Which colour marks the parchment in {paths['parchment'].name}?"
        answer = dialogs.ask(window, question, ["White", "Black"])
        return read_masks(paths, work.state.shape, "white" if answer == "White" else "black") if answer else None


def import_start(session: Session) -> None:
    if masks := choose_masks(session, "Start from masks"):
        session.work.start_from(*masks)


def import_truth(session: Session) -> None:
    if masks := choose_masks(session, "Ground truth"):
        session.set_truth(label_image(*masks))
