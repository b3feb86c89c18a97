"""The network's belief about every pixel, computed tile by tile and only where the overview sees a sheet."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import cv2
import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control, Unreported
from napari_mtem.core.methods.adaptive import holes, shadows
from napari_mtem.core.methods.adaptive.tiles import Tile, tiles_over
from napari_mtem.core.methods.belief import SURE, blank_odds
from napari_mtem.core.networks import network
from napari_mtem.core.networks.inputs import CELL, FLOOR, GRAIN, input_planes, main_band
from napari_mtem.core.networks.sampling import from_thumbnail, scaled, thumbnail_of
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    boxes_apart,
    covering,
    enlarge,
    grow,
    overlap,
    relative,
    shrink,
    size_of,
    square,
    times,
    whole,
)
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.threads import in_threads

_MIRRORED, _UPSIDE_DOWN = (-1,), (-1, -2)
_REACH = 8  # cells
_TOLD = 0.6  # the chance of a sheet inside a rough outline


def _extremes(main: Array, furniture: Array, brightest: float) -> tuple[Array, Array]:
    """Return, for each cell, the brightest cell near it and the darkest grain near it.

    `main` has a value for each grain.
    """
    grains, cells = CELL // GRAIN, furniture.shape[::-1]
    means = np.where(furniture, np.float32(0), cv2.resize(main, cells, interpolation=cv2.INTER_AREA))
    least = cv2.erode(main, square(grains), anchor=(0, 0))[::grains, ::grains]
    highest = cv2.blur(cv2.dilate(means, square(2 * _REACH + 1)), (_REACH + 1, _REACH + 1))
    darkest = cv2.blur(cv2.erode(least, square(8 * _REACH + 1)), (_REACH + 1, _REACH + 1))
    return np.maximum(highest, np.float32(FLOOR * brightest)), darkest


class NetworkReader:
    """The network on one picture. Its blocks are fixed to the picture, so any box reads as it does in the whole."""

    def __init__(self, picture: Picture, ppi: float | None, leaves_out_furniture: bool, may_specialise: bool) -> None:
        plan = picture.plan(ppi)
        self._shape = picture.shape
        self._network = picture.network_for(plan) if may_specialise else picture.reading_network
        overview = picture.overview if leaves_out_furniture else picture.overview.unfurnished()
        self._overview, self._furniture = overview, overview.furniture
        self._bands, self._block, self.relative_scale, best_band, _ = plan
        rows, columns = (-(-side // self._block) for side in picture.shape)
        self._whole = times(whole((rows, columns)), self._block)
        self._candidates = self._any_of(overview.worth_reading, 1)
        grains = network.ALIGNMENT // GRAIN
        main = main_band([thumbnail_of(band, self._whole, (columns * grains, rows * grains)) for band in self._bands])
        brightest = overview.brightest if best_band is None else float(np.percentile(main, 99)) or 1
        self._extremes = _extremes(main, self._any_of(self._furniture, network.ALIGNMENT // CELL), brightest)
        self._mount = None if overview.is_on_stone else self._mount_tones(main, grains)
        sharpest = self._bands[1 if len(self._bands) == 3 else 0]  # green, or else the infrared
        self._shadows = None if overview.is_on_stone else shadows.cast_shadows(sharpest, overview)

    def _mount_tones(self, main: Array, grains: int) -> tuple[float, float] | None:
        sheet = from_thumbnail(self._overview.sheet, self._overview.step, self._whole, main.shape[::-1])
        return holes.mount_tones(main, sheet, self._any_of(self._furniture, grains))

    def _any_of(self, mask: Mask, parts: int) -> Mask:
        """Whether a mask of the overview has anything in each block, or in each of `parts` x `parts` parts of one."""
        fine = parts * max(-(-self._block // (parts * self._overview.step)), 1)
        rows, columns = (side // self._block * fine for side in size_of(self._whole))
        sampled = from_thumbnail(mask.astype(np.float32), self._overview.step, self._whole, (columns, rows))
        return shrink(sampled, fine // parts) > 0

    def brightness(self, box: Box) -> Array:
        return main_band([band[box] for band in self._bands])

    def expecting_sheet(self, box: Box, where: Mask) -> "NetworkReader":
        overview, told = self._overview, np.zeros_like(self._furniture)
        told[*((np.argwhere(where) + [side.start for side in box]) // overview.step).T] = True
        reader = copy(self)
        reader._furniture = overview.furniture & ~told
        reader._overview = replace(overview, sheet=np.maximum(overview.sheet, np.float32(_TOLD) * told))
        reader._candidates, reader._mount, reader._shadows = self._candidates | self._any_of(told, 1), None, None
        return reader

    def other_readings(self, box: Box, control: Control) -> Iterator[Boxed]:
        control.report("Looking for doubts", 0)
        # On a page, mirrored writing is taken to show through from the back.
        yield self.weigh(box, Unreported(control), _MIRRORED if self._overview.is_infrared_on_stone else _UPSIDE_DOWN)

    def weigh(self, box: Box, control: Control = UNWATCHED, flips: tuple[int, ...] = ()) -> Boxed:
        """Return the log-odds of the sheet and of ink in a box.

        With `flips`, the network is shown the picture mirrored along those axes, and reads it a little otherwise.
        """
        blocks = covering(box, self._block)
        wanted = np.zeros_like(self._candidates)
        wanted[blocks] = self._candidates[blocks]
        tiles = tiles_over(blocks, self._candidates)
        odds = blank_odds(self._shape, box, (times(part, self._block) for part in boxes_apart(wanted, 1)))
        is_scroll = self._overview.is_infrared_on_stone
        chips = self._overview.chip_odds(self._block / network.ALIGNMENT) if is_scroll else None

        def weigh_tile(number: int) -> None:
            control.report("Reading the picture", 0.5 * number / len(tiles))
            read, place = self._read(tiles[number], flips, chips)
            for kept, part in odds.within(times(tiles[number].kept, self._block)).parts:
                for plane, values in zip(part, read, strict=True):
                    plane[:] = values[relative(kept, place)]
                self._rule_out(part, kept)

        in_threads(weigh_tile, range(len(tiles)))
        self._network.rest()
        return odds

    def _rule_out(self, odds: Array, box: Box) -> None:
        """Make background of furniture and of bare ground, whether or not a tile happens to cover it."""
        for mask, side in ((~self._candidates, self._block), (self._furniture, self._overview.step)):
            squares = covering(box, side)
            if mask[squares].any():
                covered = times(squares, side)
                np.copyto(odds, -SURE, where=enlarge(mask[squares], side, size_of(covered))[relative(box, covered)])

    def _read(self, tile: Tile, flips: tuple[int, ...], chips: Array | None) -> tuple[list[Array], Box]:
        """Return the network's answer at the picture's scale, with its box, which holds the tile's kept blocks."""
        blocks = tile.seen
        box, size = times(blocks, self._block), size_of(times(blocks, network.ALIGNMENT))[::-1]
        level, darkest = (
            from_thumbnail(cells, self._block * CELL / network.ALIGNMENT, box, size) for cells in self._extremes
        )
        hint = self._overview.hint(box, size)
        parts = [scaled(band, box, size) for band in self._bands]
        planes = np.flip(input_planes(parts, level, darkest, hint), flips)
        odds = self._network.answer(planes).odds
        if self._overview.is_infrared_on_stone:  # scrolls are read at half size, which leaves time to look twice
            odds = (odds + np.flip(self._network.answer(np.flip(planes, _UPSIDE_DOWN)).odds, _UPSIDE_DOWN)) / 2
        odds = np.flip(odds, flips)
        if self._mount:
            odds[0] -= 2 * SURE * np.clip((main_band(parts) - self._mount[0]) / (self._mount[1] - self._mount[0]), 0, 1)
        # With a rim, so that enlarging leaves no seam.
        kept = overlap(grow(tile.kept, 1, self._candidates.shape), blocks) or tile.kept
        odds, place = odds[:, *times(relative(kept, blocks), network.ALIGNMENT)], times(kept, self._block)
        if chips is not None:
            odds[0] += from_thumbnail(chips, self._overview.step, place, odds.shape[:0:-1])
        if self._shadows:
            odds[0] -= 2 * SURE * self._shadows.within(place, odds.shape[:0:-1])
        odds = odds.clip(-SURE, SURE)
        method = cv2.INTER_AREA if self._block < network.ALIGNMENT else cv2.INTER_LINEAR
        return [cv2.resize(plane, size_of(place)[::-1], interpolation=method) for plane in odds], place
