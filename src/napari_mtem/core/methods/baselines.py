"""The paper's baselines, which find parchment alone, in the display-normalized last band."""

from collections.abc import Callable

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.methods.belief import BeliefStages
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.stages import FirstCut, Stages
from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.segmentation import Thresholded
from napari_mtem.core.values.settings import Limits, Settings

_SAUVOLA_WINDOW = (125, 125)
_SAUVOLA_K = 0.2
_SAUVOLA_RANGE = 127.5


def otsu(grey: Array) -> Mask:
    return grey > cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[0]


def sauvola(grey: Array) -> Mask:
    # OpenCV's box filters give scikit-image's threshold_sauvola in a fraction of its time and memory.
    values = grey.astype(np.float32)
    mean = cv2.blur(values, _SAUVOLA_WINDOW)
    deviation = np.sqrt(np.maximum(cv2.blur(values * values, _SAUVOLA_WINDOW) - mean * mean, 0))
    return values > mean * (1 + _SAUVOLA_K * (deviation / _SAUVOLA_RANGE - 1))


Rule = Callable[[Array], Mask]


class Baseline(Method):
    about_stages = "A baseline has no stages."
    finds_ink = False

    def __init__(self, *rules: Rule) -> None:
        self._rules = rules

    def stages(self, bands: Bands, inside: Mask | None, belief: BeliefStages) -> Stages:
        return _BaselineStages(bands, inside, self._rules)


class _BaselineStages(Stages):
    def __init__(self, bands: Bands, inside: Mask | None, rules: tuple[Rule, ...]) -> None:
        super().__init__(bands, inside)
        self._rules = rules

    def threshold(self, settings: Settings, limits: Limits, control: Control) -> Thresholded:
        grey = normalize(self.bands.last)
        parchment = np.logical_and.reduce([rule(grey) for rule in self._rules])
        return Thresholded(parchment, np.zeros_like(parchment), np.zeros_like(parchment))

    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
        return FirstCut(masks.M_C, masks.M_P | masks.M_I)

    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        return masks.M_I, first.carried
