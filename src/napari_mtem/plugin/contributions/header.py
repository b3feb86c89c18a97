"""Which fragment is open, which view of it is shown, and the way to the help."""

from functools import partial

from napari_mtem.core.values.segmentation import THRESHOLD_LAYERS
from napari_mtem.plugin.contributions.help import Help
from napari_mtem.plugin.features.letters import turning
from napari_mtem.plugin.session.section import Choice, Section, row, show_items
from napari_mtem.plugin.session.workspace import Workspace


class Header(Section):
    needs_fragment = False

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
        self.help: Help | None = None
        self.turn = self.menu_button(
            "Rotate",
            {
                "Upright, by the writing in view": turning.turn_upright,
                "Level along a line that I drag": turning.begin_levelling,
            },
            {
                "A quarter to the right": partial(turning.turn_by, degrees=90),
                "A quarter to the left": partial(turning.turn_by, degrees=-90),
                "Upside down": partial(turning.turn_by, degrees=180),
            },
            {"As photographed": partial(turning.turn_to, degrees=0)},
        )
        help_button = self.button("Help", "The keys, the first steps and the words.", self._show_help)
        first = row(self.fragments, self.turn, help_button)
        self.add(first)
        first.layout().setStretch(0, 6)
        self.add(self.views)

    def _show_help(self) -> None:
        self.help = self.help or Help(self.native)
        self.help.show()
        self.help.raise_()

    def _switch(self, index: int) -> None:
        self.workspace.activate(self.workspace.sessions[index])
        self.workspace.session.arm_tool()

    def show_workspace(self) -> None:
        sessions, current = self.workspace.sessions, self.workspace.current
        for widget in (self.fragments, self.turn, self.views):
            widget.setEnabled(current is not None)
        names = [session.work.name + " (not saved)" * session.store.is_unsaved for session in sessions]
        show_items(self.fragments, names or ["No fragment is open"], sessions.index(current) if current else 0)
        self.views.show_value(current and ("thresholds" if current.view in THRESHOLD_LAYERS else current.view))
