"""Profiles from annotated fragments, or from a few strokes.

The paper's n = 10 puts parchment's limit inside the contour's interval only because a tenth of its reference is
ink. So calibration copies the effect and not the number. It picks the contour percentile, from 6 to 14, whose I1
interval has the paper's ratio, and puts parchment's limit at the paper's place within the contour's D interval.
"""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.methods.paper.trap import straddled_limit
from napari_mtem.core.values.arrays import Array, Mask, as_bytes, bounding_box, clean, dilate, grow, parts_touching
from napari_mtem.core.values.bands import Bands, finite_pair
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.profile import PAPER, Profile, Tables, interval_at
from napari_mtem.core.values.settings import MAX_PERCENTILE, MAX_THICKNESS

_PERCENTILES = np.array([0, 0.5, *range(1, 21), 25, 30, 35, 40, 45, MAX_PERCENTILE])
# The parchment limit crosses the contour's whole interval within about two percentiles.
_PARCHMENT_PERCENTILES = np.r_[np.arange(0, 20, 0.25), np.arange(20, MAX_PERCENTILE + 1)]
_CONTOUR_STARTS = range(6, 15)  # the range of the paper's ablation
_FEWEST_PIXELS = 50
_STROKE_REACH = 60
_RIM_LEVEL = 0.3  # of the way from ink's D to parchment's


class Reference(NamedTuple):
    bands: Bands
    ink: Mask
    parchment: Mask


def outline(ink: Mask, thickness: int) -> Mask:
    """Return the outer outline of each ink shape, drawn as the authors drew it."""
    shapes, _ = cv2.findContours(as_bytes(ink), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cv2.drawContours(np.zeros(ink.shape, np.uint8), shapes, -1, 1, thickness).view(bool)


def _measure(bands: Bands, region: Mask, percentiles: Array) -> Array:
    """Return the lower and upper percentiles of D and of I1 in a region."""
    first, last = finite_pair(bands.first[region], bands.last[region])
    return np.array([np.percentile(v, [percentiles, 100 - percentiles]) for v in (last - first, first)])


def _tables(measures: tuple[Array, ...], percentiles: Array) -> Tables:
    # Pooling the references' pixels instead would widen the contour's interval until it took in the halo.
    difference, first = (
        tuple((n, float(f"{lo:.5g}"), float(f"{hi:.5g}")) for n, lo, hi in zip(percentiles, *ends, strict=True))
        for ends in np.median(measures, axis=0)
    )
    return Tables(difference=difference, first=first)


def calibrate(references: Iterable[Reference], name: str) -> Profile:
    """Return the references' median percentiles, as a profile whose starting point can find ink."""
    measures, dark_levels = [], []
    for bands, ink, parchment in references:
        if min(np.count_nonzero(ink), np.count_nonzero(parchment & ~ink)) >= _FEWEST_PIXELS:
            regions = [ink, *(outline(ink, t + 1) for t in range(MAX_THICKNESS))]
            others = [_measure(bands, region, _PERCENTILES) for region in regions]
            measures.append([_measure(bands, parchment | ink, _PARCHMENT_PERCENTILES), *others])
            dark_levels += [bands.dark_level] if bands.dark_level else []
    if not measures:
        raise MtemError(
            f"Cannot calibrate '{name}': it needs at least {_FEWEST_PIXELS} pixels each of ink and of bare "
            "parchment. Use a fragment with writing on it."
        )
    of_parchment, *of_others = zip(*measures, strict=True)
    ink_tables, *contours = (_tables(of_region, _PERCENTILES) for of_region in of_others)
    profile = Profile(
        name=name,
        parchment_percentile=10,
        dark_level=float(np.median(dark_levels)) if dark_levels else None,
        parchment=_tables(of_parchment, _PARCHMENT_PERCENTILES).difference,
        ink=ink_tables,
        contours=tuple(contours),
    )
    # n = 10 suits the paper's own reference alone, so copy its effect: a contour as wide in I1 as the
    # paper's, and a parchment limit at the same place within the contour's D.
    contour = min(_CONTOUR_STARTS, key=lambda n: abs(_width(contours[0], n) - _width(PAPER.contours[0], 10)))
    limit = straddled_limit(interval_at(contours[0].difference, contour))
    return profile.replace(contour_percentile=contour, parchment_percentile=profile.parchment_percentile_for(limit))


def _width(contour: Tables, percentile: float) -> float:
    lower, upper = interval_at(contour.first, percentile)
    return lower / (upper or 1)


def reference_from_strokes(bands: Bands, ink_strokes: Mask, parchment_strokes: Mask) -> Reference:
    """Grow strokes into the letters under them and the parchment around those."""
    box = bounding_box(ink_strokes | parchment_strokes)
    if box is None or not ink_strokes.any() or not parchment_strokes.any():
        raise MtemError("Draw at least one stroke inside a letter and one on bare parchment, then calibrate.")
    box = grow(box, _STROKE_REACH, bands.shape)
    difference = bands.crop(box).difference
    ink_level, parchment_level = (np.median(difference[s[box]]) for s in (ink_strokes, parchment_strokes))
    if parchment_level <= ink_level:
        raise MtemError("The parchment strokes are no brighter than the ink strokes. Are the two swapped?")
    dark = clean(difference <= ink_level + _RIM_LEVEL * (parchment_level - ink_level))
    ink, parchment = np.zeros_like(ink_strokes), parchment_strokes.copy()
    ink[box] = parts_touching(dark & dilate(ink_strokes[box], _STROKE_REACH), ink_strokes[box])
    parchment[box] |= dilate(ink[box], _STROKE_REACH) & ~dark
    return Reference(bands, ink, parchment | ink)
