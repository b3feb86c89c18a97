"""What an adjustment sees of a pixel: the belief there and nearby, and the contrast in every band.

They are taken on cells of about the network's own pixels. The cells are fixed to the picture, so that any box has the
features that it has in the whole.
"""

import math
from itertools import product

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.belief import SURE, BeliefReader
from napari_mtem.core.methods.teaching.planes import grouped_bands, planes_of
from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    bounding_box,
    covering,
    grow,
    relative,
    shrink,
    size_of,
    square,
    times,
    whole,
    within_picture,
)
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.boxed import Boxed

SHEET, INK, SHEET_NEARBY, INK_NEARBY, DARKNESS, ROUGHNESS = range(6)  # the first features
_OF_THE_MAIN_BAND, _OF_A_PLANE = 20, 2
_BLACK = 0.05  # of the sheet's usual brightness
_COARSE, _BARE_SIDE = 8, 7  # cells; and squares of those, over which the bare sheet's level is taken
_MARGIN = 14  # cells that bear on a feature


def feature_count(bands: int) -> int:
    return _OF_THE_MAIN_BAND + _OF_A_PLANE * planes_of(bands) * (bands > 1)


def _blur(image: Array, sigma: float) -> Array:
    side = 2 * math.ceil(2 * sigma) + 1
    return cv2.GaussianBlur(image, (side, side), sigma)


def _soft(odds: Array) -> Array:
    """Return log-odds squeezed to run from -1 to 1, as the likelihood runs from 0 to 1."""
    return np.tanh(odds * np.float32(0.5))


def curvatures(image: Array, sigma: float) -> list[Array]:
    """Return the Hessian's eigenvalues, which tell a stroke from a blot or an edge."""
    xx, yy, xy = (cv2.Sobel(image, -1, dx, dy, scale=sigma**2 / 4) for dx, dy in ((2, 0), (0, 2), (1, 1)))
    spread = cv2.magnitude(xx - yy, 2 * xy)
    return [xx + yy + spread, xx + yy - spread]


class Features:
    """The features of the part of a box where the network saw any chance of a sheet. Cells count from its corner."""

    def __init__(self, bands: Bands, reader: BeliefReader, box: Box, belief: Boxed, control: Control) -> None:
        self.relative_scale = reader.relative_scale
        self.step = step = max(round(2 * reader.relative_scale), 1)
        self._zoom = min(max(2 * reader.relative_scale / step, 0.7), 1.2)
        self.count = feature_count(len(bands.wavelengths))
        is_seen = Boxed.of_parts(belief.shape[1:], ((place, odds[0] > -SURE) for place, odds in belief.parts))
        self.box = is_seen.box or within_picture(whole((1, 1)), box)
        self.odds = [shrink(odds, step) if step > 1 else odds for odds in belief[self.box]]
        self.shape = self.odds[0].shape
        self.is_open: Mask = self.odds[0] > -SURE
        self.is_open[0, 0] |= not self.is_open.any()
        is_bare = (self.odds[0] > 0) & (self.odds[1] < -1)
        self._is_bare = is_bare if is_bare.any() else np.ones_like(is_bare)
        self._bare_share = self._around(shrink(self._is_bare.view(np.uint8), _COARSE))
        self._usual: list[float] = []
        self._planes = [self._plane(reader.brightness(self.box))]
        if len(bands.wavelengths) > 1:
            self._planes += [self._plane(band[self.box]) for band in grouped_bands(bands, control)]

    @staticmethod
    def _around(coarse: Array) -> Array:
        return cv2.blur(cv2.blur(coarse, (_BARE_SIDE, _BARE_SIDE)), (_BARE_SIDE, _BARE_SIDE))

    def _plane(self, band: Array) -> tuple[Array, Array]:
        """Return a band's logarithm over the sheet's usual brightness, and coarsely that of the bare sheet nearby."""
        values = shrink(band, self.step)
        skip = max(math.isqrt(values.size) // 200, 1)
        bare = values[::skip, ::skip][self._is_bare[::skip, ::skip]]
        usual = float(np.median(bare)) if bare.size else 0
        self._usual.append(usual if usual > 0 else 1)
        values *= np.float32(1 / self._usual[-1])
        np.log(np.clip(values, 0, 20, out=values) + np.float32(_BLACK), out=values)
        level = self._around(shrink(values * self._is_bare, _COARSE)) / (self._bare_share + np.float32(0.01))
        return (values * np.float32(4096)).astype(np.int16), level

    @property
    def tints(self) -> list[float]:
        """Return the sheet's brightness in each plane, over that in the last."""
        return [usual / self._usual[-1] for usual in self._usual[1:]]

    def tiles(self, side: int, cells: Box | None = None) -> list[Box]:
        """Return boxes that hold all the open cells, or those of a box."""
        rows, columns = cells or whole(self.shape)
        found = []
        for top, left in product(range(rows.start, rows.stop, side), range(columns.start, columns.stop, side)):
            tile = slice(top, min(top + side, rows.stop)), slice(left, min(left + side, columns.stop))
            if used := bounding_box(self.is_open[tile]):
                found.append(within_picture(used, tile))
        return found

    def cells_of(self, box: Box) -> Box:
        """Return the cells that a box within `self.box` touches."""
        return covering(relative(box, self.box), self.step)

    def pixels_of(self, cells: Box) -> Box:
        """Return the box of pixels that some cells cover. It may end a little past `self.box`."""
        return within_picture(times(cells, self.step), self.box)

    def of(self, cells: Box) -> Array:
        """Return the features of some cells, as features x rows x columns."""
        seen = grow(cells, _MARGIN, self.shape)
        kept, size, zoom = relative(cells, seen), size_of(seen)[::-1], self._zoom
        found = np.empty((self.count, *size_of(cells)), np.float32)
        planes = (
            (values[seen] * np.float32(1 / 4096), from_thumbnail(level, _COARSE, seen, size))
            for values, level in self._planes
        )
        main, bare = next(planes)
        sheet, ink = (odds[seen] for odds in self.odds)
        is_sheet, is_ink = _soft(sheet), _soft(ink)
        fine, soft = _blur(main, 0.7 * zoom), _blur(main, 2 * zoom)
        darkness, wide = bare - fine, (2 * round(7 * zoom) + 1,) * 2
        darkest = cv2.dilate(darkness, square(2 * round(3 * zoom) + 1))
        # A stroke's edge lies about half-way up to its own darkness, however faint that is.
        own = 1 / (np.maximum(darkest, 0) + np.float32(0.08))
        slopes = [cv2.Sobel(fine, -1, *axis, scale=0.25) * own for axis in ((1, 0), (0, 1))]
        columns = [
            *(sheet, ink, cv2.blur(is_sheet, wide), cv2.blur(is_ink, wide), darkness),
            *(cv2.blur(np.abs(fine - soft), (9, 9)), is_sheet, is_ink, _blur(is_ink, 1.5 * zoom)),
            *(bare - main, bare - soft, bare - cv2.blur(soft, wide), darkest, bare, np.maximum(darkness * own, -1)),
            *(*slopes, cv2.magnitude(*slopes), *curvatures(soft, 2 * zoom)),
        ]
        for values, level in planes:
            columns += [level - _blur(values, 0.9 * zoom) - darkness, level - bare]
        for row, column in zip(found, columns, strict=True):
            row[:] = column[kept]
        return found
