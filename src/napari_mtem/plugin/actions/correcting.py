"""The correcting tools: what a click does, in which class, and where to look next."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES
from napari_mtem.core.editing.doubt import Doubts
from napari_mtem.core.pipeline.doubts import doubts_about
from napari_mtem.core.values.arrays import Box, Mask
from napari_mtem.core.values.errors import MtemError
from napari_mtem.plugin.actions import dialogs
from napari_mtem.plugin.state.session import Session

_VISITED_RADIUS = 40
_CLOSE_UP_ZOOM = 2.5


def use_tool(session: Session, tool: str) -> None:
    session.desk.tool = tool
    session.set_view("result")
    session.arm_tool()


def use_class(session: Session, label: int) -> None:
    session.desk.label = label
    use_tool(session, "fix" if session.tool in (None, "look", "revert") else session.tool or "fix")


def mark_material(session: Session, material: str) -> None:
    """Brush strokes now mark a material, for spectra and calibration."""
    session.set_view("photograph")
    session.layers.arm(SAMPLES, "paint", MATERIALS.index(material) + 1)


def point(session: Session, positions: list[Any]) -> None:
    """A click, or a line drawn with Shift."""
    pixels = np.rint([session.layers.view.pixel_at(position) for position in positions])
    inside = pixels[((pixels >= 0) & (pixels < session.work.state.shape)).all(axis=1)]
    if session.tool == "fix" and len(inside) and session.layers.masks.is_shown("result"):
        session.work.fix(inside, session.desk.label)


def undo(session: Session) -> None:
    session.catch_up()
    session.work.undo()


def redo(session: Session) -> None:
    session.work.redo()


def next_doubt(session: Session) -> None:
    pipeline, state = session.work.pipeline, session.work.state

    def go(doubts: Doubts) -> None:
        fresh = [p for p in doubts.places if all(math.dist(p, v) > _VISITED_RADIUS for v in session.visited)]
        if not fresh:
            session.visited = []
            session.desk.tell("You have seen every doubtful place. Ask again to start over.")
        elif session.layers.is_on_show:
            session.visited.append(fresh[0])
            view = session.layers.view
            view.look_at(fresh[0], max(view.zoom, _CLOSE_UP_ZOOM))
            session.layers.masks.circle(fresh[0], 2 * _VISITED_RADIUS)
            session.desk.tell(f"Look inside the ring. Doubtful places left: {len(fresh) - 1}.")

    session.submit(
        "doubt",
        "Looking for doubts",
        lambda job: doubts_about(pipeline, state.recipe, state.mask("S_I"), state.mask("S_P"), job),
        go,
    )


def in_view(session: Session) -> tuple[Box, Mask]:
    view = session.layers.view
    if not view.is_flat:
        view.flatten()
        raise MtemError("Nothing was changed, because the view was not flat. It is now: look, and try again.")
    return view.pixels()


def clear_in_view(session: Session) -> None:
    session.catch_up()
    session.work.correct(session.work.corrections.cleared(*in_view(session)))


def clear_all(session: Session) -> None:
    work = session.work
    if dialogs.ask(session.desk.canvas.window, f"Clear all corrections to {work.name}? You can undo this.", ["Clear"]):
        session.catch_up()
        work.correct(work.corrections.all_cleared())


def drop_imported(session: Session) -> None:
    session.work.correct(replace(session.work.corrections, imported=None))
