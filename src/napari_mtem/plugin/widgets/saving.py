"""The Save tab."""

from napari_mtem.io.exports.formats import FORMATS
from napari_mtem.plugin.actions import exchanging, opening, reviewing, saving
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.section import Section, text


class Saving(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.state = text()
        self.add(self.state)
        self.save = self.button(
            "Save (Shift+S)", "Settings, corrections and masks, in one .mtem file.", self.on_session(saving.save)
        )
        self.add(self.save, self.button("Save as…", "Choose where.", self.on_session(saving.save, True)))
        self.done = self.tick(
            "Done", "Verify everything, and mark this fragment as finished.", self.on_session(reviewing.mark_done)
        )
        self.finish = self.button(
            "Done, save, next",
            "Mark it done, save it and open the folder's next.",
            lambda: opening.finish_and_go_on(workspace),
        )
        self.add(self.done, self.finish)

        self.heading("Export")
        titles = [*(entry.title for entry in FORMATS.values()), "All of these"]
        self.format = self.combo("What to write.", lambda _: None, titles)
        self.export = self.button("Export…", "Choose a folder to write to.", self._export)
        self.add(self.format)
        tooltip = "The masks and bands of all the folder's saved work, in QSD's layout, with a table."
        self.add(self.export, self.button("Folder as data set…", tooltip, lambda: exchanging.export_dataset(workspace)))

        self.heading("Import masks")
        tooltip = "Correct existing masks in place of the method's."
        self.add(self.button("As a start…", tooltip, self.on_session(exchanging.import_start)))

    def _export(self) -> None:
        names, index = list(FORMATS), self.format.currentIndex()
        exchanging.export_masks(self.workspace.session, names[index : index + 1] or names)

    def show_session(self, session: Session) -> None:
        store = session.store
        if store.is_unsaved:
            self.state.setText("There are unsaved changes. A copy is autosaved every few seconds.")
        else:
            self.state.setText(f"Saved as {store.path.name}." if store.path else "Nothing has been changed yet.")
        self.done.value = session.work.state.done
