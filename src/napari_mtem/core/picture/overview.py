"""A first look at a whole picture, as a thumbnail: where its sheets and its furniture lie, and on what."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import cv2
import numpy as np

from napari_mtem.core.networks import network
from napari_mtem.core.networks.inputs import main_band, overview_planes, widened
from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    components,
    dilate,
    expit,
    filled,
    parts_touching,
    shrink,
    size_of,
    square,
)
from napari_mtem.core.values.bands import Bands

_STONE = 0.5  # of the sheet's brightness, at most
_BLACK_STONE, _FURNISHED = 0.25, (0.05, 0.5)  # of the colour bar's white; and the share of a frame that furniture takes
_SCRAP = 29  # of the reader's pixels; on tissue, a narrower sheet is more likely a fold of it
_SURE_CHIP, _FOR_A_CHIP = 0.7, 8.0  # the chance from which a chip counts, and the log-odds that it gets
_POSSIBLY_FURNITURE, _SURELY_FURNITURE = 0.1, 0.97
# The chance of a sheet, below which the reading network does not look:
_POSSIBLE, _POSSIBLE_ON_A_MOUNT = 0.03, 0.1
_GLINT = 8  # the most of the thumbnail's pixels that dust makes a likely sheet


@dataclass(frozen=True, eq=False)
class Overview:
    """Each of its pixels stands for `step` x `step` of the picture's."""

    step: int
    thumbnail: Array
    sheet: Array  # the chance of one
    furniture: Mask
    is_on_stone: bool
    is_colour: bool
    brightest: float
    negative_odds: float  # the log-odds that the picture is a negative, of which the rest then says nothing
    _chips_by_width: dict[int, Array] = field(default_factory=dict, init=False)

    def unfurnished(self) -> "Overview":
        """Return a copy in which furniture counts as a likely sheet, so that a piece taken for a label can come
        back.
        """
        sheet = np.where(self.furniture, np.float32(0.9), self.sheet)
        return replace(self, sheet=sheet, furniture=np.zeros_like(self.furniture))

    @property
    def is_infrared_on_stone(self) -> bool:
        """Whether it is an infrared picture on stone, where the reading network knows tissue and holes better."""
        return self.is_on_stone and not self.is_colour

    @property
    def is_furnished_stone(self) -> bool:
        """Whether it looks like one of the IAA's frames: black stone, with bright bars on it."""
        if not (self.is_on_stone and _FURNISHED[0] < self.furniture.mean() < _FURNISHED[1]):
            return False
        stone, white = (
            np.percentile(self.thumbnail[~self.furniture], 25),
            np.percentile(self.thumbnail[self.furniture], 97),
        )
        return bool(stone < _BLACK_STONE * white)

    @property
    def may_be_sheet(self) -> Mask:
        """Return the things that are likely a sheet somewhere, as far as they may reach."""
        return parts_touching(self.sheet > _POSSIBLE, self.sheet > 0.5, 8)

    @property
    def worth_reading(self) -> Mask:
        """Return every place where a sheet may be, with a rim."""
        if self.is_on_stone:
            return dilate(filled(self.may_be_sheet), 2)
        # There the overview sees outlines well, and a plate has a great length of them.
        return dilate(self.sheet > _POSSIBLE_ON_A_MOUNT, 1)

    def hint(self, box: Box, size: tuple[int, int]) -> Array:
        """Return the chance of a sheet in a box, at the reading network's scale."""
        chance = from_thumbnail(self.sheet, self.step, box, size)
        if not self.is_infrared_on_stone:
            return chance
        broad = cv2.morphologyEx(chance, cv2.MORPH_OPEN, square(_SCRAP))
        return widened(np.maximum(broad, from_thumbnail(self._chips(size_of(box)[1] / size[0]), self.step, box, size)))

    def _chips(self, reduction: float) -> Array:
        """Return the chance of a sheet, for small ones alone on bare stone. From close by they pass for tissue.

        What is small depends on the scale: `reduction` is the picture's pixels for each of the reading network's.
        """
        width = 2 * int(_SCRAP * reduction / (2 * self.step)) + 5
        if width not in self._chips_by_width:
            self._chips_by_width[width] = self._sheets_narrower_than(width)
        return self._chips_by_width[width]

    def _sheets_narrower_than(self, width: int) -> Array:
        around = cv2.morphologyEx(self.thumbnail, cv2.MORPH_OPEN, square(width))
        parts = components(self.sheet > 0.5, 8)
        areas, broad = (
            np.bincount(parts.ravel(), each) for each in (None, (around >= _STONE * self.thumbnail).ravel())
        )
        is_small = (broad < 0.2 * areas)[parts]
        # Beside a larger sheet, with doubtful ground between them, it is a knot in that sheet's tissue.
        is_alone = ~parts_touching(self.may_be_sheet, (parts > 0) & ~is_small, 8)
        return self.sheet * (is_small & is_alone & (areas > _GLINT)[parts] & (parts > 0))

    def chip_odds(self, reduction: float) -> Array:
        """Return the log-odds to add for a sheet, where the overview is sure of a chip."""
        chips = self._chips(reduction)
        return np.float32(_FOR_A_CHIP) * parts_touching(chips > 0, chips > _SURE_CHIP, 8)


