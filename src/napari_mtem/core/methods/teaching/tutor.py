"""Teaching on one picture: from lessons to an adjustment, and from that to the adjusted belief."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.methods.belief import SURE, BeliefStages, Reader
from napari_mtem.core.methods.teaching.band_set import BandSet
from napari_mtem.core.methods.teaching.examples import Cells, Lesson, anchors_of, cells_of, count_marks
from napari_mtem.core.methods.teaching.features import Features
from napari_mtem.core.methods.teaching.fitting import Layers, Trust, Weighed, fit, restrained, weighed
from napari_mtem.core.methods.teaching.likeness import look_of
from napari_mtem.core.methods.teaching.model import Adjustment, Model
from napari_mtem.core.values.arrays import Array, Box, grow, in_threads, one_blas_thread, overlap, relative, size_of
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.boxed import Boxed

# The network has learned the IAA's infrared from real pictures, and all else from generated ones. Of many bands, it
# reads only one or two.
_ON_STONE, _ELSEWHERE, _MANY_BANDS = Trust(27, 0.12, 0.3), Trust(30, 0.15, 1.2), Trust(60, 0.18, 3)
_STEPS, _STEPS_A_BAND = 130, 20  # while the user waits
_STEPS_A_PICTURE = 400  # for a model from many pictures
_MOST_LOOKS = 30
_TILE = 256  # cells


class Tutor:
    """Making one takes about as long as two lessons, and is done once."""

    def __init__(self, bands: Bands, features: Features, is_on_stone: bool, control: Control) -> None:
        self._bands, self.features = bands, features
        self.bands = BandSet(wavelengths=bands.wavelengths, is_colour=bands.is_colour)
        self._trust = _ON_STONE if is_on_stone else _MANY_BANDS if len(bands.wavelengths) > 3 else _ELSEWHERE
        self._anchors = anchors_of(features, control)
        self.look = look_of(features, self._anchors.rows, self._anchors.counts)
        self._carried: tuple[Model | None, Adjustment | None] = None, None
        self._cells: dict[tuple[Any, ...], Cells | None] = {}  # of the last lessons, most of which come again

    def carried(self, model: Model | None) -> Adjustment | None:
        if model is not self._carried[0]:
            found = model.for_picture(self._bands, self.look) if model else None
            self._carried = model, found and restrained(found, self._anchors, found.unlikeness(self.look))
        return self._carried[1]

    def examples(self, lessons: list[Lesson], start: Adjustment | None = None) -> list[Weighed] | None:
        known = self._cells
        keys = [(box[0].start, box[1].start, *(plane.tobytes() for plane in planes)) for box, *planes in lessons]
        new = {key: lesson for key, lesson in zip(keys, lessons, strict=True) if key not in known}
        found = dict(zip(new, in_threads(lambda each: cells_of(self.features, each), new.values()), strict=True))
        self._cells = cells = {key: found[key] if key in found else known[key] for key in keys}
        parts = [part for part in cells.values() if part is not None]
        return weighed(self._anchors, Cells.joined(parts), count_marks(lessons), self._trust, start) if parts else None

    def adjustment(self, lessons: list[Lesson], model: Model | None, control: Control) -> Adjustment | None:
        """It grows from the model's, if that has one for such a picture."""
        start = self.carried(model)
        if (examples := self.examples(lessons, start)) is None:
            return start
        hidden, output = fit([examples], start, _STEPS + _STEPS_A_BAND * min(len(self._bands.wavelengths), 8), control)
        looks = tuple(dict.fromkeys((self.look, *(start.looks if start else ()))))[:_MOST_LOOKS]
        return Adjustment(bands=self.bands, looks=looks, hidden=hidden, output=output)


def model_of(pictures: list[tuple[BandSet, tuple[float, ...], list[Weighed]]]) -> Model:
    """From each picture's bands, look and examples. Those with the same bands are fitted together."""
    adjustments = []
    for bands in dict.fromkeys(picture[0] for picture in pictures):
        _, looks, examples = zip(*(picture for picture in pictures if picture[0] == bands), strict=True)
        hidden, output = fit(list(examples), None, _STEPS_A_PICTURE * min(len(looks), 10), UNWATCHED)
        adjustments.append(Adjustment(bands=bands, looks=looks, hidden=hidden, output=output))
    return Model(adjustments=tuple(adjustments))


class TaughtReader:
    """The network's belief with an adjustment added."""

    def __init__(self, network: BeliefStages, features: Features, adjustment: Adjustment | None) -> None:
        self._network, self._features, self.adjustment = network, features, adjustment
        untaught: Reader = network.reader()
        self.unit = untaught.unit
        self.brightness: Callable[[Box], Array] = untaught.brightness

    def other_readings(self, box: Box, control: Control) -> Iterator[Boxed]:
        return self._network.reader().other_readings(box, control)

    def weigh(self, box: Box, control: Control = UNWATCHED) -> Boxed:
        untaught, features = self._network.odds_in(box), self._features
        if self.adjustment is None or (part := overlap(box, features.box)) is None:
            return untaught
        layers = Layers(self.adjustment)
        odds = replace(untaught, parts=tuple((place, planes.copy()) for place, planes in untaught.parts))
        tiles = features.tiles(_TILE, features.cells_of(part))

        def adjust(number: int) -> None:
            control.report("Learning", 0.5 * number / len(tiles))
            cells = grow(tiles[number], 1, features.shape)  # so that enlarging leaves no seam
            change = layers.change(features.of(cells).reshape(features.count, -1)).reshape(2, *size_of(cells))
            covered, kept = features.pixels_of(cells), overlap(features.pixels_of(tiles[number]), part)
            assert kept is not None
            enlarged = [cv2.resize(added, size_of(covered)[::-1]) for added in change]
            for place, planes in odds.within(kept).parts:
                is_open = planes[0] > -SURE  # furniture and far ground stay ruled out
                for plane, added in zip(planes, enlarged, strict=True):
                    plane += added[relative(place, covered)] * is_open
                    np.clip(plane, -SURE, SURE, out=plane)

        with one_blas_thread():
            in_threads(adjust, range(len(tiles)))
        return odds
