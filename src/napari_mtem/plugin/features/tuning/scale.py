"""Setting a picture's true scale on the Tune tab, by a known length on it or by a number."""

import math
from dataclasses import replace

from magicgui.widgets import Container

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import MM_AN_INCH, PLAUSIBLE_PPI, Scale
from napari_mtem.plugin.features.review.state import Review
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.number_box import ScaleBox
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.setting_controls import SettingsSection
from napari_mtem.plugin.session.tools import Tool
from napari_mtem.plugin.session.widgets import text
from napari_mtem.plugin.session.workspace import Workspace

_AGREEMENT = 0.03  # two readings of one ruler differ by less
_SHORTEST_LINE = 20  # pixels


def type_scale(session: Session, ppi: float | None) -> None:
    """Set the pixels an inch. None leaves the scale to the picture's own ruler or size."""
    session.catch_up()
    session.work.decide(replace(session.work.decisions.tuned(ppi=ppi), measured=None))


def set_scale_by_length(session: Session, pixels: float) -> bool:
    """Ask how long a line on the picture really is, and return whether that has set the scale."""
    app = session.app
    known = session.work.state.scale
    question = "This sets the scale of the whole picture.\nHow many millimetres of the ruler does your line cover?"
    if not (millimetres := dialogs.number(app.canvas.window, question)):
        return False
    ppi = pixels / millimetres * MM_AN_INCH
    if not PLAUSIBLE_PPI[0] <= ppi <= PLAUSIBLE_PPI[1]:
        raise MtemError(f"That would be {ppi:.1f} pixels an inch, which cannot be right. The scale was not changed.")
    if known and not math.isclose(ppi, known.ppi, rel_tol=_AGREEMENT):
        question = (
            f"The scale is {known.ppi:.0f} pixels an inch, from {known.origin}. By that, your line is "
            f"{pixels / known.ppi * MM_AN_INCH:.1f} mm long, not {millimetres:g} mm.\n\n"
            f"Change the scale to {ppi:.0f} pixels an inch? Every size in millimetres changes with it."
        )
        if not dialogs.ask(app.canvas.window, question, ["Change the scale"]):
            return False
    session.work.change(measured=Scale(round(ppi, 2), "measured"))
    app.tell(f"The scale is {ppi:.0f} pixels an inch. Check it by the scale bar; Undo takes it back.")
    return True


def _measure(session: Session, points: Array) -> None:
    pixels = math.dist(points[0], points[-1])
    if pixels < _SHORTEST_LINE:
        raise MtemError(f"That line is too short to set the scale by. {SET_SCALE.hint}")
    session.put_tool_away()
    session.app.tell(None)
    if set_scale_by_length(session, pixels):
        Review.of(session).end()  # the scale bar shows only outside a review


SET_SCALE = Tool(
    "Set scale…",
    "Drag along the picture's ruler, and type that length. This changes every size in millimetres.",
    hint="To set the scale, drag along the picture's ruler, from one mark to another far from it.",
    draws_a_line=True,
    is_passing=True,
    on_point=_measure,
)


class ScaleField(SettingsSection):
    def __init__(self, workspace: Workspace, form: Container) -> None:
        super().__init__(workspace, form)
        self.ppi = ScaleBox(self.refuse)
        control = self.control("ppi", lambda ppi: type_scale(workspace.session, ppi or None), self.ppi)
        self.origin = text()
        self.native.layout().setSpacing(0)
        self.add(text(control.label, wrap=False), control, self.button_for(SET_SCALE))
        self.add(self.origin)

    def show_session(self, session: Session) -> None:
        known = session.work.state.scale
        self.ppi.show_value(known.ppi if known else 0)
        self.origin.setText(f"From {known.origin}" if known else "No size is given in millimetres")
