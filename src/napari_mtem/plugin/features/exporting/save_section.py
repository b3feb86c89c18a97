"""The Save tab."""

from napari_mtem.plugin.features.exporting.tab import Exporting
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.features.review import importing, reviewing
from napari_mtem.plugin.session import saving
from napari_mtem.plugin.session.section import Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace


class Saving(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.state = text()
        self.add(self.state)
        self.save = self.button(
            "Save (Shift+S)", "Settings, corrections and masks, in one .mtem file.", self.on_session(saving.save)
        )
        tooltip = "Correct existing masks in place of the method's."
        start = self.button("Import masks…", tooltip, self.on_session(importing.import_start))
        self.add(self.save, self.button("Save as…", "Choose where.", self.on_session(saving.save, True)), start)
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
        self.exporting = Exporting(workspace)
        self.add(self.exporting)

    def stop(self) -> None:
        self.exporting.stop()

    def show_workspace(self) -> None:
        self.exporting.refresh()

    def show_session(self, session: Session) -> None:
        store = session.store
        if store.is_unsaved:
            self.state.setText("There are unsaved changes. A copy is autosaved every few seconds.")
        else:
            self.state.setText(f"Saved as {store.path.name}." if store.path else "Nothing has been changed yet.")
        self.done.value = session.work.decisions.done
