"""Which fragment is open, and which view of it."""

from napari_mtem.core.values.segmentation import THRESHOLD_LAYERS
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.section import Choice, Section, show_items


class Header(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.fragments = self.combo("The open fragments.", self._switch)
        self.views = Choice(
            {
                "result": ("Result", "Just the final ink and parchment (T)."),
                "outline": ("Outline", "The result as thin lines, at the best contrast for what is in view (O)."),
                "thresholds": (
                    "Thresholds",
                    "M_P, M_I and M_C, from which the result is made (T).\nSelect one layer to see it alone.",
                ),
                "photograph": (
                    "Photograph",
                    "No overlay. Hold Q for a glance; I flips between infrared, blue and colour.",
                ),
            },
            self.action(lambda view: workspace.session.set_view(view)),
        )
        self.add(self.fragments)
        self.add(self.views)

    def _switch(self, index: int) -> None:
        self.workspace.activate(self.workspace.sessions[index])
        self.workspace.session.arm_tool()

    def show_workspace(self) -> None:
        sessions, current = self.workspace.sessions, self.workspace.current
        names = [session.work.name + " (not saved)" * session.store.is_unsaved for session in sessions]
        show_items(self.fragments, names or ["No fragment is open"], sessions.index(current) if current else 0)
        self.views.show_value(current and ("thresholds" if current.view in THRESHOLD_LAYERS else current.view))
