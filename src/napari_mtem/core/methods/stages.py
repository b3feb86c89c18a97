"""What every method provides, so that one pipeline can run them all."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.values.arrays import Array, Box, Mask
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.segmentation import Thresholded
from napari_mtem.core.values.settings import Limits, Settings


class FirstCut(NamedTuple):
    contours: Mask  # M_CC
    carried: Array  # whatever else the method's second cut needs


class Stages(ABC):
    """One method on one pair of bands. `inside` limits the work where the region is not a rectangle."""

    def __init__(self, bands: Bands, inside: Mask | None = None) -> None:
        self.bands = bands
        self.inside = inside

    def within(self, mask: Mask) -> Mask:
        return mask if self.inside is None else mask & self.inside

    def parts(self, box: Box, corrected: Iterable[Box], control: Control) -> list[tuple[Box, "Stages"]]:
        """Return boxes that can be worked on apart, outside which all masks are empty. `box` is where the bands lie."""
        return [(box, self)]

    @abstractmethod
    def threshold(self, settings: Settings, limits: Limits, control: Control) -> Thresholded: ...

    def preview(self, settings: Settings, limits: Limits, picked: tuple[slice, ...]) -> Thresholded | None:
        """Return the thresholds of some pixels alone, if they can be had at once."""
        return None

    @abstractmethod
    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut: ...

    @abstractmethod
    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        """Return the ink, and parchment with its ink, before clean-up."""

    def clean_up(self, ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
        return ink, parchment
