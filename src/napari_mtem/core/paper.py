"""MTEM as published by Kurar-Barakat and Dershowitz (arXiv 2411.10668)."""

import cv2
import numpy as np

from napari_mtem.core.arrays import Array, Mask, as_bytes, clean, in_threads
from napari_mtem.core.bands import Bands
from napari_mtem.core.control import UNWATCHED, Control
from napari_mtem.core.cuts.blocks import block_cut
from napari_mtem.core.cuts.grid import grid_cut
from napari_mtem.core.profile import PAPER
from napari_mtem.core.segmentation import Thresholded
from napari_mtem.core.settings import Interval, Limits, Settings
from napari_mtem.core.stages import FirstCut, Stages

_DEFAULTS = Settings(method="paper")


def _holds(interval: Interval, values: Array) -> Mask:
    # Whole-number limits keep the comparison of a 16-bit band in 16 bits, with the same outcome.
    lower, upper = (int(v // 1) for v in interval) if values.dtype.kind in "ui" else interval
    return (values > lower) & (values <= upper)


def apply_limits(first: Array, difference: Array, limits: Limits) -> Thresholded:
    return Thresholded(
        difference > limits.parchment_difference,
        _holds(limits.ink_difference, difference) & _holds(limits.ink_first, first),
        _holds(limits.contour_difference, difference) & _holds(limits.contour_first, first),
    )


def _nearness(seeds: Mask) -> Array:
    """1 / (1 + distance to the seeds), in float32; 0 if there are none."""
    if not seeds.any():
        return np.zeros(seeds.shape, np.float32)
    distance = cv2.distanceTransform(as_bytes(~seeds), cv2.DIST_L2, 5)
    distance += 1
    return np.divide(1, distance, out=distance)


def _gains(near_accept: Array, near_reject: Array) -> Array:
    # In float64 the difference of two float32 costs, and any sum of those, is exact.
    return np.subtract(near_accept, near_reject, dtype=np.float64)


class PaperStages(Stages):
    def threshold(self, settings: Settings, limits: Limits, control: Control) -> Thresholded:
        return apply_limits(self.bands.first, self.bands.difference, limits)

    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
        if not settings.clean_contours:
            return FirstCut(masks.M_C, _nearness(masks.M_P))
        return _cut_contours(masks, settings, control)

    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        ink = _cut_ink(self.within(~masks.M_P), first, settings, control)
        return ink, ink | masks.M_P

    def clean_up(self, ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
        return clean_up(ink, parchment)


def _cut_contours(masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
    near_parchment, near_other = in_threads(_nearness, (masks.M_P, masks.other))
    gains = _gains(near_parchment[masks.M_C], near_other[masks.M_C])
    # M_C is thin, so blocks would save nothing here.
    contours = grid_cut(masks.M_C, gains, settings.smoothness, settings.smoothness, control)
    return FirstCut(contours, near_parchment)


def _cut_ink(domain: Mask, first: FirstCut, settings: Settings, control: Control) -> Mask:
    if not first.contours.any():
        return np.zeros_like(domain)
    gains = _gains(_nearness(first.contours), first.carried)
    if settings.solver == "whole-grid":
        return grid_cut(domain, gains[domain], settings.smoothness, settings.smoothness, control)
    return block_cut(domain, gains, settings.smoothness, control)


def threshold(first: Array, last: Array, limits: Limits | None = None) -> Thresholded:
    """M_P, M_I and M_C, at the paper's limits unless others are given."""
    bands = Bands(first, last)
    return apply_limits(bands.first, bands.difference, limits or PAPER.limits(_DEFAULTS))


def clean_contours(masks: Thresholded, settings: Settings = _DEFAULTS) -> Mask:
    """Stage 1: M_CC, the part of M_C that sides with M_P against M_O."""
    return _cut_contours(masks, settings, UNWATCHED).contours


def fill_ink(parchment: Mask, contours: Mask, settings: Settings = _DEFAULTS) -> Mask:
    """Stage 2: raw ink, the pixels outside M_P that side with M_CC against M_P."""
    return _cut_ink(~parchment, FirstCut(contours, _nearness(parchment)), settings, UNWATCHED)


def clean_up(raw_ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
    """S_I and S_P, from raw ink and M_P."""
    ink = clean(raw_ink)
    return ink, clean(parchment | raw_ink | ink)
