"""The Labels layers of a fragment: what each shows, how it looks, and what painting on it means."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from napari_mtem.annotation.stage_changes import GIVEN_AND_MADE, KEPT, fates
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import MATERIALS, SAMPLES, UNSURE, VERIFIED
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.rendering import colours
from napari_mtem.core.values.arrays import Array, Box, Mask, overlap, relative, whole
from napari_mtem.core.values.labelling import Labelling, sure_in
from napari_mtem.core.values.scores import error_image
from napari_mtem.core.values.segmentation import (
    EDITABLE_LAYERS,
    FINAL_LAYERS,
    INK,
    THRESHOLD_LAYERS,
    Thresholded,
)

_OF_RESULT = (*FINAL_LAYERS, VERIFIED)
_PARCHMENT_ALPHA = "60"  # parchment is only tinted, so that missed ink shows through it
Paint = Callable[[Work, Box, Mask, int], None]  # it records that some pixels of a box were given a value


class Role(NamedTuple):
    name: str
    colours: tuple[str, ...]  # of the values from 1
    sources: tuple[str, ...]  # the masks and edits that it is drawn from
    render: Callable[[Snapshot, Box], Array]
    paint: Paint | None = None
    stage: Stage | None = None
    opacity: float = 0.6
    fills_frame: bool = False  # it can show something where its sources are empty

    def places(self, state: Snapshot) -> list[Box]:
        """Return boxes outside which the layer shows nothing."""
        return [whole(state.shape)] if self.fills_frame else state.places(self.sources)

    def appearance(self) -> dict[str, Any]:
        return {"colormap": label_colours(self.colours), "opacity": self.opacity}


def label_colours(palette: tuple[str, ...]) -> Any:
    from napari.utils.colormaps import CyclicLabelColormap

    # napari compiles a DirectLabelColormap with numba at first use, for seconds, on the window's thread.
    return CyclicLabelColormap(colors=["transparent", *palette])


def _mask_role(name: str, colour: str, stage: Stage) -> Role:
    """Return the role of one of the method's masks, which the user may paint."""

    def paint(work: Work, box: Box, where: Mask, value: int) -> None:
        work.correct(work.corrections.painted(name, box, where, value > 0))

    def render(state: Snapshot, box: Box) -> Array:
        return state.mask(name, box)

    return Role(
        name,
        (colour,),
        (name, VERIFIED) if name in FINAL_LAYERS else (name,),
        render,
        paint if name in EDITABLE_LAYERS else None,
        stage,
    )


def _stage_role(stage: Stage) -> Role:
    def render(state: Snapshot, box: Box) -> Array:
        return fates(stage, state, box) % KEPT  # what was kept shows in the stage's own layer

    palette = colours.DROPPED_COLOUR, colours.ADDED_COLOUR
    return Role(f"Changed by stage {stage.value}", palette, GIVEN_AND_MADE[stage], render, stage=stage, opacity=0.9)


def _errors(other: Labelling, state: Snapshot, box: Box) -> Array:
    is_sure = sure_in(box, other) & ~state.recipe.corrections.touched(box, (UNSURE,))
    return error_image(state.labels(box), other.labels(box, state.mask("S_P", box))) * is_sure


def errors_role(other: Labelling) -> Role:
    return Role(
        "Differences",
        colours.ERROR_COLOURS,
        (*_OF_RESULT, UNSURE),
        partial(_errors, other),
        opacity=0.9,
        fills_frame=True,
    )


def colour_number(glyph: Glyph) -> int:
    """Return a place in LETTER_COLOURS that a letter's neighbours do not have."""
    return (glyph.rank + 2 * glyph.line) % len(colours.LETTER_COLOURS)


