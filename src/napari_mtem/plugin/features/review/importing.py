"""Masks in from other programs."""

from pathlib import Path

from napari_mtem.core.values.arrays import Mask
from napari_mtem.io.masks import PolarityError, find_masks, read_some_masks
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command


def choose_masks(session: Session, purpose: str) -> tuple[Mask, Mask | None] | None:
    """Ask for masks, and return the ink, with the parchment unless there is a mask of ink alone."""
    title = f"{purpose}: choose the ink mask of {session.work.name}, or a three-colour picture"
    path = dialogs.file_to_open(session.app.canvas.window, title, session.app.last_folder, dialogs.IMAGES)
    return read_chosen_masks(session, path) if path else None


def read_chosen_masks(session: Session, path: Path) -> tuple[Mask, Mask | None] | None:
    """Return the masks that one file stands for; None if the user leaves a question about them open."""
    work = session.work
    window = session.app.canvas.window
    paths = find_masks(path, work.name)
    try:
        return read_some_masks(paths, work.state.shape)
    except PolarityError:
        question = f"Which colour marks the parchment in {paths['parchment'].name}?"
        answer = dialogs.ask(window, question, ["White", "Black"])
        if answer is None:
            return None
        return read_some_masks(paths, work.state.shape, "white" if answer == "White" else "black")


def import_start(session: Session) -> None:
    if masks := choose_masks(session, "Start from masks"):
        ink, parchment = masks
        session.work.start_from(ink, session.work.state.mask("S_P") if parchment is None else parchment)


COMMANDS = (
    Command("Import masks…", import_start, about="Correct existing masks in place of the method's.", place="File"),
)
