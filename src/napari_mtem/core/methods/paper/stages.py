"""MTEM as published by Kurar-Barakat and Dershowitz (arXiv 2411.10668)."""

import cv2
import numpy as np

from napari_mtem.core.cuts.blocks import block_cut
from napari_mtem.core.cuts.coarse import cell_side, coarse_cut
from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.cuts.grid import grid_cut
from napari_mtem.core.methods.paper.flood import contour_floods, ink_floods
from napari_mtem.core.methods.stages import FirstCut, Stages
from napari_mtem.core.values.arrays import Array, Mask, as_bytes, clean, in_strips
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.profile import PAPER
from napari_mtem.core.values.segmentation import Thresholded
from napari_mtem.core.values.settings import Interval, Limits, Settings
from napari_mtem.core.values.threads import in_threads

_DEFAULTS = Settings(method="paper")
_COARSE_CELLS = 20_000


def _holds(interval: Interval, values: Array) -> Mask:
    # Whole-number limits keep the comparison of a 16-bit band in 16 bits, with the same outcome.
    lower, upper = (int(v // 1) for v in interval) if values.dtype.kind in "ui" else interval
    return (values > lower) & (values <= upper)


def apply_limits(bands: Bands, limits: Limits) -> Thresholded:
    masks = Thresholded(*np.empty((3, *bands.shape), bool))

    def apply(rows: slice) -> None:
        first, difference = bands.first[rows], bands.crop((rows, slice(None))).difference
        masks.M_P[rows] = difference > limits.parchment_difference
        masks.M_I[rows] = _holds(limits.ink_difference, difference) & _holds(limits.ink_first, first)
        masks.M_C[rows] = _holds(limits.contour_difference, difference) & _holds(limits.contour_first, first)

    in_strips(apply, bands.shape)
    return masks


def _distance(seeds: Mask) -> Array:
    if not seeds.any():
        return np.full(seeds.shape, np.inf, np.float32)
    return cv2.distanceTransform(as_bytes(~seeds), cv2.DIST_L2, 5)


def _gains(to_accept: Array, to_reject: Array, out: Array | None = None) -> Array:
    """Return what accepting saves, from the float32 distances to the two sets of seeds."""
    # In float64 the difference of two float32 costs, and any sum of those, is exact.
    return np.subtract(1 / (1 + to_accept), 1 / (1 + to_reject), dtype=np.float64, out=out)


def _gain_image(to_accept: Array, to_reject: Array) -> Array:
    gains = np.empty(to_accept.shape)
    in_strips(lambda rows: _gains(to_accept[rows], to_reject[rows], gains[rows]), gains.shape)
    return gains


class PaperStages(Stages):
    def threshold(self, settings: Settings, limits: Limits, control: Control) -> Thresholded:
        return apply_limits(self.bands, limits)

    def preview(self, settings: Settings, limits: Limits, picked: tuple[slice, ...]) -> Thresholded:
        return apply_limits(self.bands.crop((picked[0], picked[1])), limits)

    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
        if not settings.clean_contours:
            return FirstCut(masks.M_C, _distance(masks.M_P))
        return _cut_contours(masks, settings, control)

    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        ink = _cut_ink(self.within(~masks.M_P), first, settings, control)
        return ink, ink | masks.M_P

    def clean_up(self, ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
        return clean_up(ink, parchment)


class CoarsePaperStages(PaperStages):
    """An estimate, in a time that no setting can lengthen."""

    def first_cut(self, masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
        if not settings.clean_contours or cell_side(masks.M_C, 3 * _COARSE_CELLS) == 1:
            return super().first_cut(masks, settings, control)
        to_parchment, to_other = in_threads(_distance, (masks.M_P, masks.other))
        gains = _gain_image(to_parchment, to_other)
        return FirstCut(coarse_cut(masks.M_C, gains, settings.smoothness, 3 * _COARSE_CELLS), to_parchment)

    def second_cut(
        self, masks: Thresholded, first: FirstCut, settings: Settings, control: Control
    ) -> tuple[Mask, Mask]:
        gains = _gain_image(_distance(first.contours), first.carried)
        ink = coarse_cut(self.within(~masks.M_P), gains, settings.smoothness, _COARSE_CELLS)
        return ink, ink | masks.M_P


def _cut_contours(masks: Thresholded, settings: Settings, control: Control) -> FirstCut:
    if control.on_flood and contour_floods(masks.M_C):
        control.on_flood()
    to_parchment, to_other = in_threads(_distance, (masks.M_P, masks.other))
    control.check()
    pixels = np.flatnonzero(masks.M_C)
    gains = _gains(to_parchment.take(pixels), to_other.take(pixels))
    # M_C is thin, so blocks would save nothing here.
    contours = grid_cut(masks.M_C, gains, settings.smoothness, settings.smoothness, control)
    return FirstCut(contours, to_parchment)


def _cut_ink(domain: Mask, first: FirstCut, settings: Settings, control: Control) -> Mask:
    if not first.contours.any():
        return np.zeros_like(domain)
    to_contours = _distance(first.contours)
    control.check()
    gains = _gain_image(to_contours, first.carried)
    control.check()
    if control.on_flood and ink_floods(domain, gains, first.carried, settings.smoothness):
        control.on_flood()
    if settings.solver == "whole-grid":
        return grid_cut(domain, gains[domain], settings.smoothness, settings.smoothness, control)
    return block_cut(domain, gains, settings.smoothness, control)


def threshold(first: Array, last: Array, limits: Limits | None = None) -> Thresholded:
    """Return the paper method's masks `M_P`, `M_I` and `M_C`.

    Parameters
    ----------
    first, last : ndarray
        Raw values.
    limits : Limits, optional
        By default the paper's.
    """
    return apply_limits(Bands(first, last), limits or PAPER.limits(_DEFAULTS))


def clean_contours(masks: Thresholded, settings: Settings = _DEFAULTS) -> Mask:
    """Run stage 1, and return M_CC.

    Parameters
    ----------
    masks
        What `threshold` returns.
    settings : Settings, optional
        For the smoothness.
    """
    return _cut_contours(masks, settings, UNWATCHED).contours


def fill_ink(parchment: Mask, contours: Mask, settings: Settings = _DEFAULTS) -> Mask:
    """Run stage 2, and return the ink before clean-up.

    Parameters
    ----------
    parchment, contours : ndarray
        M_P and M_CC.
    settings : Settings, optional
        For the smoothness and the solver.
    """
    return _cut_ink(~parchment, FirstCut(contours, _distance(parchment)), settings, UNWATCHED)


def clean_up(raw_ink: Mask, parchment: Mask) -> tuple[Mask, Mask]:
    """Return S_I and S_P.

    Parameters
    ----------
    raw_ink, parchment : ndarray
        What `fill_ink` returns, and M_P.
    """
    ink = clean(raw_ink)
    return ink, clean(parchment | raw_ink | ink)