def _is_on_stone(thumbnail: Array, sheet: Array, furniture: Mask) -> bool:
    """Whether the ground is dark, as in the IAA's frames."""
    ground, sheets = thumbnail[(sheet < 0.5) & ~furniture], thumbnail[sheet >= 0.5]
    things = sheets if sheets.size else thumbnail[furniture]
    if not ground.size or not things.size:
        return False
    return bool(np.percentile(ground, 25) < _STONE * np.percentile(things, 75 if sheets.size else 95))


def _brightest(thumbnail: Array, furniture: Mask) -> float:
    """Return the brightest level, glints aside.

    In a frame with no fragment, the furniture shows what bright would be.
    """
    broad = cv2.erode(thumbnail, square(3))
    bare = np.max(broad, where=~dilate(furniture, 2), initial=0)
    return float(max(bare, 0.3 * broad.max()) or thumbnail.max() or 1)


def _look_at(small: Sequence[Array], step: int) -> Overview:
    """Run the network on the thumbnail of one band, or on those of red, green and blue."""
    answer, thumbnail = network.shipped_overview().answer(overview_planes(small)), main_band(small)
    network.shipped_overview().rest()
    sheet, furniture = expit(answer.odds)
    # Furniture is never read, so each thing must be sure somewhere.
    furniture = parts_touching(furniture > np.maximum(sheet, _POSSIBLY_FURNITURE), furniture > _SURELY_FURNITURE, 8)
    sheet, is_on_stone = sheet * ~furniture, _is_on_stone(thumbnail, sheet, furniture)
    brightest, negative_odds = _brightest(thumbnail, furniture), float(answer.scale.mean())
    return Overview(step, thumbnail, sheet, furniture, is_on_stone, len(small) > 1, brightest, negative_odds)


def overview_of(bands: Bands) -> Overview:
    # A larger picture gets a larger thumbnail, but not in proportion: 8 for a frame, 4 for a crop of one.
    step = max(round(math.prod(bands.shape) ** 0.25 / 10), 1)

    def look_at(*shown: Array) -> Overview:
        return _look_at([np.maximum(shrink(band, step), 0) for band in shown], step)

    overview = look_at(*map(bands.read, (2, 1, 0))) if bands.is_colour else look_at(bands.last)
    if bands.blue is not None and not (bands.is_colour or overview.is_on_stone):
        # A page whose ink fades in the infrared looks like an empty mount there.
        return max(overview, look_at(bands.blue), key=lambda each: each.sheet.sum())
    return overview
