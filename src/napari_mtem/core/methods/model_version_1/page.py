"""One picture as an old model sees it: features at the scale of its strokes, and an untaught reading."""

import math

import cv2
import numpy as np

from napari_mtem.core.methods.model_version_1.first_look import bare_level, find_ground, ink_threshold
from napari_mtem.core.methods.model_version_1.model import Form
from napari_mtem.core.methods.teaching.features import curvatures
from napari_mtem.core.methods.teaching.planes import Planes
from napari_mtem.core.values.arrays import Array, Box, erode, grow, relative, size_of, square

_FIRST_LOOK_PIXELS = 1_500_000
_BARE_SIDE = 10  # in stroke widths
_UNTAUGHT_LIMIT = 6.0  # of its log-odds


def _blur(image: Array, sigma: float) -> Array:
    if sigma > 4:  # two box filters cost the same at any size
        side = 2 * round(1.22 * sigma) + 1
        return cv2.blur(cv2.blur(image, (side, side)), (side, side))
    side = 2 * math.ceil(2.2 * sigma) + 1
    return cv2.GaussianBlur(image, (side, side), sigma)


class MeasuredPage:
    def __init__(self, planes: Planes, form: Form) -> None:
        self.planes, self.shape = planes, planes.shape
        step = math.ceil((math.prod(self.shape) / _FIRST_LOOK_PIXELS) ** 0.5)
        small = planes.reduced(step)
        self._ground = ground = find_ground(small)
        sheet = ground.sheet_odds(small[ground.plane], 6) > 0 if ground else np.ones(small.shape[1:], bool)
        self.form, self._mixtures = form, np.array(form.channels, np.float32)
        mixed, width = np.tensordot(self._mixtures, small, 1), form.stroke_width / step
        # The bare sheet changes slowly, so it is kept at about one value a stroke width.
        size = [max(round(side / max(width / 2, 1)), 1) for side in small.shape[:0:-1]]
        coarse_sheet = cv2.resize(sheet.view(np.uint8), size, interpolation=cv2.INTER_NEAREST).view(bool)
        coarse_sheet |= ~coarse_sheet.any()
        coarse = (cv2.resize(channel, size, interpolation=cv2.INTER_AREA) for channel in mixed)
        self._bare = [bare_level(channel, coarse_sheet, 2 * _BARE_SIDE + 1) for channel in coarse]
        darkness = cv2.resize(self._bare[0], small.shape[:0:-1]) - _blur(mixed[0], max(width / 7, 0.5))
        inner = erode(sheet, 2)
        self._threshold = ink_threshold(darkness[inner] if inner.any() else darkness)[0]

    @property
    def _fine(self) -> float:
        return max(self.form.stroke_width / 7, 0.6)

    def _bare_in(self, channel: int, box: Box) -> Array:
        (height, width), coarse = self.shape, self._bare[channel]
        across, down = coarse.shape[1] / width, coarse.shape[0] / height
        matrix = [[across, 0, (box[1].start + 0.5) * across - 0.5], [0, down, (box[0].start + 0.5) * down - 0.5]]
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(
            coarse, np.array(matrix), size_of(box)[::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE
        )

    def brightness(self, box: Box) -> Array:
        """Return a box of the channel that shows the ink best."""
        return np.exp(self.planes.mixed(self._mixtures[:1], box)[0])

    def features(self, box: Box) -> Array:
        """Return the features of a box. The last two are the untaught log-odds of the sheet and of ink."""
        width = self.form.stroke_width
        seen = grow(box, math.ceil(5 * width), self.shape)
        found = []
        for number, channel in enumerate(self.planes.mixed(self._mixtures, seen)):
            bare, fine = self._bare_in(number, seen), _blur(channel, self._fine)
            found += [bare - fine, bare - _blur(channel, width / 2), bare]
            if number == 0:
                darkness, soft = found[:2]
                wide, reach = _blur(soft, width), square(2 * round(width / 1.5) + 1)
                darkest, palest = cv2.dilate(darkness, reach), cv2.erode(darkness, reach)
                # A stroke's edge lies about half-way up to its own darkness, however faint that is.
                own = [darkness / (np.maximum(darkest, 0) + np.float32(self._threshold / 2)), darkest, palest]
                of_main = [bare - channel, wide, *curvatures(soft, width / 2), *own, _blur(darkest, width)]
        if self._ground is None:
            sheet = np.full(size_of(seen), _UNTAUGHT_LIMIT, np.float32)
        else:
            one = np.eye(len(self.planes), dtype=np.float32)[[self._ground.plane]]
            sheet = self._ground.sheet_odds(_blur(self.planes.mixed(one, seen)[0], self._fine), width)
        ink = (darkness / np.float32(self._threshold) - 1) * _UNTAUGHT_LIMIT
        untaught = [np.clip(odds, -_UNTAUGHT_LIMIT, _UNTAUGHT_LIMIT) for odds in (sheet, ink)]
        return np.stack([feature[relative(box, seen)] for feature in (*found, *of_main, *untaught)])
