"""A fragment as layers of curves, for the facsimile and for a figure."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.rendering.tracing import Curve, trace
from napari_mtem.core.values.arrays import Box, Mask, bounding_box, overlap, relative, within_picture
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.core.values.threads import in_threads
from napari_mtem.io.exports.exported import Exported, Subject

LINE_MM, _LINE_OF_SIDE = 0.1, 1 / 800  # the width of an outline; and with no scale, of the drawing's longer side


class Shape(NamedTuple):
    name: str  # a letter's character, or nothing
    curves: list[Curve]


class Layer(NamedTuple):
    name: str
    is_filled: bool
    grey: float  # from black, which is 0, to white
    shapes: list[Shape]


def line_width(work: Exported, subject: Subject) -> float:
    """Return that of the outlines, in the picture's pixels."""
    return LINE_MM * work.ppi / MM_AN_INCH if work.ppi else _LINE_OF_SIDE * max(subject.sheet.shape)


def _is_hole(curve: Curve) -> bool:
    return cv2.contourArea(curve.vertices.astype(np.float32), oriented=True) > 0


def _inks(work: Exported, subject: Subject) -> Iterator[tuple[str, Box, Mask]]:
    """Yield each letter's ink, and then the rest."""
    rest = work.ink[subject.box] & subject.sheet
    of_text = set(work.letters().signs)
    for glyph in (glyph for line in work.writing_on(subject) for glyph in line):
        if glyph in of_text and (box := overlap(glyph.box, subject.box)):
            mask = glyph.mask[relative(box, glyph.box)] & rest[relative(box, subject.box)]
            rest[relative(box, subject.box)] &= ~mask
            yield glyph.character or "letter", box, mask
    yield "", subject.box, rest


def layers_of(work: Exported, subject: Subject) -> list[Layer]:
    """Return the edge, the holes, the ink, and the ink that is marked as unsure, which is hollow."""
    names = []
    masks = [(subject.box, subject.sheet)]
    for name, box, ink in _inks(work, subject):
        for is_sure, mask in ((True, ink & ~work.unsure[box]), (False, ink & work.unsure[box])):
            if used := bounding_box(mask):
                names.append((name, is_sure))
                masks.append((within_picture(used, box), mask[used]))
    (sheet,), inks = in_threads(trace, (masks[:1], masks[1:]))

    def outlines(is_hole: bool) -> list[Shape]:
        return [Shape("", [curve]) for curve in sheet if _is_hole(curve) == is_hole]

    def letters(is_sure: bool) -> list[Shape]:
        return [Shape(name, curves) for (name, own), curves in zip(names, inks, strict=True) if own == is_sure]

    return [
        Layer("Edge", False, 0.55, outlines(False)),
        Layer("Holes", False, 0.55, outlines(True)),
        Layer("Ink", True, 0, letters(True)),
        Layer("Unsure ink", False, 0, letters(False)),
    ]


def bar_length(width_mm: float) -> float:
    """Return the millimetres of a scale bar below a drawing of some width: 1, 2 or 5 times a power of ten."""
    most = width_mm / 2.5
    power = 10.0 ** math.floor(math.log10(most))
    return max(factor for factor in (1, 2, 5) if factor * power <= most * (1 + 1e-9)) * power
