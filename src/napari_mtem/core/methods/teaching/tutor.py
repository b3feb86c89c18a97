"""Teaching on one picture: from lessons to an adjustment, and from that to the adjusted belief."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.methods.belief import SURE, BeliefReader, BeliefStages
from napari_mtem.core.methods.teaching.band_set import BandSet
from napari_mtem.core.methods.teaching.examples import UNSAID, Cells, Lesson, anchors_of, cells_of, number_marks
from napari_mtem.core.methods.teaching.features import Features
from napari_mtem.core.methods.teaching.fitting import Layers, Trust, Weighed, fit, restrained, weighed
from napari_mtem.core.methods.teaching.likeness import look_of
from napari_mtem.core.methods.teaching.model import Adjustment, Model
from napari_mtem.core.methods.teaching.trial import held_out_gains
from napari_mtem.core.values.arrays import Array, Box, dilate, grow, overlap, relative, size_of
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.threads import in_threads, one_blas_thread

# The network has learned the IAA's infrared from real pictures, and all else from generated ones. So there, a small
# gain on the marks comes with as many new errors elsewhere. Of many bands, it reads only one or two.
_ON_STONE = Trust(
    each=27, a_mark=0.12, in_all=0.3, fewest_marks=3, least_gains=(0.6, 0.2), usual_margin=0.06, keeps_width=True
)
_ELSEWHERE = Trust(each=30, a_mark=0.15, in_all=1.2, fewest_marks=2, least_gains=(0.15, 0))
_MANY_BANDS = Trust(each=60, a_mark=0.18, in_all=3, fewest_marks=2, least_gains=(0.15, 0))
_STEPS, _STEPS_A_BAND, _TRIAL_STEPS = 130, 20, 100  # while the user waits
_STEPS_A_PICTURE = 400  # for a model from many pictures
_MOST_LOOKS = 30
_TILE = 256  # cells
_OUTLINE = 3  # cells; this near to ink that remains, taking ink away would thin a stroke


class Tutor:
    """What fits adjustments to the lessons on one picture.

    Making one takes about as long as two lessons, and is done once.
    """

    def __init__(
        self, bands: Bands, features: Features, is_on_stone: bool, may_specialise: bool, control: Control
    ) -> None:
        self._may_specialise = may_specialise
        self._bands, self.features = bands, features
        self.bands = BandSet(wavelengths=bands.wavelengths, is_colour=bands.is_colour)
        self.trust = _ON_STONE if is_on_stone else _MANY_BANDS if len(bands.wavelengths) > 3 else _ELSEWHERE
        self._anchors = anchors_of(features, control)
        self.look = look_of(features, self._anchors.rows, self._anchors.counts)
        self._carried: tuple[Model | None, Adjustment | None] = None, None
        self._cells: dict[tuple[Any, ...], Cells | None] = {}  # of the last lessons, most of which come again

    def carried(self, model: Model | None) -> Adjustment | None:
        if model is not self._carried[0]:
            found = model.for_picture(self._bands, self.look) if model else None
            self._carried = model, found and restrained(found, self._anchors, found.unlikeness(self.look))
        return self._carried[1]

    def _cells_of(self, lessons: list[Lesson]) -> Cells | None:
        known = self._cells
        keys = [(box[0].start, box[1].start, *(plane.tobytes() for plane in planes)) for box, *planes in lessons]
        new = {key: lesson for key, lesson in zip(keys, lessons, strict=True) if key not in known}
        found = dict(zip(new, in_threads(lambda each: cells_of(self.features, each), new.values()), strict=True))
        self._cells = cells = {key: found[key] if key in found else known[key] for key in keys}
        parts = [part for part in cells.values() if part is not None]
        return Cells.joined(parts) if parts else None

    def _weighed(self, cells: Cells, marks: Array, trust: Trust, start: Adjustment | None) -> list[Weighed]:
        return weighed(self._anchors, cells, len(np.unique(marks[cells.is_marked])), trust, start)

    def examples(self, lessons: list[Lesson]) -> list[Weighed] | None:
        cells = self._cells_of(lessons)
        return cells and self._weighed(cells, number_marks(lessons, cells.places)[0], self.trust, None)

    def adjustment(self, lessons: list[Lesson], model: Model | None, control: Control) -> Adjustment | None:
        """Return the model's adjustment for such a picture, grown by the lessons if they pass their trial."""
        start, cells = self.carried(model), self._cells_of(lessons)
        if cells is None:
            return start
        marks, parts = number_marks(lessons, cells.places)
        looks = tuple(dict.fromkeys((self.look, *(start.looks if start else ()))))[:_MOST_LOOKS]

        def fit_to(chosen: Cells, own_marks: Array, trust: Trust = self.trust, steps: int = _TRIAL_STEPS) -> Adjustment:
            hidden, output = fit([self._weighed(chosen, own_marks, trust, start)], start, steps, control)
            return Adjustment(
                bands=self.bands, looks=looks, hidden=hidden, output=output, knows_specialists=self._may_specialise
            )

        gains = held_out_gains(
            cells, parts, start, lambda half, where: fit_to(half, marks[where]), self.trust.fewest_marks
        )
        if not (has_passed := gains > self.trust.least_gains).any():
            return start
        # The sheet and the ink pass apart. The one that has not stays as it was.
        cells = cells._replace(said=np.where(has_passed, cells.said, UNSAID))
        steps = _STEPS + _STEPS_A_BAND * min(len(self._bands.wavelengths), 8)
        grown = fit_to(cells, marks, self.trust.earned_by(gains), steps)
        return grown if start else grown.replace(output=(np.array(grown.output) * has_passed[:, None]).tolist())


def model_of(pictures: list[tuple[BandSet, tuple[float, ...], list[Weighed]]]) -> Model:
    """Return a model from each picture's bands, look and examples. Those with the same bands are fitted together."""
    adjustments = []
    for bands in dict.fromkeys(picture[0] for picture in pictures):
        _, looks, examples = zip(*(picture for picture in pictures if picture[0] == bands), strict=True)
        hidden, output = fit(list(examples), None, _STEPS_A_PICTURE * min(len(looks), 10), UNWATCHED)
        adjustments.append(Adjustment(bands=bands, looks=looks, hidden=hidden, output=output, knows_specialists=True))
    return Model(adjustments=tuple(adjustments))


class TaughtReader:
    """The network's belief with an adjustment added."""

    def __init__(self, network: BeliefStages, tutor: Tutor, adjustment: Adjustment | None) -> None:
        self._network, self._features, self.adjustment = network, tutor.features, adjustment
        self._keeps_width = tutor.trust.keeps_width
        untaught: BeliefReader = network.reader()
        self.relative_scale = untaught.relative_scale
        self.brightness: Callable[[Box], Array] = untaught.brightness
        self.expecting_sheet = untaught.expecting_sheet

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
            cells = grow(tiles[number], 1 + _OUTLINE, features.shape)  # so that neither step below leaves a seam
            change = layers.change(features.of(cells).reshape(features.count, -1)).reshape(2, *size_of(cells))
            if self._keeps_width:  # a lesson about stains may take whole marks away, but would also thin every stroke
                is_by_ink = dilate(features.odds[1][cells] + change[1] > 0, _OUTLINE)
                np.maximum(change[1], 0, out=change[1], where=is_by_ink)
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
