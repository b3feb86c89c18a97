"""The network's belief about every pixel, computed tile by tile and only near what lies on the stone."""

from collections.abc import Iterator
from itertools import pairwise, product

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control, Unreported
from napari_mtem.core.frames.survey import STEP, survey_of
from napari_mtem.core.methods.adaptive import network
from napari_mtem.core.methods.adaptive.inputs import CELL, display_gamma, input_planes, local_levels
from napari_mtem.core.methods.belief import SURE, Evidence
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    as_bytes,
    bounding_box,
    dilate,
    erode,
    finite,
    grow,
    in_threads,
    overlap,
    relative,
    shrink,
    size_of,
)
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.scale import IAA_PPI, working_ppi
from napari_mtem.core.values.settings import Settings

_FLIPS = ((-1,), (-2,), (-1, -2))
_SOFTENING = 1.2  # in the network's pixels
# In blocks: the squares of the picture that become the network's coarsest pixels.
_TILE = 36
_MARGIN = 4
_STEPS_A_BLOCK = network.ALIGNMENT // STEP


def _times(box: Box, factor: int) -> Box:
    rows, columns = (slice(side.start * factor, side.stop * factor) for side in box)
    return rows, columns


def _covering(box: Box, side: int) -> Box:
    """The squares of this side that a box touches."""
    rows, columns = (slice(each.start // side, -(-each.stop // side)) for each in box)
    return rows, columns


def _tiles(wanted: Mask) -> Iterator[Box]:
    """Boxes that cover the wanted blocks without overlapping."""
    left_to_do = wanted.copy()
    _, _, statistics, _ = cv2.connectedComponentsWithStats(as_bytes(dilate(wanted, _MARGIN)))
    for left, top, width, height, _ in sorted(statistics[1:].tolist(), key=lambda row: -row[2] * row[3]):
        counts = [-(-size // _TILE) for size in (height, width)]
        if counts == [1, 1] and max(height, width) > 0.7 * _TILE:
            counts[int(width > height)] = 2  # work for a second core
        rows = np.linspace(top, top + height, counts[0] + 1).astype(int).tolist()
        columns = np.linspace(left, left + width, counts[1] + 1).astype(int).tolist()
        for (y0, y1), (x0, x1) in product(pairwise(rows), pairwise(columns)):
            if used := bounding_box(left_to_do[y0:y1, x0:x1]):
                yield slice(y0 + used[0].start, y0 + used[0].stop), slice(x0 + used[1].start, x0 + used[1].stop)
                left_to_do[y0:y1, x0:x1] = False


class NetworkReader:
    """The network on one picture. Its blocks are fixed to the picture, so any box reads as it does in the whole."""

    def __init__(self, bands: Bands, settings: Settings) -> None:
        self._bands, self._survey = bands, survey_of(bands, settings.ppi, settings.locate)
        survey = self._survey
        self._block = survey.step * _STEPS_A_BLOCK
        # Ink can be as dark as the stone, so gaps of the size of a word count as part of the fragment.
        near = erode(dilate(survey.lit, 12), 8)
        self._candidates = shrink(as_bytes(near), _STEPS_A_BLOCK) > 0
        bare = np.where(survey.furniture, np.float32(0), survey.thumbnail)
        self._levels = local_levels(shrink(bare, CELL // STEP), survey.brightest or 1)
        is_for_display = bands.last.dtype.itemsize == 1
        self._gamma = display_gamma(survey.dark, survey.brightest) if is_for_display else 1.0
        self.unit = working_ppi(bands.shape, settings.ppi) / IAA_PPI

    def brightness(self, box: Box) -> Array:
        return self._bands.last[box]

    def other_readings(self, box: Box, control: Control) -> Iterator[Evidence]:
        for number, flips in enumerate(_FLIPS):
            control.report("Looking for doubts", number / len(_FLIPS))
            yield self.weigh(box, Unreported(control), flips)

    def weigh(self, box: Box, control: Control = UNWATCHED, flips: tuple[int, ...] = ()) -> Evidence:
        """With `flips`, the network is shown the picture mirrored along those axes, and reads it a little otherwise."""
        odds = np.full((2, *size_of(box)), -SURE, np.float32)
        blocks = _covering(box, self._block)
        wanted = np.zeros_like(self._candidates)
        wanted[blocks] = self._candidates[blocks]
        tiles = list(_tiles(wanted))

        def weigh_tile(number: int) -> None:
            control.report("Looking at the parchment", 0.5 * number / len(tiles))
            seen = grow(tiles[number], _MARGIN, wanted.shape)
            read = self._read(seen, flips)
            kept = overlap(_times(tiles[number], self._block), box)
            assert kept is not None
            part = odds[:, *relative(kept, box)]
            np.clip(read[:, *relative(kept, _times(seen, self._block))], -SURE, SURE, out=part)
            self._rule_out(part, kept)

        in_threads(weigh_tile, range(len(tiles)))
        return Evidence(*odds)

    def _rule_out(self, odds: Array, box: Box) -> None:
        """Furniture is background, and so is bare stone, whether or not a tile happens to cover it."""
        for mask, side in ((~self._candidates, self._block), (self._survey.furniture, self._survey.step)):
            squares = _covering(box, side)
            if mask[squares].any():
                pixels = cv2.resize(as_bytes(mask[squares]), None, fx=side, fy=side, interpolation=cv2.INTER_NEAREST)
                np.copyto(odds, -SURE, where=pixels[relative(box, _times(squares, side))].view(bool))

    def _read(self, blocks: Box, flips: tuple[int, ...]) -> Array:
        """The network's answer for whole blocks, at the picture's scale."""
        box = _times(blocks, self._block)
        height, width = size_of(box)
        size = size_of(_times(blocks, network.ALIGNMENT))[::-1]

        def scaled(band: Array) -> Array:
            part = finite(band[box])
            if part.shape != (height, width):
                part = cv2.copyMakeBorder(part, 0, height - len(part), 0, width - part.shape[1], cv2.BORDER_REFLECT)
            if size == (width, height):
                return part
            if size[0] < width:
                return cv2.resize(part, size, interpolation=cv2.INTER_AREA)
            # Small copies are often sharpened, and enlarged that grain would look like tissue.
            zoom = size[0] / width
            part = cv2.GaussianBlur(part, (5, 5), _SOFTENING * min(zoom - 1, 1) / zoom)
            return cv2.resize(part, size, interpolation=cv2.INTER_CUBIC)

        cells = self._levels[_times(blocks, network.ALIGNMENT // CELL)]
        level = cv2.resize(cells, size, interpolation=cv2.INTER_LINEAR)
        blue = self._bands.blue
        planes = input_planes(None if blue is None else scaled(blue), scaled(self._bands.last), level, self._gamma)
        odds = np.flip(network.shipped().odds(np.ascontiguousarray(np.flip(planes, flips))), flips)
        if size == (width, height):
            return odds
        method = cv2.INTER_AREA if size[0] > width else cv2.INTER_LINEAR
        return np.stack([cv2.resize(plane, (width, height), interpolation=method) for plane in odds])
