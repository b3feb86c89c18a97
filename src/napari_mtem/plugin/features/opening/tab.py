"""The Open tab: files, a folder's list, autosaved work and the batch."""

from qtpy.QtWidgets import QTreeWidgetItem

from napari_mtem.io.stored.user_data import Recovery
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.opening.batch import start_batch
from napari_mtem.plugin.features.opening.folder_list import FolderList
from napari_mtem.plugin.features.review import reviewing
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.widgets import row, show_items, text
from napari_mtem.plugin.session.workspace import Workspace


class Opening(Section):
    needs_fragment = False

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add(*self.buttons("opening"))
        self.recoveries = self.combo("Work that was autosaved and never saved.", lambda _: None)
        self._recovery_row = row(
            self.recoveries,
            row(
                self.button("Recover", "Open it.", lambda: opening.recover(workspace, self._chosen_recovery())),
                self.button(
                    "Delete", "Throw it away.", lambda: opening.delete_recovery(workspace, self._chosen_recovery())
                ),
            ),
        )
        self.add(self._recovery_row)

        self.heading("Fragments in the folder")
        self.count = text()
        self.list = FolderList(workspace)
        self.list.itemClicked.connect(self.action(lambda item, _=0: self._open(item)))
        self.add(self.count)
        self.native.layout().addWidget(self.list, 100)
        self._steps = row(*(self.button_for(each, shows_key=False) for each in self.app.actions_in("stepping")))
        self.done = self.button_for(reviewing.DONE)
        self._finishing = row(self.done, *self.buttons("finishing"))
        self.add(self._steps)
        self.add(self._finishing)
        self.locate = self.tick(
            "Find the fragment", "In full frames, leave out the colour bar, ruler and label.", lambda _: None
        )
        self.locate.value = True
        tooltip = "Segment every fragment under a folder, with the current settings."
        self.add(self.button("Batch…", tooltip, lambda: start_batch(workspace, self.locate.value)), self.locate)

    def _chosen_recovery(self) -> Recovery:
        return self.workspace.recoveries[self.recoveries.currentIndex()]

    def _open(self, item: QTreeWidgetItem) -> None:
        worklist = self.workspace.worklist
        place = self.list.indexOfTopLevelItem(item)
        if worklist and place < len(worklist.entries):
            opening.open_entry(self.workspace, worklist.entries[place])
        elif worklist:
            path, reason = list(worklist.passed_over.items())[place - len(worklist.entries)]
            self.app.tell(f"{path.name} was passed over: {reason}.")

    def stop(self) -> None:
        self.list.stop()

    def show_workspace(self) -> None:
        """Show the autosaved work and the folder's list."""
        titles = [recovery.title for recovery in self.workspace.recoveries]
        show_items(self.recoveries, titles, min(max(self.recoveries.currentIndex(), 0), len(titles) - 1))
        self._recovery_row.setVisible(bool(titles))

        entries = self.workspace.worklist.entries if self.workspace.worklist else []
        passed_over = self.workspace.worklist.passed_over if self.workspace.worklist else {}
        self.list.refresh()
        done = sum(entry.state == "done" for entry in entries)
        count = f"{done} of {len(entries)} done"
        if passed_over:
            count += f"; {len(passed_over)} passed over (click one for why)"
        self.count.setText(count if entries else "Open a folder to list its fragments here.")
        self._steps.setVisible(bool(entries))
        self._finishing.setVisible(self.workspace.current is not None)
