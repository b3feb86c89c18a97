"""The network's belief about every pixel, computed tile by tile."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from napari_mtem.core.adaptive import network
from napari_mtem.core.adaptive.features import enlarge, image_features, near_parchment, shrink
from napari_mtem.core.arrays import Array, Box, Mask, bounding_box, grow, in_threads, relative
from napari_mtem.core.bands import Bands, finite_pair
from napari_mtem.core.control import UNWATCHED, Control

SURE = 12.0  # log-odds are clipped here
# In pixels of the half-size image.
_TILE = 768
_MARGIN = 48
_ALIGNMENT = 4  # the features' coarsest grid


class Evidence(NamedTuple):
    """Log-odds for each pixel."""

    fragment: Array  # parchment or ink, against background
    ink: Array  # ink against bare parchment


def half_size(bands: Bands) -> tuple[Array, Array]:
    first, last = (shrink(np.maximum(band, 0, out=band), 2) for band in finite_pair(bands.first, bands.last))
    # The features are ratios; a common scale only keeps their guards against zero out of the way.
    scale = np.float32(1000 / (max(first.mean(), last.mean()) or 1))
    return first * scale, last * scale


def aligned(box: Box, step: int) -> Box:
    rows, columns = (slice(side.start - side.start % step, side.stop) for side in box)
    return rows, columns


def _tiles(candidates: Mask) -> Iterator[Box]:
    box = bounding_box(candidates)
    if box is None:
        return
    sizes = [side.stop - side.start for side in box]
    counts = [-(-size // _TILE) for size in sizes]
    if counts == [1, 1] and max(sizes) > _TILE // 2:
        counts[int(np.argmax(sizes))] = 2  # work for a second core
    edges = [np.linspace(side.start, side.stop, n + 1).astype(int) for side, n in zip(box, counts, strict=True)]
    for (top, bottom), (left, right) in product(*map(pairwise, edges)):
        used = bounding_box(candidates[top:bottom, left:right])
        if used is not None:
            yield (
                slice(top + used[0].start, top + used[0].stop),
                slice(left + used[1].start, left + used[1].stop),
            )


def weigh(bands: Bands, control: Control = UNWATCHED) -> Evidence:
    first, last = half_size(bands)
    candidates = near_parchment(first, last)
    fragment_odds, ink_odds = np.full((2, *first.shape), -SURE, np.float32)
    tiles = list(_tiles(candidates))
    model = network.shipped()

    def weigh_tile(number: int) -> None:
        control.report("Looking at the parchment", 0.5 * number / len(tiles))
        tile = tiles[number]
        seen = aligned(grow(tile, _MARGIN, first.shape), _ALIGNMENT)
        planes = model.probabilities(image_features(first[seen], last[seen]), candidates[seen])
        background, parchment, ink = planes[:, *relative(tile, seen)] + np.float32(np.exp(-SURE))
        fragment_odds[tile] = np.log((parchment + ink) / background)
        ink_odds[tile] = np.where(candidates[tile], np.log(ink / parchment), -SURE)

    # BLAS's own threads would fight the tiles' threads, at several times the cost.
    with network.thread_pools().limit(limits=1, user_api="blas"):
        in_threads(weigh_tile, range(len(tiles)))
    return Evidence(enlarge(fragment_odds, 2, bands.shape), enlarge(ink_odds, 2, bands.shape))


def weigh_box(bands: Bands, box: Box) -> Evidence:
    """The evidence in one part of a frame, at a cost that does not depend on the frame's size."""
    seen = aligned(grow(box, 2 * _MARGIN, bands.shape), 2 * _ALIGNMENT)
    return Evidence(*(odds[relative(box, seen)] for odds in weigh(bands.crop(seen))))