def letters_role(shown: Callable[[], Lettering], paint: Paint) -> Role:
    """Return the role of the letters that are on show, which may be behind the masks. Other ink is grey."""

    def render(state: Snapshot, box: Box) -> Array:
        ink = state.mask("S_I", box)
        values = np.full(ink.shape, len(colours.LETTER_COLOURS) + 1, np.uint8)
        for glyph in shown().meeting(box):
            if shared := overlap(glyph.box, box):
                values[relative(shared, box)][glyph.mask[relative(shared, glyph.box)]] = colour_number(glyph) + 1
        return values * ink

    return Role("Letters", (*colours.LETTER_COLOURS, colours.GREY), ("S_I", VERIFIED), render, paint, opacity=0.8)


_TINT = colours.PARCHMENT_COLOUR + _PARCHMENT_ALPHA
PREVIEW_COLOURS = (_TINT, colours.INK_COLOUR, colours.CONTOUR_COLOUR)

# From the bottom of the layer list to the top.
ROLES = {
    "M_P": _mask_role("M_P", _TINT, Stage.THRESHOLDS),
    "M_I": _mask_role("M_I", colours.INK_COLOUR, Stage.THRESHOLDS),
    "M_C": _mask_role("M_C", colours.CONTOUR_COLOUR, Stage.THRESHOLDS),
    "S_P": _mask_role("S_P", _TINT, Stage.FINAL),
    "S_I": _mask_role("S_I", colours.INK_COLOUR, Stage.FINAL),
    "result": Role(
        "Result",
        (_TINT, colours.INK_COLOUR),
        _OF_RESULT,
        Snapshot.labels,
        lambda work, box, where, value: work.correct(work.corrections.labelled(box, where, min(value, INK))),
        Stage.FINAL,
    ),
    "M_O": Role(
        "M_O",
        (colours.PINK + _PARCHMENT_ALPHA,),
        THRESHOLD_LAYERS,
        lambda state, box: Thresholded(*(state.mask(name, box) for name in THRESHOLD_LAYERS)).other,
        stage=Stage.THRESHOLDS,
        fills_frame=True,
    ),
    "stage 1": _stage_role(Stage.CONTOURS),
    "M_CC": _mask_role("M_CC", colours.CLEAN_CONTOUR_COLOUR, Stage.CONTOURS)._replace(opacity=1.0),
    "stage 2": _stage_role(Stage.FINAL),
    "edits": Role(
        "Your corrections",
        (colours.YELLOW,),
        EDITABLE_LAYERS,
        lambda state, box: state.recipe.corrections.touched(box, EDITABLE_LAYERS),
        lambda work, box, where, _: work.correct(work.corrections.cleared(box, where)),
        opacity=0.45,
    ),
    UNSURE: Role(
        "Unsure",
        (colours.VIOLET,),
        (UNSURE,),
        lambda state, box: state.recipe.corrections[UNSURE].read(box),
        lambda work, box, where, value: work.correct(work.corrections.marked_unsure(box, where, value > 0)),
        opacity=0.5,
    ),
    SAMPLES: Role(
        "Material strokes",
        colours.MATERIAL_COLOURS,
        (SAMPLES,),
        lambda state, box: state.recipe.corrections[SAMPLES].read(box),
        lambda work, box, where, value: work.correct(
            work.corrections.written(SAMPLES, box, where, min(value, len(MATERIALS)))
        ),
        opacity=1.0,
    ),
}
STANDING_ROLES = ("M_P", "M_I", "M_C", "S_P", "S_I", "result")  # the others appear on request
VIEWS = {
    "result": ("result",),
    "outline": ("result",),
    "thresholds": THRESHOLD_LAYERS,
    **{layer: (layer,) for layer in THRESHOLD_LAYERS},
    "final": FINAL_LAYERS,
    "stage 1": ("stage 1", "M_CC"),
    "stage 2": (*FINAL_LAYERS, "stage 2"),
    "letters": ("letters",),
    "photograph": (),
}
ROLES_OF_VIEWS = ("stage 1", "M_CC", "stage 2", "letters")  # they appear with their views


def preview_image(masks: Thresholded) -> Array:
    return np.where(masks.M_C, np.uint8(3), np.where(masks.M_I, np.uint8(2), masks.M_P.view(np.uint8)))
