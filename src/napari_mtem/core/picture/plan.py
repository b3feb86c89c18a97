"""How to read a picture: at which scale, and in which bands. The network is tried on a few windows to find both."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.networks import network
from napari_mtem.core.networks.inputs import CELL, FLOOR, GRAIN, input_planes, main_band
from napari_mtem.core.networks.sampling import scaled
from napari_mtem.core.picture import fading, faint
from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.arrays import Array, Box, Shape, erode, expit, finite, shrink, square
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.scale import IAA_PPI
from napari_mtem.core.values.threads import in_threads

IAA_BLOCK = 2 * network.ALIGNMENT  # the IAA's frames are read at half their size
_BLOCKS = (16, 22, 32, 44, 64, 90, 128, 180)
_SIDE, _WINDOWS, _TRIES = 192, 4, 4
_NEAR_ENOUGH = 0.7  # too large by less than this power of 2 does no harm, and shrinking loses detail
_CLOSER = 7 / 8  # raw bands that were held out read a little better when a little larger than in training
_UNDERSTATED = 2  # the network admits about half of how far off it is
_SMALL_WRITING = 2 / 3  # off the stone, pens are finer, and the network reads them smaller
_MORE_INK, _SOME_INK, _KEPT = 1.5, 0.01, 0.6
_BANDS_TRIED, _NEARLY_ALL = 6, 0.75


class ReadingPlan(NamedTuple):
    bands: tuple[Array, ...]  # as `input_planes` takes them
    block: int  # the side of the picture's square that becomes one of the network's coarsest pixels
    relative_scale: float  # its pixels for each pixel at the IAA's scale, going by the size of the writing
    best_band: int | None = None  # of the cube, if the ink fades in the infrared
    drops_lasting_marks: bool = False


class _Trial(NamedTuple):
    ink: float  # the share of the windows that is surely ink
    scale: float  # as the network gives it


def _busiest_places(thumbnail: Array, overview: Overview) -> list[tuple[int, int]]:
    """Return places, apart from each other, where the sheet has most on it."""
    shade = np.log(thumbnail.clip(0) + np.float32(0.03 * thumbnail.max() or 1))
    marks = cv2.morphologyEx(shade, cv2.MORPH_BLACKHAT, square(9)) * erode(overview.sheet > 0.5, 2)
    busy, places = cv2.blur(marks + 0.01 * overview.sheet, (25, 25)), list[tuple[int, int]]()
    least, reach = 0.25 * busy.max(), max(math.isqrt(np.count_nonzero(overview.sheet > 0.5)) // 4, 24)
    while len(places) < _WINDOWS and (not places or busy.max() > least):
        row, column = map(int, np.unravel_index(busy.argmax(), busy.shape))
        busy[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach] = 0
        places.append((row * overview.step, column * overview.step))
    return places


def _nearest_block(wanted: float) -> int:
    return min(_BLOCKS, key=lambda each: abs(math.log2(each / max(wanted, 1))))


def _window(place: tuple[int, int], side: int, shape: Shape) -> Box:
    top, left = (max(min(at - side // 2, size - side), 0) for at, size in zip(place, shape, strict=True))
    return slice(top, top + side), slice(left, left + side)


class _Windows:
    """A few small parts of the picture, chosen by a thumbnail of one of its bands."""

    def __init__(self, thumbnail: Array, overview: Overview, ppi: float | None, reading: network.Network) -> None:
        self._network = reading
        self._overview, self._ppi, self._places = overview, ppi, _busiest_places(thumbnail, overview)

    def with_contrast(self, bands: tuple[Array, ...]) -> tuple[Array, ...]:
        if self._overview.is_on_stone:
            return bands
        boxes = (_window(place, _SIDE, bands[0].shape) for place in self._places)
        gain = faint.gain_for([main_band([finite(band[box]) for band in bands]) for box in boxes])
        return bands if gain == 1 else tuple(faint.raised(band, gain, self._overview.step) for band in bands)

    def _look(self, bands: Sequence[Array], block: int, place: tuple[int, int]) -> tuple[float, float, float]:
        overview, size = self._overview, (_SIDE, _SIDE)
        box = _window(place, _SIDE * block // network.ALIGNMENT, bands[0].shape)
        parts = [scaled(band, box, size) for band in bands]
        main, hint = main_band(parts), overview.hint(box, size)
        level = max(float(shrink(main, CELL).max()), FLOOR * float(main.max()), 0) or 1.0
        odds, scale = self._network.answer(input_planes(parts, level, float(shrink(main, GRAIN).min()), hint))
        sheet, ink = expit(odds)
        shows_scale = shrink(sheet * (ink + 0.003), CELL) + 1e-9
        return float(np.mean(sheet * ink > 0.8)), float((scale * shows_scale).sum()), float(shows_scale.sum())

    def trial(self, bands: Sequence[Array], block: int) -> _Trial:
        ink, scales, weight = np.mean(in_threads(partial(self._look, bands, block), self._places), axis=0).tolist()
        return _Trial(ink, scales / weight)

    def plan(self, *bands: Array) -> ReadingPlan:
        """Return a plan for some bands.

        The network says best how far off a scale is when it is near, so it is asked again.
        """
        bands = self.with_contrast(bands)
        if self._ppi:
            return ReadingPlan(bands, 2 * round(IAA_BLOCK / 2 * self._ppi / IAA_PPI), self._ppi / IAA_PPI)
        is_on_stone = self._overview.is_on_stone
        usual = IAA_BLOCK if is_on_stone else network.ALIGNMENT
        # Shrunk to a speck, a sheet shows no writing by which to go, so the search starts where it fills a window.
        across = math.sqrt(np.count_nonzero(self._overview.sheet > 0.5)) * self._overview.step
        block = min(usual, _nearest_block(network.ALIGNMENT * across / _SIDE))
        trials: dict[int, _Trial] = {}
        while block not in trials and len(trials) < _TRIES:
            trials[block] = self.trial(bands, block)
            if block >= usual and 0 < trials[block].scale < _NEAR_ENOUGH:
                break
            block = _nearest_block(block * 2 ** (_UNDERSTATED * trials[block].scale))
        block = min(trials, key=lambda each: abs(trials[each].scale))
        # Sharp fibres can pass for small writing. The large writing among them then shows only from further away.
        if not is_on_stone and (coarser := _nearest_block(2 * block)) != block:
            trial = trials.get(coarser) or self.trial(bands, coarser)
            if trial.ink > max(_MORE_INK * trials[block].ink, _SOME_INK) and abs(trial.scale) < _NEAR_ENOUGH / 2:
                block = coarser
        return ReadingPlan(bands, block, block / IAA_BLOCK * (1 if is_on_stone else _SMALL_WRITING))


def _for_fading_ink(
    bands: Bands, overview: Overview, ppi: float | None, reading: network.Network
) -> ReadingPlan | None:
    """Return a plan that reads another band, or None if the infrared shows about as much ink as any."""
    if bands.blue is None or fading.is_dark_in_blue(bands.blue, overview):
        return None
    others = np.unique(np.linspace(0, len(bands.wavelengths) - 2, _BANDS_TRIED).round()).astype(int).tolist()
    windows = _Windows(shrink(bands.blue, overview.step), overview, ppi, reading)
    block = IAA_BLOCK if overview.is_on_stone else network.ALIGNMENT
    ink = {index: windows.trial([bands.read(index)], block).ink for index in others}
    if max(ink.values()) < max(_MORE_INK * windows.trial([bands.last], block).ink, _SOME_INK):
        return None
    good = (index for index in others if ink[index] >= _NEARLY_ALL * max(ink.values()))
    best_band = max(good, key=lambda index: fading.clearness(bands.read(index), overview))
    best = bands.read(best_band)
    plain = windows.plan(best)._replace(best_band=best_band)
    cleared = fading.without_lasting_marks(best, bands.last, overview)
    # Ink that only pales would go with them.
    if cleared is None or windows.trial([cleared], block).ink < _KEPT * ink[best_band]:
        return plain
    return plain._replace(bands=windows.with_contrast((cleared,)), drops_lasting_marks=True)


def plan_reading(bands: Bands, overview: Overview, ppi: float | None, reading: network.Network) -> ReadingPlan:
    if bands.is_colour:
        return _Windows(overview.thumbnail, overview, ppi, reading).plan(*map(bands.read, (2, 1, 0)))
    if faded := _for_fading_ink(bands, overview, ppi, reading):
        return faded
    # Copies for display stretch each band on its own, and a blue that is stretched misleads.
    is_for_display = overview.is_on_stone and bands.last.dtype.itemsize == 1
    read = (bands.last,) if is_for_display else bands.present[::-1]
    usual = _Windows(overview.thumbnail, overview, ppi, reading).plan(*read)
    return (
        usual._replace(block=2 * round(_CLOSER * usual.block / 2))
        if overview.is_on_stone and len(usual.bands) > 1
        else usual
    )
