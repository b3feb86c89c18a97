"""An old model's belief about every pixel of a page."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.methods.belief import SURE, blank_odds
from napari_mtem.core.methods.model_version_1.model import OldModel
from napari_mtem.core.methods.model_version_1.page import MeasuredPage
from napari_mtem.core.values.arrays import Array, Box, Mask, relative
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.threads import in_threads, one_blas_thread

_BATCH = 4096  # pixels; a batch stays in the cache


class PageReader:
    def __init__(self, page: MeasuredPage, model: OldModel) -> None:
        self._page = page
        self._layers = [np.array(matrix, np.float32) for matrix in (model.hidden, model.output)]
        self.relative_scale = page.form.relative_scale

    def brightness(self, box: Box) -> Array:
        return self._page.brightness(box)

    def other_readings(self, box: Box, control: Control) -> Iterator[Boxed]:
        return iter(())  # a model is a mean of several already

    def _odds(self, features: Array) -> Array:
        (hidden, output), flat = self._layers, features.reshape(len(features), -1)
        odds = np.empty((2, flat.shape[1]), np.float32)
        for start in range(0, flat.shape[1], _BATCH):
            units = hidden[:, :-1] @ flat[:, start : start + _BATCH]
            np.maximum(units, -hidden[:, -1:], out=units)
            odds[:, start : start + _BATCH] = output[:, :-1] @ units
        odds += (output[:, :-1] @ hidden[:, -1] + output[:, -1])[:, None]
        return odds.reshape(2, *features.shape[1:])

    def expecting_sheet(self, box: Box, where: Mask) -> "PageReader":
        return self  # it takes no hint

    def weigh(self, box: Box, control: Control = UNWATCHED) -> Boxed:
        weighed = blank_odds(self._page.shape, box, [box])
        ((_, odds),) = weighed.parts
        side = max(384, round(30 * self._page.form.stroke_width))
        starts = list(product(*(range(each.start, each.stop, side) for each in box)))

        def weigh_tile(number: int) -> None:
            control.report("Looking at the page", 0.5 * number / len(starts))
            rows, columns = (
                slice(start, min(start + side, each.stop)) for start, each in zip(starts[number], box, strict=True)
            )
            np.clip(
                self._odds(self._page.features((rows, columns))),
                -SURE,
                SURE,
                out=odds[:, *relative((rows, columns), box)],
            )

        with one_blas_thread():
            in_threads(weigh_tile, range(len(starts)))
        return weighed
