"""The part of the Review tab that holds the class and the tool."""

from functools import partial

from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT
from napari_mtem.plugin.features.review import comparing, correcting, faint_ink, reviewing
from napari_mtem.plugin.session.section import Choice, Section, text
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.workspace import Workspace

_HINTS = {
    "look": "To mend a place, choose its right class, and click on it. Hold Q to see the photograph alone.",
    "fix": "Click on a wrong place, or Shift-drag along it. Hovering shows what will change.",
    "brush": "Paint. [ and ] change the size; hold Space to move the view.",
    "snap": "Paint roughly: ink takes only the dark side of an edge, and parchment the bright.",
    "polygon": "Click the corners; double-click to finish.",
    "extend": "Drag a loop around a missed part of the sheet. Its edge is found, and its ink is read.",
    "unsure": "Paint over what nobody can decide. It keeps its class, but does not teach or count in scores.",
    "revert": "Brush over your corrections, or over unsure places, to forget them.",
    None: "napari's own tools are in use. Edits to any mask layer are remembered.",
}

_change_all_ink = partial(correcting.change_thickness, everywhere_in_view=True)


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
                "look": ("Look", "A click changes nothing, and a drag moves the view."),
                "fix": ("Click (C)", "One click relabels the whole wrong region, up to its edges."),
                "brush": ("Brush (W)", "Paint the class by hand."),
                "snap": ("Snap", "A brush that stops at the stroke's edge (Shift+W)."),
                "polygon": ("Polygon", "Fill an outline with the class."),
                "extend": ("Add sheet", "A rough loop around parchment that was missed (Shift+A)."),
                "unsure": ("Unsure (U)", "A brush for what nobody can decide."),
                "revert": ("Revert", "A brush that forgets corrections."),
            },
            self.action(self.on_session(correcting.use_tool)),
            in_a_row=4,
        )
        self.hint = text()
        self.hint.setMinimumHeight(32)
        self.undo = self.button("Undo", "Ctrl+Z", self.on_session(reviewing.undo))
        self.redo = self.button("Redo", "Ctrl+Shift+Z", self.on_session(correcting.redo))
        compare = self.button(
            "Compare with…", "A colleague's saved work, or ground truth.", self.on_session(comparing.choose_other)
        )
        more = self.menu_button(
            "More…",
            {"What counts as ink, and my name…": lambda _: setattr(self.app, "is_introducing", True)},
            {
                "Thinner ink in view (Shift+J)": partial(_change_all_ink, thicker=False),
                "Thicker ink in view (Shift+K)": partial(_change_all_ink, thicker=True),
            },
            {
                "Show or hide my corrections": correcting.flip_corrections,
                "Unverify what is in view": reviewing.take_back_in_view,
                "Clear the corrections in view": correcting.clear_in_view,
                "Clear all corrections…": correcting.clear_all,
            },
            {
                "Faint ink in false colour": faint_ink.show_false_colour,
                "Faint ink in false colour of other bands…": partial(faint_ink.show_false_colour, ask=True),
                "Faint ink in principal components": faint_ink.show_components,
                "Faint ink that is like the marked ink": faint_ink.show_ink_projection,
            },
        )
        self._for_many_bands = [each for each in more.menu().actions() if each.text().startswith("Faint ink")]
        for widget in (self.classes, self.tools, self.hint):
            self.add(widget)
        self.add(self.undo, self.redo, compare, more)

    def show_session(self, session: Session) -> None:
        work = session.work
        self.classes.show_value(self.app.label)
        self.tools.show_value(session.tool)
        self.hint.setText(_HINTS.get(session.tool, "Escape puts this tool away."))
        self.undo.enabled, self.redo.enabled = bool(work.history.past), bool(work.history.future)
        for action in self._for_many_bands:
            action.setVisible(work.fragment is not None and len(work.fragment.bands) > 1)
