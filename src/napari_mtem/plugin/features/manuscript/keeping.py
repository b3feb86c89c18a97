"""Saving and opening a manuscript, with the questions that keep work from being lost."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from napari_mtem.annotation.manuscript.table_work import TableWork
from napari_mtem.core.manuscript.layout import Layout
from napari_mtem.core.manuscript.table import Table
from napari_mtem.io.files import patiently
from napari_mtem.io.names import file_stem
from napari_mtem.io.stored.manuscript_file import SUFFIX, read_layout, write_manuscript
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.user_data import Recovery, new_autosave_path, recoveries
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.app_state import AppState
from napari_mtem.plugin.session.autosaver import Autosaver

_KINDS = f"MTEM manuscripts (*{SUFFIX})"


def _name_in(path: Path) -> str:
    return read_layout(path).siglum or "a manuscript"


class Keeper:
    """It holds the open manuscript, and calls `on_replaced` when that is another."""

    def __init__(self, app: AppState, work: TableWork, on_replaced: Callable[[], None]) -> None:
        self._app = app
        self._on_replaced = on_replaced
        self._autosave_path = new_autosave_path(SUFFIX)
        self._autosaver = Autosaver(app.runner)
        self._hold(work)

    def _hold(self, work: TableWork) -> None:
        self.work = work
        self._saved: Layout | None = work.layout
        self._autosaved: Layout | None = work.layout
        self.recoveries = [each for each in recoveries(SUFFIX, _name_in) if each.path != self._autosave_path]

    @property
    def is_unsaved(self) -> bool:
        return self.work.layout != self._saved

    def autosave(self) -> None:
        """Start writing the autosaved copy, if it is behind."""
        table = self.work.table
        if self._autosaver.is_writing or table.layout == self._autosaved:
            return
        if not self.is_unsaved:
            self.discard()
            return

        def note() -> None:
            self._autosaved = table.layout

        self._autosaver.start(lambda: write_manuscript(table, self._autosave_path, make_folder=True), note)

    def discard(self) -> None:
        """Count all as saved, and delete the autosaved copy."""
        self._autosaver.finish()
        self._saved = self.work.layout
        self._autosaved = self.work.layout
        with contextlib.suppress(OSError):
            self._autosave_path.unlink()

    def _chosen_path(self) -> Path | None:
        layout = self.work.layout
        folder = Path(layout.placements[0].work).parent if layout.placements else self._app.last_folder or Path.home()
        usual = folder / f"{file_stem(layout.siglum or 'manuscript')}{SUFFIX}"
        own = self.work.file
        start = own.path if own and own.path.suffix == SUFFIX and own.path.parent.is_dir() else usual
        return dialogs.file_to_save(self._app.canvas.window, "Save the manuscript", start, _KINDS)

    def _destination(self, choose: bool) -> SavedFile | None:
        """Return what a save may replace; None if the user gives up."""
        own = self.work.file
        path = own.path if own and own.path.parent.is_dir() and not choose else self._chosen_path()
        if path is None:
            return None
        found = SavedFile.look_at(path)
        if own is None or not own.is_at(path) or found.checksum in (None, own.checksum):
            return found
        question = f"{path} has changed since you opened it. A colleague or another window may have saved work there."
        answer = dialogs.ask(self._app.canvas.window, question, ["Save under another name", "Replace it"])
        if answer == "Save under another name":
            return self._destination(choose=True)
        return found if answer else None

    def save(self, choose: bool = False) -> bool:
        """Save it, and return whether that was done."""
        target = self._destination(choose)
        if target is None:
            return False
        self.work.file = write_manuscript(self.work.table, target.path, replacing=target)
        self.discard()
        self._app.tell(f"Saved {target.path}")
        return True

    def may_leave(self) -> bool:
        """Ask about unsaved work, and return whether the user is done with it."""
        if not self.is_unsaved:
            return True
        question = f"The layout of {self.work.layout.siglum or 'the manuscript'} is not saved."
        answer = dialogs.ask(self._app.canvas.window, question, ["Save", "Discard"])
        with self._app.reporting():
            return answer == "Discard" or (answer == "Save" and self.save())
        return False

    def _replace(self, work: TableWork) -> bool:
        if not self.may_leave():
            return False
        self.discard()
        self._hold(work)
        self._on_replaced()
        return True

    def begin_anew(self) -> None:
        self._replace(TableWork(Table()))

    def open(self, path: Path | None = None) -> None:
        """Open a file, or one that the user chooses. A bad file closes nothing."""
        path = path or dialogs.file_to_open(self._app.canvas.window, "Open a manuscript", self._app.last_folder, _KINDS)
        if path is None:
            return
        read_layout(path)
        if self.may_leave():  # which may save that very file
            work = TableWork.load(path)
            self.discard()
            self._replace(work)

    def recover(self, recovery: Recovery) -> None:
        """Open an autosaved copy, which then lasts until the work is saved or discarded."""
        work = TableWork.load(recovery.path)
        work.file = None
        if self._replace(work):
            self._saved = None
            patiently(lambda: recovery.path.replace(self._autosave_path))
            self._autosave_path.touch()
            self.recoveries.remove(recovery)

    def delete_recovery(self) -> None:
        recovery = self.recoveries[0]
        if dialogs.ask(
            self._app.canvas.window, f"Delete the autosaved layout of {recovery.name} for good?", ["Delete"]
        ):
            recovery.path.unlink(missing_ok=True)
            self.recoveries.remove(recovery)
