"""The Correct tab."""

from functools import partial

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT
from napari_mtem.plugin.actions import comparing, correcting, faint_ink, reviewing, teaching
from napari_mtem.plugin.state.session import Session
from napari_mtem.plugin.state.workspace import Workspace
from napari_mtem.plugin.widgets.comparing import Agreements, Deciding
from napari_mtem.plugin.widgets.section import Choice, Section, text

_HINTS = {
    "look": "Choose a class, then click on a place that is wrong.",
    "fix": "Click on a wrong place, or Shift-drag along it. Hovering shows what will change.",
    "brush": "Paint. [ and ] change the size; hold Space to move the view.",
    "snap": "Paint roughly: ink takes only the dark side of an edge, and parchment the bright.",
    "polygon": "Click the corners; double-click to finish.",
    "extend": "Drag a loop around a missed part of the sheet. Its edge is found, and its ink is read.",
    "unsure": "Paint over what nobody can decide. It keeps its class, but does not teach or count in scores.",
    "revert": "Brush over your corrections, or over unsure places, to forget them.",
    None: "napari's own tools are in use. Edits to any mask layer are remembered.",
}


def _what_teaches(work: Work) -> str:
    recipe = work.state.recipe
    if not work.method.learns:
        return "Only the adaptive method learns."
    if not recipe.source.is_network:
        return "A model of an earlier release reads this picture, in the network's place."
    if not recipe.can_learn or work.fragment is None:
        return ""
    own, in_effect = work.state.own_adjustment, work.state.adjustment
    others = len(in_effect.looks) - bool(own) if in_effect else 0
    told = [f"It goes on from what {others} like picture{'s' * (others > 1)} taught."] * (others > 0)
    if recipe.corrections.taught:
        told.append("The rest follows your marks." if own else "It waits until your marks predict each other.")
    return " ".join(told)


class Correcting(Section):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.classes = Choice(
            {
                INK: ("Ink (A)", "Ink is part of the parchment too."),
                PARCHMENT: ("Parchment (S)", "Bare parchment, with no ink."),
                BACKGROUND: ("Background (D)", "Stone, tissue and holes."),
            },
            self.action(self.on_session(correcting.use_class)),
        )
        self.tools = Choice(
            {
                "fix": ("Click (C)", "One click relabels the whole wrong region, up to its edges."),
                "brush": ("Brush (W)", "Paint the class by hand."),
                "snap": ("Snap", "A brush that stops at the stroke's edge (Shift+W)."),
                "polygon": ("Polygon", "Fill an outline with the class."),
                "extend": ("Add sheet (E)", "A rough loop around parchment that was missed. Ink stays as it is."),
                "unsure": ("Unsure (U)", "A brush for what nobody can decide."),
                "revert": ("Revert", "A brush that forgets corrections."),
            },
            self.action(self._toggle_tool),
        )
        self.hint = text()
        self.hint.setMinimumHeight(36)
        for widget in (text("This is…", bold=True), self.classes, self.tools, self.hint):
            self.add(widget)
        tooltip = "All the ink in view, by one pixel (Shift+{0}).\n{0} alone changes the stroke under the cursor."
        self.add(
            self.button("Thinner (J)", tooltip.format("J"), self.on_session(correcting.change_thickness, False, True)),
            self.button("Thicker (K)", tooltip.format("K"), self.on_session(correcting.change_thickness, True, True)),
        )
        self.undo = self.button("Undo", "Ctrl+Z", self.on_session(reviewing.undo))
        self.redo = self.button("Redo", "Ctrl+Shift+Z", self.on_session(correcting.redo))
        self.add(self.undo, self.redo)
        self.faint_ink = self.menu_button(
            "See faint ink…",
            {
                "False colour": faint_ink.show_false_colour,
                "False colour of other bands…": partial(faint_ink.show_false_colour, ask=True),
                "Principal components": faint_ink.show_components,
                "What is like the marked ink": faint_ink.show_ink_projection,
            },
        )
        self.add(text("Hold Q to see the photograph alone."), self.faint_ink)

        self.heading("Your corrections")
        tooltip = "What is not verified follows each correction.\nOff, the rest is as the network reads it."
        self.learning = self.tick("Learn from them", tooltip, self.on_session(teaching.set_learning))
        self.model = self.menu_button(
            "Model…",
            {"Save what was learned…": teaching.store_model, "Load a model…": teaching.choose_model},
            {"Forget what other pictures taught": teaching.forget_other_pictures},
        )
        self.taught = text()
        self.add(self.learning, self.model)
        self.add(self.taught)
        self.edits = self.layer_tick("edits", "Show", "Mark every pixel that you have corrected.")
        self.add(
            self.edits,
            self.button(
                "Clear in view",
                "Forget the corrections in the part on screen.",
                self.on_session(correcting.clear_in_view),
            ),
            self.button("Clear all…", "Forget every correction.", self.on_session(correcting.clear_all)),
        )
        self.add(self.button("Compare with…", "A colleague's work, or masks.", self.on_session(comparing.choose_other)))
        self.deciding, self.scores = Deciding(workspace), Agreements(workspace)
        self.add(self.deciding)
        self.add(self.scores)

    def _toggle_tool(self, tool: str) -> None:
        session = self.workspace.session
        correcting.use_tool(session, "look" if tool == session.tool else tool)

    def show_workspace(self) -> None:
        self.deciding.refresh()
        self.scores.refresh()

    def show_session(self, session: Session) -> None:
        self.classes.show_value(self.desk.label if session.uses_class else None)
        self.tools.show_value(session.tool)
        self.hint.setText(_HINTS.get(session.tool, _HINTS["look"]))
        self.undo.enabled, self.redo.enabled = (
            bool(session.work.history.past),
            bool(session.work.history.future),
        )
        self.edits.value = session.layers.masks.is_shown("edits")
        work = session.work
        self.learning.enabled = work.method.learns
        self.learning.value = work.method.learns and work.state.recipe.is_learning
        self.taught.setText(_what_teaches(work))
        self.taught.setVisible(bool(self.taught.text()))
        self.faint_ink.setVisible(work.fragment is not None and len(work.fragment.bands) > 1)
