"""A first, coarse look at a whole picture: its furniture, and where anything else lies on the stone."""

from functools import cached_property

import cv2
import numpy as np

from napari_mtem.core.picture.furniture import find_furniture
from napari_mtem.core.values.arrays import Mask, Shape, components, square
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.scale import IAA_PPI, working_ppi

STEP = 8  # the thumbnail's, in pixels at the IAA's scale
_LIT = 0.13  # of the way from the stone to the brightest parchment
_DUST = 1.8  # the most light that a speck sends back, in pixels as bright as that parchment
_CARDS_SHARE = 0.02, 0.5  # real frames have 0.14 to 0.21


class Survey:
    """Each of its pixels stands for `step` x `step` of the picture's."""

    def __init__(self, bands: Bands, step: int) -> None:
        self.step = step
        self.thumbnail = bands.thumbnail(step)

    @cached_property
    def _furniture_and_cards(self) -> tuple[Mask, Mask]:
        return find_furniture(self.thumbnail, self.dark)

    @property
    def furniture(self) -> Mask:
        return self._furniture_and_cards[0]

    @property
    def has_colour_bar(self) -> bool:
        """Whether cards with printed patches take up about as much of the picture as they do of a frame."""
        return bool(_CARDS_SHARE[0] < self._furniture_and_cards[1].mean() < _CARDS_SHARE[1])

    @cached_property
    def dark(self) -> float:
        """The stone's brightness, if any stone shows. The black corners of a turned picture are no stone."""
        values = self.thumbnail[::3, ::3]
        return float(np.percentile(values[values > 0] if np.mean(values > 0) > 0.6 else values, 12))

    @cached_property
    def brightest(self) -> float:
        """Of the fragment, glints aside. In a frame with no fragment, the furniture shows what bright would be."""
        broad = cv2.erode(self.thumbnail, square(3))
        return float(max(np.max(broad, where=~self.furniture, initial=0), 0.3 * broad.max()) or self.thumbnail.max())

    @cached_property
    def lit(self) -> Mask:
        """What is brighter than the stone, and neither furniture nor dust."""
        stone = min(self.dark, 0.45 * self.brightest)
        above = (self.thumbnail - stone) / (self.brightest - stone or 1)
        lit = (above > _LIT) & ~self.furniture
        numbers = components(lit, 8)
        return lit & (np.bincount(numbers.ravel(), above.ravel()) > _DUST)[numbers]


def survey_step(shape: Shape, ppi: float | None) -> int:
    return round(STEP * working_ppi(shape, ppi) / IAA_PPI)
