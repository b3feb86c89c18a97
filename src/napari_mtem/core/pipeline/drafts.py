"""Provisional results for a part of the picture, to show while the exact masks are computed. They are never stored."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.pipeline.recipe import Recipe, Stage
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import (
    Box,
    Mask,
    Shape,
    boxes_apart,
    enlarge,
    erode,
    grow,
    overlap,
    relative,
    size_of,
    times,
    whole,
    within_picture,
)
from napari_mtem.core.values.segmentation import FINAL_LAYERS, THRESHOLD_LAYERS, Thresholded

_MOST_PIXELS = 3_200_000  # that are cut; a wider view is judged from a sample of the thresholds
_SAMPLED_PIXELS = 700_000
_UNREAD_SIDE = 1000  # of the square that a network can read in time
_SURROUNDINGS = 64  # pixels around a stroke that it may change, and as many again that bear on those
_DARK, _NEARBY = 0.8, 128  # a sketch's ink is under this share of the sheet's mean in a square of so many pixels


@dataclass(frozen=True, eq=False)
class Draft:
    box: Box
    masks: Mapping[str, Mask]  # S_I and S_P, at every `step`-th pixel of the box
    step: int = 1

    @cached_property
    def places(self) -> list[Box]:
        """Return boxes outside which it is empty."""
        found = boxes_apart(self.masks["S_I"] | self.masks["S_P"], max(_SURROUNDINGS // self.step, 1))
        return list(filter(None, (overlap(within_picture(times(box, self.step), self.box), self.box) for box in found)))

    def laid_on(self, mask: Mask, layer: str, box: Box) -> Mask:
        """Return a mask that covers `box`, with this draft laid over it."""
        shared = overlap(box, self.box) if layer in self.masks else None
        if shared is None:
            return mask
        (rows, columns), step = relative(shared, self.box), self.step
        part = self.masks[layer][
            rows.start // step : -(-rows.stop // step), columns.start // step : -(-columns.stop // step)
        ]
        if step > 1:
            top, left = rows.start % step, columns.start % step
            part = enlarge(part, step, (top + size_of(shared)[0], left + size_of(shared)[1]))[top:, left:]
        if shared == box:
            return part
        mask = mask.copy()
        mask[relative(shared, box)] = part
        return mask


def _without_cuts(masks: Thresholded, recipe: Recipe) -> dict[str, Mask]:
    ink = recipe.method.uncut_ink(masks, recipe.settings, recipe.profile)
    return {"S_I": ink, "S_P": ink | masks.M_P}


def _square_in(view: Box, focus: Box) -> Box:
    """Return as much of the view as can be read in time, and as near to the focus as may be."""
    starts = (
        max(min((near.start + near.stop - _UNREAD_SIDE) // 2, side.stop - _UNREAD_SIDE), side.start)
        for side, near in zip(view, focus, strict=True)
    )
    rows, columns = (slice(at, min(at + _UNREAD_SIDE, side.stop)) for at, side in zip(starts, view, strict=True))
    return rows, columns


def _sketch(overview: Overview, view: Box, step: int) -> Draft:
    """Return the sheets as the overview has them, with their dark marks for ink. The network is too slow for this."""
    rows, columns = (-(-side // step) for side in size_of(view))
    covered = within_picture(whole((rows * step, columns * step)), view)
    chance, shade = (
        from_thumbnail(each, overview.step, covered, (columns, rows)) for each in (overview.sheet, overview.thumbnail)
    )
    sheet = chance > 0.5
    inner = erode(sheet, 1).astype(np.float32)  # a rim is dark too
    total, count = (cv2.blur(each, (_NEARBY // step + 1,) * 2) for each in (shade * inner, inner))
    return Draft(view, {"S_I": (inner > 0) & (shade * count < _DARK * total), "S_P": sheet}, step)


def of_view(pipeline: Pipeline, recipe: Recipe, view: Box, focus: Box | None = None) -> Draft | None:
    view = overlap(view, pipeline.box_of(recipe)) or view
    shape, pixels = pipeline.picture.shape, math.prod(size_of(view))
    step = math.ceil(math.sqrt(pixels / _SAMPLED_PIXELS))
    sampled = pipeline.preview(recipe, view, step)
    if sampled is None and focus is None and pixels > _MOST_PIXELS and recipe.source.can_be_sketched:
        return _sketch(pipeline.picture.overview, view, step)
    if sampled is None:
        view = _square_in(view, focus or view)
    elif pixels > _MOST_PIXELS:
        return Draft(view, _without_cuts(sampled, recipe), step)
    found = pipeline.run_on(recipe, grow(view, _SURROUNDINGS, shape))
    return found and Draft(*found)


def stroke_between(before: Recipe, after: Recipe, shape: Shape) -> Box | None:
    """Return where two recipes differ, if it is only by a small edit of M_P, M_I or M_C."""
    if replace(before, corrections=after.corrections).key(Stage.FINAL) != after.key(Stage.FINAL):
        return None
    if before.teaching_key != after.teaching_key:
        return None
    box = after.corrections.changed_box(before.corrections, THRESHOLD_LAYERS, shape)
    return box if box and math.prod(size_of(box)) < _SAMPLED_PIXELS else None


def of_stroke(
    pipeline: Pipeline, before: Recipe, after: Recipe, box: Box, shown: Callable[[str, Box], Mask]
) -> Draft | None:
    """Return a draft of what is `shown`, changed only where the stroke matters, so that a window's own errors
    cancel.
    """
    window = grow(box, 2 * _SURROUNDINGS, pipeline.picture.shape)
    old, new = (pipeline.run_on(recipe, window) for recipe in (before, after))
    if old is None or new is None:
        return None
    part = new[0]
    return Draft(part, {k: np.where(new[1][k] != old[1][k], new[1][k], shown(k, part)) for k in FINAL_LAYERS})
