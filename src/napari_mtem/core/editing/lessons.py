"""What corrections, verified areas and material strokes teach."""

import numpy as np

from napari_mtem.core.editing.corrections import (
    MATERIALS,
    PAINTED,
    SAMPLES,
    UNSURE,
    UNTOUCHED,
    VERIFIED,
    Corrections,
    tile_box,
)
from napari_mtem.core.methods.teaching.examples import UNSAID, Lesson
from napari_mtem.core.values.arrays import Box, Shape, bounding_box, size_of, within_picture
from napari_mtem.core.values.segmentation import BACKGROUND, INK

_MOST_TILES, _MOST_ACCEPTED = 300, 60  # more would only cost time
_OF_MATERIAL = {"ink": (1, 1), "contour": (1, UNSAID), "parchment": (1, 0)}  # the others are background


def _lesson_in(corrections: Corrections, box: Box) -> Lesson:
    """Return what the corrections teach within a box. Later layers overrule earlier ones."""
    sheet, ink = said = np.full((2, *size_of(box)), UNSAID, np.int8)
    sheet[corrections["M_P"].read(box) == PAINTED] = 1
    marked = corrections[SAMPLES].read(box)
    for number, material in enumerate(MATERIALS, 1):
        said[:, marked == number] = np.array(_OF_MATERIAL.get(material, (0, 0)))[:, None]
    for layer, lesson in (("M_I", ink), ("S_P", sheet), ("S_I", ink)):
        edits = corrections[layer].read(box)
        np.copyto(lesson, edits == PAINTED, where=edits != UNTOUCHED)
    is_marked = (said != UNSAID).any(axis=0)
    held = corrections[VERIFIED].read(box)
    np.copyto(sheet, held > BACKGROUND + 1, where=held > 0)
    np.copyto(ink, held == INK + 1, where=held > 0)
    is_unsure = corrections[UNSURE].read(box) > 0
    said[:, is_unsure] = UNSAID
    return Lesson(box, sheet, ink, is_marked & ~is_unsure)


def _scattered(key: tuple[int, int]) -> int:
    """Return an order of the tiles that covers the picture evenly, and does not change as more are added."""
    return (key[0] * 7549 + key[1] * 5698) % 10_000


def lessons_of(corrections: Corrections, shape: Shape, is_thorough: bool = False) -> list[Lesson]:
    marked = {key for edits in corrections.marks for key in edits.tiles}
    verified = corrections[VERIFIED].tiles
    # Tiles with more than one class come first.
    accepted = sorted(
        set(verified) - marked, key=lambda key: (not np.ptp(verified[key][::4, ::4]), _scattered(key), key)
    )
    most = _MOST_TILES if is_thorough else _MOST_ACCEPTED
    chosen = sorted(marked, key=lambda key: (_scattered(key), key))[:_MOST_TILES]
    lessons = []
    for key in chosen + accepted[: 3 * most // 4] + accepted[3 * most // 4 :][-most // 4 :]:
        box, *planes = _lesson_in(corrections, tile_box(key, shape))
        if part := bounding_box((planes[0] != UNSAID) | (planes[1] != UNSAID)):
            lessons.append(Lesson(within_picture(part, box), *(plane[part] for plane in planes)))
    return lessons
