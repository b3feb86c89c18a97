"""Whether two bands are the IAA's blue and infrared, as its camera measures them. The exposure does not matter."""

import numpy as np

from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.arrays import finite, shrink
from napari_mtem.core.values.bands import WAVELENGTHS, Bands

_STONE = 10  # the percentile of a picture that is bare stone
_STONE_BALANCE = 0.85, 1.7  # its infrared over its blue. QSD has 1.05 to 1.43
_LIGHTEST_STONE = 0.16  # its blue over the brightest infrared. QSD has at most 0.07
_SKIN_BALANCE = 2.5  # the least infrared over blue, on a quarter of the sheet


def is_raw_from_the_iaa(bands: Bands, overview: Overview) -> bool:
    is_sheet = overview.sheet >= 0.5
    if bands.blue is None or not overview.is_infrared_on_stone or not is_sheet.any():
        return False
    if bands.wavelengths[0] not in (None, WAVELENGTHS[0]) or bands.wavelengths[-1] not in (None, WAVELENGTHS[-1]):
        return False
    blue, infrared = (float(np.percentile(finite(band), _STONE)) for band in bands.sample)
    if not _STONE_BALANCE[0] * blue < infrared < _STONE_BALANCE[1] * blue:
        return False
    if blue > _LIGHTEST_STONE * overview.brightest:
        return False
    sheet_in_blue = shrink(bands.blue, overview.step)[is_sheet]
    return bool(np.mean(overview.thumbnail[is_sheet] > _SKIN_BALANCE * sheet_in_blue) > 0.25)
