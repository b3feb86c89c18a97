"""The correcting tools: what a click or a brush does, and in which class."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES, UNSURE
from napari_mtem.core.editing.outline_tools import ink_near, rim
from napari_mtem.core.pipeline.clicks import Fix
from napari_mtem.core.pipeline.extension import Extension, extension_by
from napari_mtem.core.rendering.colours import CLASS_COLOURS, YELLOW
from napari_mtem.core.values.arrays import Array, Box, Mask, holds
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session import dialogs
from napari_mtem.plugin.session.session import Session
from napari_mtem.plugin.session.tools import Command, Tool


def use_class(session: Session, label: int) -> None:
    session.app.label = label
    tool = session.tool
    session.take(tool if tool and tool.uses_class else CLICK)


def mark_material(session: Session, material: str) -> None:
    """Let brush strokes mark a material from now on, for spectra and calibration."""
    session.set_view("photograph")
    session.layers.arm(SAMPLES, "paint", MATERIALS.index(material) + 1)


def relabel(session: Session, points: Array) -> None:
    """Relabel the region at a click, or along a line that is drawn with Shift."""
    pixels = np.rint(points)
    inside = pixels[((pixels >= 0) & (pixels < session.work.state.shape)).all(axis=1)]
    if len(inside) and session.layers.masks.is_shown("result"):
        session.work.fix(inside, session.app.label)


def _show_loop(session: Session, points: Array) -> None:
    session.layers.mark("hover", marks.edged(marks.loop(points), YELLOW, session.layers.view.zoom))


def extend_sheet(session: Session, points: Array) -> None:
    """Add the sheet inside a loop through (row, column) points, with its ink. What is sheet already stays as it is."""
    session.catch_up()
    work = session.work
    state = work.shown
    pipeline = work.pipeline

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
    pixel = session.layers.view.under_cursor()
    label = session.app.label
    state = session.work.state
    if pixel is None or state.fragment is None or session.computing.is_busy:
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
    state = session.work.shown
    pixel = session.layers.view.under_cursor()
    box, where = in_view(session)
    labels = state.labels(box)
    if not everywhere_in_view:
        if pixel is not None and holds(box, *pixel):
            where &= ink_near(labels, (pixel[0] - box[0].start, pixel[1] - box[1].start))
        else:
            where[:] = False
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


CLICK = Tool(
    "Click",
    "One click relabels the whole wrong region, up to its edges. Drag with Shift to follow a stroke.",
    hint="Click on a wrong place, or Shift-drag along it. Hovering shows what will change.",
    key="C",
    place="correcting",
    uses_class=True,
    is_kept=True,
    on_hover=preview_click,
    on_point=relabel,
)
BRUSH = Tool(
    "Brush",
    "Paint the class by hand. [ and ] change the size, and Space moves the view.",
    hint="Paint. [ and ] change the size; hold Space to move the view.",
    key="W",
    place="correcting",
    mode="paint",
    uses_class=True,
)
TOOLS = (
    CLICK,
    BRUSH,
    Tool(
        "Snap",
        "A brush that stops at the stroke's edge.",
        hint="Paint roughly: ink takes only the dark side of an edge, and parchment the bright.",
        key="Shift+W",
        place="Other tools",
        mode="paint",
        uses_class=True,
        is_snapping=True,
    ),
    Tool(
        "Polygon",
        "Fill an outline with the class.",
        hint="Click the corners; double-click to finish.",
        place="Other tools",
        mode="polygon",
        uses_class=True,
    ),
    Tool(
        "Add sheet",
        "Draw a rough loop around parchment that was missed.",
        hint="Drag a loop around a missed part of the sheet. Its edge is found, and its ink is read.",
        key="Shift+A",
        place="Other tools",
        draws_a_line=True,
        on_drag=_show_loop,
        on_point=extend_sheet,
    ),
    Tool(
        "Unsure",
        "A brush for what nobody can decide.",
        hint="Paint over what nobody can decide. It keeps its class, but does not teach or count in scores.",
        key="U",
        place="Other tools",
        layer=UNSURE,
        mode="paint",
    ),
    Tool(
        "Revert",
        "A brush that forgets corrections.",
        hint="Brush over your corrections, or over unsure places, to forget them.",
        place="Other tools",
        layer="edits",
        mode="erase",
    ),
)


def _class_command(title: str, label: int, key: str, about: str) -> Command:
    def is_chosen(session: Session) -> bool:
        return session.app.label == label

    return Command(title, partial(use_class, label=label), about=about, key=key, place="classes", is_checked=is_chosen)


def _shows_corrections(session: Session) -> bool:
    return session.layers.masks.is_shown("edits")


_change_all_ink = partial(change_thickness, everywhere_in_view=True)
COMMANDS = (
    _class_command("Ink", INK, "A", "Choose this class. Ink is part of the parchment too."),
    _class_command("Parchment", PARCHMENT, "S", "Choose this class, for bare parchment."),
    _class_command("Background", BACKGROUND, "D", "Choose this class, for stone, tissue and holes."),
    Command("Thinner stroke under the cursor", partial(change_thickness, thicker=False), key="J"),
    Command("Thicker stroke under the cursor", partial(change_thickness, thicker=True), key="K"),
    Command("Thinner ink in view", partial(_change_all_ink, thicker=False), key="Shift+J", place="Corrections"),
    Command("Thicker ink in view", partial(_change_all_ink, thicker=True), key="Shift+K", place="Corrections"),
    Command(
        "Show my corrections", flip_corrections, place="Corrections", starts_group=True, is_checked=_shows_corrections
    ),
    Command("Clear the corrections in view", clear_in_view, place="Corrections"),
    Command("Clear all corrections…", clear_all, place="Corrections"),
    Command("Flip between infrared, blue and colour", flip_picture, key="I"),
)
