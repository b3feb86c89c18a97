"""Offering autosaved work that was never saved."""

import time
from typing import TYPE_CHECKING

from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.io.stored.user_data import Recovery, recoveries
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.canvas.band_layers import annotation_layers

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace


def title_of(recovery: Recovery) -> str:
    return f"{recovery.name} ({time.strftime('%d %b, %H:%M', time.localtime(recovery.time))})"


class Recoveries:
    def __init__(self, workspace: "Workspace") -> None:
        self._workspace = workspace
        self.offered: list[Recovery] = []
        self.look()

    def look(self) -> None:
        in_use = {session.store.autosave_path for session in self._workspace.sessions}
        self.offered = [recovery for recovery in recoveries() if recovery.path not in in_use]

    def recover(self, recovery: Recovery) -> None:
        work, opener = Work.load(recovery.path), self._workspace.opener
        if opener.make_room():
            session = self._workspace.add(work, opener.add_layers(annotation_layers(work))[0])
            session.store.mark_recovered(recovery.path)
            if work.fragment and work.fragment.folder:
                session.entry = Entry.at(work.fragment.folder, work.name)
            session.run()
            self.look()

    def delete(self, recovery: Recovery) -> None:
        if dialogs.ask(self._workspace.window, f"Delete the autosaved work on {recovery.name} for good?", ["Delete"]):
            recovery.path.unlink(missing_ok=True)
            self.look()
