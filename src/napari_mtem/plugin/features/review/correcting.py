"""The correcting tools: what a click or a brush does, and in which class."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES
from napari_mtem.core.editing.outline_tools import ink_near, rim
from napari_mtem.core.pipeline.clicks import Fix
from napari_mtem.core.pipeline.extension import Extension, extension_by
from napari_mtem.core.rendering.colours import CLASS_COLOURS
from napari_mtem.core.values.arrays import Array, Box, Mask, holds
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import LETTER_TOOLS, Session


def use_tool(session: Session, tool: str) -> None:
    session.app.tool = tool
    if tool in LETTER_TOOLS:
        session.set_view("letters")
    else:
        session.show_result()
    session.arm_tool()
    for name in ("hover", "ruler"):
        session.layers.mark(name, [])
    preview_click(session)


def use_class(session: Session, label: int) -> None:
    session.app.label = label
    use_tool(session, (session.tool or "") if session.uses_class else "fix")


def mark_material(session: Session, material: str) -> None:
    """Let brush strokes mark a material from now on, for spectra and calibration."""
    session.set_view("photograph")
    session.layers.arm(SAMPLES, "paint", MATERIALS.index(material) + 1)


def point(session: Session, positions: list[Any]) -> None:
    """Relabel the region at a click, or along a line that is drawn with Shift."""
    pixels = np.rint([session.layers.view.pixel_at(position) for position in positions])
    inside = pixels[((pixels >= 0) & (pixels < session.work.state.shape)).all(axis=1)]
    if session.tool == "fix" and len(inside) and session.layers.masks.is_shown("result"):
        session.work.fix(inside, session.app.label)


def extend_sheet(session: Session, points: Array) -> None:
    """Add the sheet inside a loop through (row, column) points, with its ink. What is sheet already stays as it is."""
    session.catch_up()
    work = session.work
    state, pipeline = work.shown, work.pipeline

    def add(extension: Extension) -> None:
        if not extension.labels.any():
            raise MtemError("No edge of a sheet was found inside that loop. Draw it closer, or use the polygon.")
        # The user may have painted there meanwhile.
        extension.labels[work.shown.labels(extension.box) != BACKGROUND] = BACKGROUND
        work.correct(extension.applied(work.corrections))

    def find(_: Job) -> Extension:
        return extension_by(pipeline, state.recipe, state.labels, points)

    session.app.runner.finish((work, "extend"))  # or this loop would cancel the last
    session.submit("extend", "Finding the edge", find, add)


def undo(session: Session) -> None:
    session.catch_up()
    _step(session, session.work.undo)


def redo(session: Session) -> None:
    _step(session, session.work.redo)


def _step(session: Session, go: Callable[[], None]) -> None:
    """Undo or redo. A change of the scale or the settings is told, since the masks may not show it."""
    before = session.work.state
    go()
    now = session.work.state
    if now.given_scale != before.given_scale:
        scale = f"{now.true_ppi:.0f} pixels an inch" if now.true_ppi else "unknown"
        session.app.tell(f"The scale is {scale} again.")
    elif now.decisions.settings != before.decisions.settings:
        session.app.tell("That step was a change of the settings.")


def preview_click(session: Session) -> None:
    """Outline what a click at the cursor would change."""
    pixel, label, state = session.layers.view.under_cursor(), session.app.label, session.work.state
    if session.tool != "fix" or pixel is None or state.fragment is None or session.computing.is_busy:
        return
    if not session.layers.masks.is_shown("result"):  # a click would do nothing
        return

    def show(fix: Fix) -> None:
        is_current = session.work.state is state and session.layers.view.under_cursor() == pixel
        if is_current and np.count_nonzero(fix.region) > 1:
            session.layers.mark("hover", [(marks.edges(fix.region, fix.box), CLASS_COLOURS[label])])

    work_out = session.work.fix_for([pixel], label)
    session.submit("hover", "", lambda _: work_out(), show)


def change_thickness(session: Session, thicker: bool, everywhere_in_view: bool = False) -> None:
    """Make the ink under the cursor, or all in view, a pixel thicker or thinner.

    Verified ink changes only if there is no other.
    """
    session.catch_up()
    state, pixel = session.work.shown, session.layers.view.under_cursor()
    box, where = in_view(session)
    labels = state.labels(box)
    if not everywhere_in_view:
        is_in_view = pixel is not None and holds(box, *pixel)
        where &= ink_near(labels, (pixel[0] - box[0].start, pixel[1] - box[1].start)) if pixel and is_in_view else False
    where &= rim(labels, thicker)
    if not where.any():
        session.app.tell("There is no ink in view." if everywhere_in_view else "Point at a stroke of ink first.")
        return
    unverified = where & ~state.verified(box)
    where = unverified if unverified.any() else where
    session.work.correct(session.work.corrections.labelled(box, where, INK if thicker else PARCHMENT))


def flip_picture(session: Session) -> None:
    shown = session.layers.flip_picture()
    session.app.tell(f"Showing the {shown} picture." if shown else "This fragment has one picture only.")


def flip_corrections(session: Session) -> None:
    """Show or hide the layer that marks every corrected pixel."""
    session.layers.masks.set_shown("edits", not session.layers.masks.is_shown("edits"))


def in_view(session: Session) -> tuple[Box, Mask]:
    view = session.layers.view
    if not view.is_flat:
        view.flatten()
        raise MtemError("Nothing was changed, because the view was not flat. It is now: look, and try again.")
    return view.pixels()


def clear_in_view(session: Session) -> None:
    session.catch_up()
    box, where = in_view(session)
    if (session.work.state.verified(box) & session.work.corrections.touched(box))[where].any():
        session.say_why_verified_stays()
    session.work.correct(session.work.corrections.cleared(box, where))


def clear_all(session: Session) -> None:
    work = session.work
    if dialogs.ask(session.app.canvas.window, f"Clear all corrections to {work.name}? You can undo this.", ["Clear"]):
        session.catch_up()
        work.correct(work.corrections.all_cleared())


def drop_imported(session: Session) -> None:
    session.work.correct(replace(session.work.corrections, imported=None))
