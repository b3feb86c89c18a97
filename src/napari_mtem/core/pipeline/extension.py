"""Extending a recipe's result by a part of the sheet that it missed."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.contrast import smooth_brightness
from napari_mtem.core.editing.corrections import PAINTED, ROUGH, Corrections
from napari_mtem.core.editing.sheet_extension import SURROUNDINGS, sheet_inside
from napari_mtem.core.methods.belief import Evidence
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import Array, Box, grow, size_of
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT


class Extension(NamedTuple):
    box: Box
    labels: Array  # background where nothing is added

    def applied(self, corrections: Corrections) -> Corrections:
        for label in (PARCHMENT, INK):
            corrections = corrections.labelled(self.box, self.labels == label, label)
        return corrections.written(ROUGH, self.box, self.labels != BACKGROUND, PAINTED)


def extension_by(pipeline: Pipeline, recipe: Recipe, labels_in: Callable[[Box], Array], points: Array) -> Extension:
    """Return the sheet that lies inside a loop through (row, column) points, and is not yet in the result."""
    shape = pipeline.picture.shape
    corners = np.rint(np.clip(points, 0, np.array(shape) - 1)).astype(np.int32)
    (top, left), (bottom, right) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
    box = grow((slice(top, bottom + 1), slice(left, right + 1)), SURROUNDINGS, shape)
    loop = (corners - np.array([side.start for side in box], np.int32))[:, ::-1]
    outline, labels = cv2.fillPoly(np.zeros(size_of(box), np.uint8), [loop], 1).view(bool), labels_in(box)
    if cv2.contourArea(loop) < 1 or not (labels[outline] == BACKGROUND).any():
        raise MtemError("That line has no background inside it. Drag a loop around the part that is missing.")
    reader = pipeline.reader(recipe)
    evidence = Evidence(*reader.expecting_sheet(box, outline).weigh(box)[box])
    brightness = smooth_brightness(pipeline.brightness(recipe, box))
    return Extension(box, sheet_inside(outline, labels, brightness, evidence, reader.relative_scale))
