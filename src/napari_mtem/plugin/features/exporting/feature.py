"""The ruler, and the commands that save and export."""

import math
from functools import partial
from typing import Any

from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.features.exporting import exchanging
from napari_mtem.plugin.features.tuning.scale import SET_SCALE
from napari_mtem.plugin.session import saving
from napari_mtem.plugin.session.app_state import Offer
from napari_mtem.plugin.session.feature import Feature
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command, Tool


def _show_length(session: Session, points: Array) -> None:
    """Say how long a line is, and leave it on the picture."""
    ends = points[[0, -1]]
    pixels = math.dist(*ends)
    ppi = session.work.state.true_ppi
    session.layers.mark("ruler", marks.edged(ends[None], YELLOW, session.layers.view.zoom))
    if ppi:
        session.app.tell(f"The line is {pixels / ppi * MM_AN_INCH:.2f} mm long.")
    else:
        offer = Offer("Set the scale", partial(session.take, SET_SCALE))
        session.app.tell(
            f"The line is {pixels:.0f} pixels long. The scale is not known.", session.topic("ruler"), offer
        )


RULER = Tool(
    "Ruler",
    "Drag on the picture to measure a length.",
    hint="Drag from one point to another to see how far apart they are. Escape ends this.",
    draws_a_line=True,
    is_passing=True,
    on_drag=_show_length,
    on_point=_show_length,
)
SAVE = Command("Save", saving.save, about="All your work, in one .mtem file.", key="Shift+S", needs_panel=False)


def _export(title: str, format_: str, place: str, **options: Any) -> Command:
    return Command(title, partial(exchanging.export_masks, formats=[format_]), place=place, **options)


def _has_pieces(session: Session) -> bool:
    return bool(session.pieces)


FEATURE = Feature(
    actions=(
        SAVE,
        Command("Save as…", partial(saving.save, choose=True), place="File"),
        RULER,
        _export("Export them as cut-outs…", "pieces", "Pieces", applies=_has_pieces, starts_group=True),
        _export("Export them as layers…", "layers", "Pieces", applies=_has_pieces),
    )
)
