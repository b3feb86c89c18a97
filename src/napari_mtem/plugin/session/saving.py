"""Saving, with the questions that keep work from being lost."""

import contextlib
from pathlib import Path

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import can_write_in
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.io.stored.saved_file import ChangedError, SavedFile
from napari_mtem.io.stored.user_data import remember
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session


def _file_name(session: Session) -> str:
    return f"{file_stem(session.work.name)}{SUFFIX}"


def _vanished_folder(session: Session) -> Path | None:
    """Return the work's folder, if that is gone. A lost drive may leave an empty folder in its place."""
    path = session.store.path or session.entry.home
    with contextlib.suppress(OSError):
        if path is None or any(path.parent.iterdir()):
            return None
        if session.store.is_lost and (fragment := session.work.fragment) and fragment.folder != path.parent:
            return None  # the user deleted a file that was alone in its folder
    return path and path.parent


def leave_to_replace(session: Session, path: Path) -> SavedFile | None:
    """Return what a save to a chosen path may replace; None if the user keeps what somebody else has saved there."""
    session.store.finish_saving()
    found = SavedFile.look_at(path)
    own = session.work.file
    if own is None or not own.is_at(path) or found.checksum in (None, own.checksum):
        return found
    question = f"{path} has changed since you opened it. A colleague or another window may have saved work there."
    answer = dialogs.ask(session.app.canvas.window, question, ["Save under another name", "Replace it"])
    if answer == "Save under another name":
        return _chosen_destination(session, "Save the annotation")
    return found if answer else None


def _chosen_destination(session: Session, title: str) -> SavedFile | None:
    app = session.app
    home = session.entry.home
    name = _file_name(session)
    usual = app.folder_for_saving / name if app.folder_for_saving else home or Path.home() / name
    path = dialogs.file_to_save(app.canvas.window, title, session.store.path or usual, dialogs.ANNOTATIONS)
    if path and home and path.parent != home.parent:
        app.folder_for_saving = path.parent
    return leave_to_replace(session, path) if path else None


def _destination(session: Session, choose: bool) -> SavedFile | None:
    """Return where to save: beside the bands, unless that would replace something or cannot be written."""
    app = session.app
    store = session.store
    home = session.entry.home
    store.finish_saving()
    session.about_to_save.emit()
    if choose:
        return _chosen_destination(session, "Save the annotation")
    if gone := _vanished_folder(session):
        question = (
            f"The folder {gone} is gone: it was renamed or moved, or its drive is not connected. Nothing is saved yet."
        )
        app.fail(MtemError(question))
        start = next(folder for folder in (*gone.parents, Path.home()) if folder.is_dir()) / _file_name(session)
        path = dialogs.file_to_save(app.canvas.window, f"{gone.name} is gone. Save where?", start, dialogs.ANNOTATIONS)
        return SavedFile.look_at(path) if path else None
    if store.path:
        return leave_to_replace(session, store.path)
    if home and home.exists():
        return _chosen_destination(session, f"{home.name} already holds other work. Save yours where?")
    if home and not app.folder_for_saving and can_write_in(home.parent):
        return SavedFile(home, None)
    return _chosen_destination(session, "Save the annotation")


def note_saved(session: Session) -> None:
    entry = session.entry
    path = session.store.path
    if entry.home and path and (path != entry.home or entry.saved not in (None, path)):
        remember("saved_as", entry.home, path)
    session.app.saved.emit(entry)
    session.app.tell(f"Saved {path}")


def save(session: Session, choose: bool = False) -> None:
    if target := _destination(session, choose):
        session.app.tell("Saving…")
        session.store.save(target, lambda: note_saved(session))


def save_now(session: Session, choose: bool = False) -> bool:
    """Save before going on, and return whether that was done."""
    target = _destination(session, choose)
    if target is None:
        return False
    try:
        session.store.save_now(target)
        if session.computing.is_busy:  # the strokes are safe; now the masks that they give
            session.computing.finish()
            session.store.save_now(session.work.file or target)
    except ChangedError:
        return save_now(session)
    except MtemError as error:
        session.app.fail(error)
        return bool(dialogs.ask(session.app.canvas.window, str(error), ["Save elsewhere"])) and save_now(session, True)
    note_saved(session)
    return True


def may_leave(session: Session, without_saving: str = "Discard") -> bool:
    """Ask about unsaved work. The caller discards what is still unsaved, once it really leaves."""
    session.catch_up()
    session.store.finish_saving()
    if session.learned_changes.is_under_way and not session.store.is_unsaved:
        # The file is to hand on its last lesson too.
        if not session.computing.finish():
            return False
        session.store.finish_saving()
    if not session.store.is_unsaved:
        return True
    question = f"Your work on {session.work.name} is not saved."
    answer = dialogs.ask(session.app.canvas.window, question, ["Save", without_saving])
    return answer == without_saving or (answer == "Save" and save_now(session))
