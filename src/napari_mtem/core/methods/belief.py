"""The stages of a method that gives log-odds: fragment from background, then ink from parchment."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import NamedTuple, Protocol

import cv2
import numpy as np

from napari_mtem.core.cuts.contrast import contrast_cut, smooth_brightness
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.methods.confidence import Confidence, confidence_in
from napari_mtem.core.methods.stages import FirstCut, Stages
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    Shape,
    as_bytes,
    bounding_box,
    boxes_apart,
    components,
    gathered,
    grow,
    in_strips,
    overlap,
    relative,
    size_of,
    within_picture,
)
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.segmentation import Thresholded
from napari_mtem.core.values.settings import Limits, Settings
from napari_mtem.core.values.threads import in_threads

SURE = 12.0  # log-odds are clipped here
_TIE = 1.0  # in log-odds, at smoothness 1
_CONTOUR_DISCOUNT = 0.5
_LARGEST_CUT, _TILE, _OVERLAP = 4_000_000, 1024, 48  # pixels
_MOST_PRECISE = 50_000_000  # pixels; more are held as 16-bit floats, which are slower and take half the memory
_GAP, _RIM = 100, 8  # pixels that part two cuts, and that a cut takes in around its mask
_SMALLEST_INK = 20  # pixels, at the IAA's scale
_SMALLEST_PIECE = 200


class Evidence(NamedTuple):
    """The log-odds of each pixel: that it is on the sheet, and that it is ink."""

    fragment: Array  # parchment or ink, against background
    ink: Array  # ink against bare parchment


class BeliefReader(Protocol):
    """A network on one picture."""

    relative_scale: float  # the picture's pixels for each pixel at the IAA's scale

    def weigh(self, box: Box, control: Control = UNWATCHED) -> Boxed:
        """Return the two planes of `Evidence` for a box of the picture."""

    def other_readings(self, box: Box, control: Control) -> Iterator[Boxed]:
        """Return further readings, which differ a little from that of `weigh` where it is unsure."""

    def brightness(self, box: Box) -> Array:
        """Return a box of the band, or mixture of bands, that shows the ink best."""

    def expecting_sheet(self, box: Box, where: Mask) -> "BeliefReader":
        """Return a reader that has been told of a sheet at some pixels of a box."""


def _workable(boxes: Iterable[Box], box: Box, shape: Shape) -> list[Box]:
    """Return some boxes within `box`, made so wide and so far apart that no cut reaches out of one."""
    return gathered(filter(None, (overlap(grow(each, _RIM, shape), box) for each in boxes)), _GAP)


def blank_odds(shape: Shape, box: Box, wanted: Iterable[Box]) -> Boxed:
    """Return the odds of sure background, with room to write in the wanted parts of a box."""
    boxes = _workable(wanted, box, shape)
    kind = np.float16 if sum(math.prod(size_of(each)) for each in boxes) > _MOST_PRECISE else np.float32
    return Boxed(
        (2, *shape), tuple((each, np.full((2, *size_of(each)), -SURE, kind)) for each in boxes), np.float32(-SURE)
    )


def _bias(sensitivity: float) -> float:
    return math.log(sensitivity / (100 - sensitivity))


def contour_band(settings: Settings) -> float:
    """Return how near to the threshold the log-odds of ink must lie for a pixel to be in M_C."""
    return _bias(50 + settings.contour_sensitivity / 2)


def apply_sensitivities(evidence: Evidence, settings: Settings) -> Thresholded:
    fragment = evidence.fragment > -_bias(settings.parchment_sensitivity)
    level, band = -_bias(settings.ink_sensitivity), contour_band(settings)
    ink = evidence.ink > level
    doubtful = (evidence.ink > level - band) & (evidence.ink <= level + band)
    return Thresholded(fragment & ~ink, fragment & ink, fragment & doubtful)


def _obeying(odds: Array, mask: Mask) -> Array:
    """Return the odds, made certain wherever a mask contradicts them, since the user has corrected it there."""
    corrected = np.flatnonzero((odds > 0) != mask)
    odds.put(corrected, np.where(odds.take(corrected) > 0, -100 * SURE, 100 * SURE))
    return odds


def _places_to_cut(mask: Mask) -> Iterator[tuple[Box, Box]]:
    """Yield boxes to cut, each with the part of it whose result is kept.

    Pieces that lie apart are cut apart, so that the stone between them costs nothing. One graph of a large box could
    take gigabytes, so that is cut in tiles. They overlap, and one label seldom bears on another that far.
    """
    for box in (grow(each, _RIM, mask.shape) for each in boxes_apart(mask, _GAP)):
        if math.prod(size_of(box)) <= _LARGEST_CUT:
            yield box, box
            continue
        for top, left in product(*(range(side.start, side.stop, _TILE) for side in box)):
            tile = slice(top, min(top + _TILE, box[0].stop)), slice(left, min(left + _TILE, box[1].stop))
            near = grow(tile, _RIM, mask.shape)
            used = bounding_box(mask[near])
            if used and (kept := overlap(grow(within_picture(used, near), _RIM, mask.shape), tile)):
                yield overlap(grow(kept, _OVERLAP, mask.shape), box) or kept, kept


def _without_specks(mask: Mask, smallest: float) -> Mask:
    outlines, _ = cv2.findContours(as_bytes(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    kept = mask.copy()
    # An outline runs through the rim's own pixels, so it encloses less than they cover. Few are that small.
    for outline in outlines:
        if cv2.contourArea(outline) < smallest:
            left, top, width, height = cv2.boundingRect(outline)
            box = grow((slice(top, top + height), slice(left, left + width)), 1, mask.shape)
            numbers = components(mask[box], 8)
            part = numbers == numbers[outline[0, 0, 1] - box[0].start, outline[0, 0, 0] - box[1].start]
            is_whole = size_of(bounding_box(part) or box) == (height, width)  # and not the rim of a small hole
            if is_whole and np.count_nonzero(part) < smallest:
                kept[box] &= ~part
    return kept


class BeliefStages(Stages):
    """The stages of a method that has a belief, on a box of a picture. The reader may look at all of it."""

    def __init__(
        self, picture: Bands, box: Box, inside: Mask | None, make_reader: Callable[[Control], BeliefReader]
    ) -> None:
        super().__init__(picture.crop(box), inside)
        self._picture, self._box, self._make_reader = picture, box, make_reader
        self._reader: BeliefReader | None = None
        self._odds: Boxed | None = None
        self._confidence: Confidence | None = None
        self._parts: list[tuple[Box, Stages]] = []
        self._making = threading.RLock()

    def reader(self, control: Control = UNWATCHED) -> BeliefReader:
        if self._reader is None:
            with self._making:
                self._reader = self._reader or self._make_reader(control)
        return self._reader

    @property
    def reader_at_hand(self) -> BeliefReader | None:
        return self._reader

    def confidence(self, is_on_stone: bool) -> Confidence | None:
        """Return how good the reading is likely to be, or None if it has not been made, as for saved work."""
        if self._confidence is None and self._odds is not None:
            self._confidence = confidence_in(self._odds, is_on_stone)
        return self._confidence

    def odds(self, control: Control = UNWATCHED) -> Boxed:
        with self._making:
            self._odds = self._odds or self.reader(control).weigh(self._box, control)
            return self._odds

    def odds_in(self, box: Box) -> Boxed:
        """Return the odds in a box of the whole picture, at a cost that does not depend on the picture's size."""
        if self._odds is not None and overlap(box, self._box) == box:
            return self._odds.within(box)
        return self.reader().weigh(box)

    def _evidence(self, part: Box, control: Control) -> Evidence:
        return Evidence(*self.odds(control)[within_picture(part, self._box)])

    def part(self, box: Box) -> "BeliefStages":
        """Return these stages on a smaller box, with what is known already."""
        inside = None if self.inside is None else self.inside[relative(box, self._box)]
        reader = self.reader()
        stages = BeliefStages(self._picture, box, inside, lambda _: reader)
        stages._odds = self.odds_in(box)
        return stages

    def parts(self, box: Box, corrected: Iterable[Box], control: Control) -> list[tuple[Box, Stages]]:
        held = [place for place, _ in self.odds(control).parts]
        boxes = gathered([*held, *_workable(corrected, box, self._picture.shape)], _GAP)
        known = self._parts
        self._parts = [next((old for old in known if old[0] == new), None) or (new, self.part(new)) for new in boxes]
        return self._parts

    def threshold(self, settings: Settings, limits: Limits, control: Control) -> Thresholded:
        odds, (rows, columns) = self.odds(control), self._box
        masks = Thresholded(*(np.empty(size_of(self._box), bool) for _ in range(3)))

        def fill(strip: slice) -> None:
            place = slice(rows.start + strip.start, min(rows.start + strip.stop, rows.stop)), columns
            for mask, part in zip(masks, apply_sensitivities(Evidence(*odds[place]), settings), strict=True):
                mask[strip] = part

        in_strips(fill, size_of(self._box))
        return masks

    def preview(self, settings: Settings, limits: Limits, picked: tuple[slice, ...]) -> Thresholded | None:
        rows, columns = (
            slice(side.start + own.start, side.stop + own.start, side.step)
            for side, own in zip(picked, self._box, strict=True)
        )
        return None if self._odds is None else apply_sensitivities(Evidence(*self._odds[rows, columns]), settings)

    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
        fragment = masks.M_P | masks.M_I

        def cut(places: tuple[Box, Box]) -> None:
            box, kept = places
            odds = self._evidence(box, control).fragment + np.float32(_bias(settings.parchment_sensitivity))
            odds = _obeying(odds, masks.M_P[box] | masks.M_I[box])
            fragment[kept] = self._cut(odds, box, settings, None, control)[relative(kept, box)]

        places = list(_places_to_cut(fragment)) if settings.clean_contours else []
        in_threads(cut, places)
        fragment = self.within(fragment)
        return FirstCut(masks.M_C & fragment, fragment)

    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        places = list(_places_to_cut(masks.M_P | masks.M_I))
        fragment, ink = first.carried, np.zeros_like(first.carried)

        def cut(places: tuple[Box, Box]) -> None:
            box, kept = places
            odds = self._evidence(box, control).ink + np.float32(_bias(settings.ink_sensitivity))
            # Gaps that stage 1 closed are in neither M_P nor M_I, and keep their evidence.
            odds = _obeying(odds, masks.M_I[box] | (~masks.M_P[box] & (odds > 0)))
            on_fragment = fragment[box]
            np.copyto(odds, -SURE, where=~on_fragment)
            hold = on_fragment.astype(np.float32)
            np.copyto(hold, _CONTOUR_DISCOUNT, where=first.contours[box])
            ink[kept] = self._cut(odds, box, settings, hold, control)[relative(kept, box)]

        in_threads(cut, places)
        return ink, fragment

    def clean_up(self, ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
        area = max(self.reader().relative_scale, 0.4) ** 2
        ink, parchment = in_threads(
            lambda pair: _without_specks(*pair), ((ink, area * _SMALLEST_INK), (parchment, area * _SMALLEST_PIECE))
        )
        return ink & parchment, parchment

    def _cut(self, odds: Array, box: Box, settings: Settings, hold: Array | None, control: Control) -> Mask:
        control.check()
        brightness = smooth_brightness(self.reader().brightness(within_picture(box, self._box)))
        return contrast_cut(odds, brightness, _TIE * settings.smoothness, hold, control)
