"""The outline of the best example of each of a scribe's letters."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.model import standard_form
from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, dilate, grow, overlap, relative

Point = tuple[float, float]
Ring = tuple[Point, ...]
_FINE_HEIGHT = 96  # pixels of a letter that is traced
_SMOOTHING = 2.0  # of those pixels
_SPECK = 0.06  # of a letter's largest outline, by area
_BODY = 0.6  # letter heights from the middle of a line
_STARRED = 100  # what a star adds to a score


class Form(NamedTuple):
    """A letter's outline, around the middle of its line at its own middle."""

    score: float
    rings: tuple[Ring, ...]


def as_ring(contour: Array, corner: Array, pixels_a_millimetre: float) -> Ring:
    """Return one of OpenCV's contours with fewer points, given where its image begins."""
    points = cv2.approxPolyDP(contour, 0.7, closed=True)[:, 0, ::-1]
    return tuple(map(tuple, np.round(corner + (points + 0.5) / pixels_a_millimetre, 3).tolist()))


def _rings_of(glyph: Glyph, mm_a_pixel: float) -> tuple[Ring, ...]:
    assert glyph.frame is not None
    height = glyph.frame.height * mm_a_pixel
    border = round(3 * _SMOOTHING)
    shape = np.pad(glyph.levelled(glyph.mask, _FINE_HEIGHT / glyph.frame.height), border)
    smooth = cv2.GaussianBlur(shape, (0, 0), _SMOOTHING) > 127
    contours = cv2.findContours(as_bytes(smooth), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    least = _SPECK * max(map(cv2.contourArea, contours), default=0)
    downs, rights = glyph.frame.levelled(glyph.pixels).T
    in_line = rights[np.abs(downs - glyph.middle) < _BODY]  # a mast may lean over the next letter
    middle = np.array([glyph.middle, (in_line.min() + in_line.max()) / 2 if len(in_line) else rights.mean()])
    corner = (glyph.extent[0] - middle - border / _FINE_HEIGHT) * height
    return tuple(as_ring(each, corner, _FINE_HEIGHT / height) for each in contours if cv2.contourArea(each) > least)


def _is_at_an_edge(glyph: Glyph, box: Box, sheet: Mask) -> bool:
    around = grow(glyph.box, 2, (box[0].stop + 2, box[1].stop + 2))
    if overlap(around, box) != around:
        return True
    ink = np.zeros_like(sheet[relative(around, box)])
    ink[relative(glyph.box, around)] = glyph.mask
    return bool((dilate(ink, 2) & ~sheet[relative(around, box)]).any())


def _scores(glyphs: Sequence[Glyph], box: Box, sheet: Mask) -> Array:
    """Return how good each example of one letter is. A good one is clear, whole, and of the usual size and weight."""
    sizes = np.log([(*np.ptp(glyph.extent, axis=0), glyph.area) for glyph in glyphs])
    oddness = np.abs(sizes - np.median(sizes, axis=0)).sum(axis=1)
    clearness = np.array([glyph.confidence + _STARRED * glyph.is_starred for glyph in glyphs])
    are_cut = np.array([_is_at_an_edge(glyph, box, sheet) for glyph in glyphs])
    return clearness - oddness - are_cut + 0.2 * np.log(len(glyphs))  # among more, the usual size is better known


def forms_of(
    lettering: Lettering, glyphs: Iterable[Glyph], box: Box, sheet: Mask, mm_a_pixel: float
) -> dict[str, Form]:
    """Return the best of some transcribed letters on a sheet that covers a box. A doubtful one needs a star."""
    examples = defaultdict(list)
    for glyph in glyphs:
        is_good = glyph.is_clear and not (glyph.is_dropped or lettering.is_dotted(glyph))
        if glyph.character and (is_good or glyph.is_starred):
            examples[standard_form(glyph.character)].append(glyph)
    forms = {}
    for character, own in examples.items():
        scores = _scores(own, box, sheet)
        if rings := _rings_of(own[int(scores.argmax())], mm_a_pixel):
            forms[character] = Form(float(scores.max()), rings)
    return forms


def best_forms(of_fragments: Iterable[Mapping[str, Form]]) -> dict[str, Form]:
    best: dict[str, Form] = {}
    for forms in of_fragments:
        for character, form in forms.items():
            if character not in best or form.score > best[character].score:
                best[character] = form
    return best
