"""Saving one open annotation: by request, and automatically in the background."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.storage import write_annotation
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.io.files import patiently, stamp_of
from napari_mtem.io.stored.log import log
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.user_data import new_autosave_path
from napari_mtem.plugin.jobs.runner import Runner
from napari_mtem.plugin.session.autosaver import Autosaver


class Store:
    def __init__(self, work: Work, runner: Runner, before_save: Callable[[], None]) -> None:
        self._work = work
        self._runner = runner
        self._before_save = before_save
        self.autosave_path = new_autosave_path()
        self._saved: Decisions | None = work.decisions
        self._autosaved: Decisions | None = self._saved
        self._autosaver = Autosaver(runner)
        self._saved_too_soon = False

    @property
    def is_unsaved(self) -> bool:
        return self._work.decisions != self._saved

    @property
    def path(self) -> Path | None:
        return self._work.saved_at

    @property
    def is_lost(self) -> bool:
        """Whether the file that was saved is no longer there."""
        return self.path is not None and stamp_of(self.path) is None

    def mark_saved(self, state: Snapshot | None) -> None:
        self._saved = state.decisions if state else None
        self._drop_needless_autosave()
        self._work.changed.emit()

    def mark_recovered(self, path: Path) -> None:
        """Take an autosaved file over, so that it lasts until the work is saved or discarded."""
        self._saved = self._work.file = None
        patiently(lambda: path.replace(self.autosave_path))
        self.autosave_path.touch()

    def _prepare_saving(self, target: SavedFile) -> tuple[Callable[..., SavedFile], Callable[[SavedFile], None]]:
        """Return the writing, which any thread may do, and what must follow it on the window's thread."""
        is_own = target == self._work.file
        self.finish_saving()
        self._before_save()
        state = self._work.state
        replacing = (is_own and self._work.file) or target

        def note(written: SavedFile) -> None:
            log.info("Saved %s", target.path)
            self._work.file = written
            self._saved_too_soon = Stage.FINAL in state.out_of_date
            self.mark_saved(state)

        return lambda *_: write_annotation(state, target.path, replacing=replacing), note

    def save(self, target: SavedFile, then: Callable[[], None]) -> None:
        """Save in the background. Only the contents that `target` has seen are replaced."""
        write, note = self._prepare_saving(target)

        def finish(written: SavedFile) -> None:
            note(written)
            then()
            self.save_newer_masks()

        self._runner.submit((self, "save"), "", write, finish)

    def save_newer_masks(self) -> None:
        """Save again once a cut has ended, since a save never waits for one."""
        is_due = self._saved_too_soon and Stage.FINAL not in self._work.state.out_of_date
        file = self._work.file
        if is_due and file and not (self.is_unsaved or self.is_lost or file.has_changed()):
            self._saved_too_soon = False
            self.save(file, lambda: None)

    def save_now(self, target: SavedFile) -> None:
        write, note = self._prepare_saving(target)
        note(write())

    def finish_saving(self) -> None:
        self._runner.finish((self, "save"))

    def autosave(self) -> None:
        """Start writing the autosaved copy, if it is behind and is not being written."""
        state = self._work.state
        if self._autosaver.is_writing or state.decisions == self._autosaved:
            return
        if not self.is_unsaved:
            self._drop_needless_autosave()
            return

        def note() -> None:
            self._autosaved = state.decisions
            self._drop_needless_autosave()

        self._autosaver.start(lambda: write_annotation(state, self.autosave_path, make_folder=True), note)

    def autosave_now(self) -> None:
        self.finish_saving()
        self._autosaver.finish()
        self._autosaved = None
        self.autosave()
        self._autosaver.finish()

    def _drop_needless_autosave(self) -> None:
        """Delete the autosaved copy if all is saved. One that is being written is dropped when that ends."""
        if self.is_unsaved or self._autosaver.is_writing:
            return
        self._autosaved = self._saved
        with contextlib.suppress(OSError):
            self.autosave_path.unlink()

    def discard(self) -> None:
        """Drop the unsaved work, as the user has chosen."""
        self._autosaver.finish()  # the window may be gone before it ends
        self.mark_saved(self._work.state)
