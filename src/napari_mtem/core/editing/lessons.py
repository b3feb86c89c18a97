"""What corrections, verified areas and material strokes teach."""

import numpy as np

from napari_mtem.core.editing.corrections import MATERIALS, PAINTED, SAMPLES, UNTOUCHED, VERIFIED, Corrections, tile_box
from napari_mtem.core.methods.learned.teaching import UNSAID, Lesson
from napari_mtem.core.values.arrays import Box, Shape, bounding_box, size_of, within_picture
from napari_mtem.core.values.segmentation import BACKGROUND, INK

TEACHING_LAYERS = ("M_P", "M_I", SAMPLES, "S_P", "S_I", VERIFIED)
_MOST_TILES = 160  # of verified pixels alone; more would only cost time
_OF_MATERIAL = {"ink": (1, 1), "contour": (1, UNSAID), "parchment": (1, 0)}  # the others are background


def _lesson_in(corrections: Corrections, box: Box) -> Lesson:
    """Later layers overrule earlier ones."""
    sheet, ink = said = np.full((2, *size_of(box)), UNSAID, np.int8)
    sheet[corrections["M_P"].read(box) == PAINTED] = 1
    marked = corrections[SAMPLES].read(box)
    for number, material in enumerate(MATERIALS, 1):
        said[:, marked == number] = np.array(_OF_MATERIAL.get(material, (0, 0)))[:, None]
    for layer, lesson in (("M_I", ink), ("S_P", sheet), ("S_I", ink)):
        edits = corrections[layer].read(box)
        np.copyto(lesson, edits == PAINTED, where=edits != UNTOUCHED)
    held = corrections[VERIFIED].read(box)
    np.copyto(sheet, held > BACKGROUND + 1, where=held > 0)
    np.copyto(ink, held == INK + 1, where=held > 0)
    return Lesson(box, sheet, ink)


def lessons_of(corrections: Corrections, shape: Shape) -> list[Lesson]:
    corrected = {key for layer in TEACHING_LAYERS[:-1] for key in corrections[layer].tiles}
    verified = corrections[VERIFIED].tiles
    random = np.random.default_rng(0)
    # Tiles with more than one class come first.
    others = sorted(set(verified) - corrected)
    others = sorted((others[n] for n in random.permutation(len(others))), key=lambda key: not np.ptp(verified[key]))
    chosen = sorted(corrected)[:: 1 + len(corrected) // (2 * _MOST_TILES)] + others[: 3 * _MOST_TILES // 4]
    chosen += others[3 * _MOST_TILES // 4 :][-_MOST_TILES // 4 :]
    lessons = []
    for key in chosen:
        box, sheet, ink = _lesson_in(corrections, tile_box(key, shape))
        if part := bounding_box((sheet != UNSAID) | (ink != UNSAID)):
            lessons.append(Lesson(within_picture(part, box), sheet[part], ink[part]))
    return lessons
