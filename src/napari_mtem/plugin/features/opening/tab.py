"""The Open tab: files, a folder's list, autosaved work and the batch."""

from functools import partial

from qtpy.QtWidgets import QTreeWidgetItem

from napari_mtem.io.stored.user_data import Recovery
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.opening.batch import start_batch
from napari_mtem.plugin.features.opening.folder_list import FolderList
from napari_mtem.plugin.features.photographs import matching
from napari_mtem.plugin.session.section import Section, row, show_items, text
from napari_mtem.plugin.session.workspace import Workspace


class Opening(Section):
    needs_fragment = False

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.add(
            self.button(
                "Open a file…",
                "An infrared picture, one band file (the others are found), a stack or a .mtem file.",
                partial(opening.choose_file, workspace),
            ),
            self.button(
                "Open a folder…",
                "One fragment, many, or the output of a batch.",
                partial(opening.choose_folder, workspace),
            ),
        )
        self.add(
            self.button("Sample", "A generated fragment to try things on.", partial(opening.open_sample, workspace)),
            self.button(
                "Selected layers",
                "Use bands that are already open as image layers.",
                partial(opening.open_selected_layers, workspace),
            ),
            self.button("Close", "Close the current fragment.", partial(opening.close_current, workspace)),
        )
        tooltip = "Lay an old plate or the verso under this fragment, or search many plates for it."
        show = partial(self.app.canvas.show_dock, matching.WIDGET)
        self.add(self.button("Other photographs of this fragment…", tooltip, show))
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
        self._steps = row(
            self.button("Previous", "Page Up", lambda: opening.step(workspace, -1)),
            self.button("Next", "Page Down", lambda: opening.step(workspace, 1)),
        )
        self.add(self._steps)
        self.locate = self.tick(
            "Find the fragment", "In full frames, leave out the colour bar, ruler and label.", lambda _: None
        )
        self.locate.value = True
        tooltip = "Segment every fragment under a folder, with the current settings."
        self.add(self.button("Batch…", tooltip, lambda: start_batch(workspace, self.locate.value)), self.locate)

    def _chosen_recovery(self) -> Recovery:
        return self.workspace.recoveries[self.recoveries.currentIndex()]

    def _open(self, item: QTreeWidgetItem) -> None:
        worklist, place = self.workspace.worklist, self.list.indexOfTopLevelItem(item)
        if worklist and place < len(worklist.entries):
            opening.open_entry(self.workspace, worklist.entries[place])
        elif worklist:
            path, reason = list(worklist.passed_over.items())[place - len(worklist.entries)]
            self.app.tell(f"{path.name} was passed over: {reason}.")

    def stop(self) -> None:
        self.list.stop()

    def show_workspace(self) -> None:
        titles = [recovery.title for recovery in self.workspace.recoveries]
        show_items(self.recoveries, titles, min(max(self.recoveries.currentIndex(), 0), len(titles) - 1))
        self._recovery_row.setVisible(bool(titles))

        entries = self.workspace.worklist.entries if self.workspace.worklist else []
        passed_over = self.workspace.worklist.passed_over if self.workspace.worklist else {}
        self.list.refresh()
        done = sum(entry.state == "done" for entry in entries)
        count = f"{done} of {len(entries)} done" + f"; {len(passed_over)} passed over (click one for why)" * bool(
            passed_over
        )
        self.count.setText(count if entries else "Open a folder to list its fragments here.")
        self._steps.setEnabled(bool(entries))
