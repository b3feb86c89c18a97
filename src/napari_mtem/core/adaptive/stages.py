"""The adaptive method as the pipeline's stages: fragment from background, then ink from parchment."""

import math

import cv2
import numpy as np

from napari_mtem.core.adaptive.evidence import SURE, Evidence, weigh
from napari_mtem.core.arrays import Array, Box, Mask, as_bytes, bounding_box, grow, in_threads
from napari_mtem.core.bands import Bands
from napari_mtem.core.control import UNWATCHED, Control
from napari_mtem.core.cuts.contrast import ties
from napari_mtem.core.cuts.grid import narrow_cut
from napari_mtem.core.segmentation import Thresholded
from napari_mtem.core.settings import Limits, Settings
from napari_mtem.core.stages import FirstCut, Stages

_TIE = 1.0  # in log-odds, at smoothness 1
_CONTOUR_DISCOUNT = 0.5
_SMALLEST_INK = 20  # pixels
_SMALLEST_PIECE = 200


def _bias(sensitivity: float) -> float:
    return math.log(sensitivity / (100 - sensitivity))


def contour_band(settings: Settings) -> float:
    """M_C is where the log-odds of ink lie within this of the threshold."""
    return _bias(50 + settings.contour_sensitivity / 2)


def apply_sensitivities(evidence: Evidence, settings: Settings) -> Thresholded:
    fragment = evidence.fragment > -_bias(settings.parchment_sensitivity)
    level, band = -_bias(settings.ink_sensitivity), contour_band(settings)
    ink = evidence.ink > level
    doubtful = (evidence.ink > level - band) & (evidence.ink <= level + band)
    return Thresholded(fragment & ~ink, fragment & ink, fragment & doubtful)


def _obeying(odds: Array, mask: Mask) -> Array:
    """Where a mask contradicts the evidence, the user has corrected it: make that certain."""
    corrected = (odds > 0) != mask
    odds[corrected] = np.where(mask[corrected], 100 * SURE, -100 * SURE)
    return odds


def _without_specks(mask: Mask, smallest: int) -> Mask:
    _, numbers, statistics, _ = cv2.connectedComponentsWithStats(as_bytes(mask), connectivity=8)
    large = statistics[:, cv2.CC_STAT_AREA] >= smallest
    large[0] = False
    return mask if large[1:].all() else large[numbers]


class AdaptiveStages(Stages):
    def __init__(self, bands: Bands, inside: Mask | None = None) -> None:
        super().__init__(bands, inside)
        self._evidence: Evidence | None = None
        self._ties: tuple[Box, tuple[Array, Array]] | None = None

    def evidence(self, control: Control = UNWATCHED) -> Evidence:
        if self._evidence is None:
            self._evidence = weigh(self.bands, control)
        return self._evidence

    def threshold(self, settings: Settings, limits: Limits, control: Control) -> Thresholded:
        return apply_sensitivities(self.evidence(control), settings)

    def preview(self, settings: Settings, limits: Limits, picked: tuple[slice, ...]) -> Thresholded | None:
        known = self._evidence
        return known and apply_sensitivities(Evidence(*(odds[picked] for odds in known)), settings)

    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
        fragment = masks.M_P | masks.M_I
        box = self._box_around(fragment)
        if settings.clean_contours and box is not None:
            odds = self.evidence(control).fragment[box] + np.float32(_bias(settings.parchment_sensitivity))
            across, down = self._weights(box, settings)
            fragment[box] = narrow_cut(_obeying(odds, fragment[box]), across, down, control)
            fragment = self.within(fragment)
        return FirstCut(masks.M_C & fragment, fragment)

    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        fragment, ink = first.carried, np.zeros_like(first.carried)
        thresholded = masks.M_P | masks.M_I
        box = self._box_around(thresholded)
        if box is None:
            return ink, fragment
        odds = self.evidence(control).ink[box] + np.float32(_bias(settings.ink_sensitivity))
        # Gaps that stage 1 closed are in neither M_P nor M_I, and keep their evidence.
        odds = _obeying(odds, masks.M_I[box] | (~thresholded[box] & (odds > 0)))
        on_fragment = fragment[box]
        odds[~on_fragment] = -SURE
        hold = on_fragment.astype(np.float32)
        hold[first.contours[box]] = _CONTOUR_DISCOUNT
        across, down = self._weights(box, settings)
        across *= np.minimum(hold[:, 1:], hold[:, :-1])
        down *= np.minimum(hold[1:], hold[:-1])
        ink[box] = narrow_cut(odds, across, down, control)
        return ink, fragment

    def clean_up(self, ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
        ink, parchment = in_threads(
            lambda pair: _without_specks(*pair), ((ink, _SMALLEST_INK), (parchment, _SMALLEST_PIECE))
        )
        return ink & parchment, parchment

    def _box_around(self, mask: Mask) -> Box | None:
        box = bounding_box(mask)
        return box and grow(box, 8, mask.shape)

    def _weights(self, box: Box, settings: Settings) -> tuple[Array, Array]:
        if self._ties is None or self._ties[0] != box:
            self._ties = box, ties(self.bands.crop(box))
        across, down = self._ties[1]
        return across * (_TIE * settings.smoothness), down * (_TIE * settings.smoothness)
