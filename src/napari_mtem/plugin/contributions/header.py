"""What is above every tab: which fragment is open, saving and undoing, the view, and the way to the help."""

from napari_mtem.core.values.segmentation import THRESHOLD_LAYERS
from napari_mtem.plugin.contributions.help import Help
from napari_mtem.plugin.features.exporting.feature import SAVE
from napari_mtem.plugin.features.review.reviewing import REDO, UNDO
from napari_mtem.plugin.session.section import Section
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.widgets import Choice, row, show_items
from napari_mtem.plugin.session.workspace import Workspace

_VIEWS = {
    "result": ("Result", "Just the final ink and parchment (T)."),
    "outline": ("Outline", "The result as thin lines, at the best contrast for what is in view (O)."),
    "thresholds": (
        "Thresholds",
        "M_P, M_I and M_C, from which the result is made (T).\nSelect one layer to see it alone.",
    ),
    "photograph": ("Photograph", "No overlay. Hold Q for a glance; I flips between infrared, blue and colour."),
}


def _title_of(session: Session) -> str:
    return f"{session.work.name} (not saved)" if session.store.is_unsaved else session.work.name


class PanelHeader(Section):
    needs_fragment = False

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.fragments = self.combo("The open fragments.", self._switch)
        self.views = Choice(_VIEWS, self.action(self._choose_view))
        self.save = self.button_for(SAVE)
        self.undo = self.button_for(UNDO)
        self.redo = self.button_for(REDO)
        self.help: Help | None = None
        help_button = self.button("Help", "The keys, the first steps and the words.", self._show_help)
        self.add(self.fragments)
        self.add(row(self.menu("File"), self.save, self.undo, self.redo, self.menu("Rotate"), help_button))
        self.add(self.views)

    def _show_help(self) -> None:
        self.help = self.help or Help(self.native, self.app.actions)
        self.help.show()
        self.help.raise_()

    def _switch(self, index: int) -> None:
        self.workspace.activate(self.workspace.sessions[index])
        self.workspace.session.arm_tool()

    def _choose_view(self, view: str) -> None:
        """Show a view. While a tool with a view of its own is in hand, that stands for the result."""
        if view == "result" and self.app.tool.view:
            view = self.app.tool.view
        self.workspace.session.set_view(view)

    def show_workspace(self) -> None:
        sessions = self.workspace.sessions
        current = self.workspace.current
        for widget in (self.fragments, self.views):
            widget.setEnabled(current is not None)
        titles = [_title_of(session) for session in sessions]
        show_items(self.fragments, titles or ["No fragment is open"], sessions.index(current) if current else 0)
        self.views.buttons["result"].setText((self.app.tool.view or "result").capitalize())
        view = current and current.view
        if view in THRESHOLD_LAYERS:
            view = "thresholds"
        self.views.show_value("result" if view and view == self.app.tool.view else view)

    def show_session(self, session: Session) -> None:
        self.undo.setEnabled(bool(session.work.history.past))
        self.redo.setEnabled(bool(session.work.history.future))
