"""Saving, exporting and importing, with the questions that keep work from being lost."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.exports.formats import ExistsError, export
from napari_mtem.io.masks import PolarityError, find_masks, read_masks
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.io.stored.user_data import read_places, remember
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.state.session import Session

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace


class Saver:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace = workspace
        self._chosen_folder: Path | None = None

    def _destination(self, session: Session, choose: bool = False) -> Path | None:
        """Beside the bands without asking, unless that would replace something or cannot be written."""
        store, name = session.store, f"{file_stem(session.work.name)}{SUFFIX}"
        store.finish_saving()
        home = session.entry and session.entry.home
        if not choose and store.path and not store.was_changed_elsewhere:
            return store.path
        if not choose and store.path:
            question = f"{store.path} has changed since you opened it, perhaps in another window."
            answer = dialogs.ask(self._workspace.window, question, ["Save under another name", "Replace it"])
            if answer != "Save under another name":
                return store.path if answer else None
        elif not (choose or self._chosen_folder) and home and not home.exists() and os.access(home.parent, os.W_OK):
            return home
        start = store.path or (self._chosen_folder / name if self._chosen_folder else home or Path.home() / name)
        path = dialogs.file_to_save(self._workspace.window, "Save the annotation", start, dialogs.ANNOTATIONS)
        if path and home and path.parent != home.parent:
            self._chosen_folder = path.parent
        return path

    def _note_saved(self, session: Session) -> None:
        entry, path = session.entry, session.store.path
        if entry and path and (path != entry.home or entry.saved not in (None, path)):
            remember("saved_as", entry.home, path)
        worklist, places = self._workspace.opener.worklist, read_places()
        for listed in [entry, *(worklist.entries if worklist else [])] if entry else []:
            if listed and entry and listed.home == entry.home:
                listed.look_up(places)
        self._workspace.tell(f"Saved {path}")

    def save(self, choose: bool = False) -> None:
        session = self._workspace.session
        if path := self._destination(session, choose):
            self._workspace.tell("Saving…")
            session.store.save(path, lambda: self._note_saved(session))

    def _save_now(self, session: Session, choose: bool = False) -> bool:
        path = self._destination(session, choose)
        if path is None:
            return False
        try:
            session.store.save_now(path)
        except MtemError as error:
            self._workspace.fail(error)
            return bool(dialogs.ask(self._workspace.window, str(error), ["Save elsewhere"])) and self._save_now(
                session, True
            )
        self._note_saved(session)
        return True

    def finish_and_go_on(self) -> None:
        session = self._workspace.session
        session.settled_state()
        session.work.mark_done(True)
        if self._save_now(session) and self._workspace.opener.worklist:
            self._workspace.opener.step(1)

    def may_leave(self, sessions: list[Session]) -> bool:
        """Ask about each one's unsaved work. The caller discards what is still unsaved, once it really leaves."""
        for session in sessions:
            session.store.finish_saving()
            if session.store.is_unsaved:
                question = f"Your work on {session.work.name} is not saved."
                answer = dialogs.ask(self._workspace.window, question, ["Save", "Discard"])
                if answer is None or (answer == "Save" and not self._save_now(session)):
                    return False
        return True

    def export(self, formats: list[str]) -> None:
        state = self._workspace.session.settled_state()
        folder = dialogs.folder(self._workspace.window, "Export to this folder", self._workspace.opener.last_folder)
        if folder is None:
            return

        def write(overwrite: bool) -> None:
            def work(_: Any) -> list[Path] | ExistsError:
                try:
                    return export(state.exported(), folder, formats, overwrite)
                except ExistsError as error:
                    return error

            self._workspace.tell("Exporting…")
            self._workspace.runner.submit(object(), "", work, report)

        def report(outcome: list[Path] | ExistsError) -> None:
            if isinstance(outcome, list):
                self._workspace.tell(f"Exported {len(outcome)} file{'s' * (len(outcome) > 1)} to {folder}")
            elif dialogs.ask(
                self._workspace.window,
                f"{folder} already has another export of {state.name}.",
                ["Replace it"],
            ):
                write(overwrite=True)
            else:
                self._workspace.tell("Nothing was exported.")

        write(overwrite=False)

    def choose_masks(self, purpose: str) -> tuple[Mask, Mask] | None:
        work = self._workspace.session.work
        title = f"{purpose}: choose the ink mask of {work.name}, or a three-colour picture"
        path = dialogs.file_to_open(self._workspace.window, title, self._workspace.opener.last_folder, dialogs.IMAGES)
        if path is None:
            return None
        paths = find_masks(path, work.name)
        try:
            return read_masks(paths, work.state.shape)
        except PolarityError:
            question = f"Which colour marks the parchment in {paths['parchment'].name}?"
            answer = dialogs.ask(self._workspace.window, question, ["White", "Black"])
            return read_masks(paths, work.state.shape, "white" if answer == "White" else "black") if answer else None

    def import_start(self) -> None:
        if masks := self.choose_masks("Start from masks"):
            self._workspace.session.work.start_from(*masks)

    def import_truth(self) -> None:
        if masks := self.choose_masks("Ground truth"):
            self._workspace.session.set_truth(label_image(*masks))
