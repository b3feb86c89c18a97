"""The one-click fix: a local graph cut that relabels the wrong region around a click or a stroke."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.contrast import contrast_cut, smooth_brightness
from napari_mtem.core.methods.adaptive.evidence import Evidence
from napari_mtem.core.values.arrays import Array, Box, Mask, Shape, as_bytes, depth, dilate, grow, parts_touching
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND, INK

REACH = 200  # pixels; a fix looks no farther from its click
_CERTAIN = 1e4


class Weights(NamedTuple):
    """The terms of a pixel's gain from taking the clicked class. benchmarks/accuracy.py compares others."""

    trust: float = 8.0  # the most that the network's log-odds count for
    inertia: float = 0.5  # against any change
    urge: float = 2.0  # by how much the click outweighs the network at its own place
    radius: float = 15.0  # pixels over which the urge fades
    spread: float = 6.0  # in an even patch it fades later: over this many times the click's depth in it
    gap: int = 8  # flakes this near the region may change with it


WEIGHTS = Weights()
_EVEN = 0.25  # the most that log brightness varies within a patch
_UNLIKE = 0.8  # the difference in log brightness that halves the urge
_WALLED = 0.9  # of a patch's surroundings


def window(points: Iterable[tuple[float, float]], shape: Shape) -> tuple[Box, Mask]:
    """The box to work in, and the seeds in it: the line through the points."""
    line = np.rint(np.array(list(points), float).reshape(-1, 2))
    if not len(line) or not ((line >= 0) & (line < shape)).all():
        raise MtemError(f"The click is outside the image, which has {shape[0]} rows and {shape[1]} columns.")
    line = line.astype(np.int32)
    (top, left), (bottom, right) = line.min(axis=0).tolist(), line.max(axis=0).tolist()
    box = grow((slice(top, bottom + 1), slice(left, right + 1)), REACH, shape)
    corners = (line - np.array([side.start for side in box], np.int32))[:, ::-1]
    seeds = np.zeros([side.stop - side.start for side in box], np.uint8)
    return box, cv2.polylines(seeds, [np.repeat(corners, 2, axis=0)], False, 1).view(bool)


def _odds_against_current(evidence: Evidence, labels: Array, target: int) -> Array:
    """The log-odds of the target class against each pixel's present one."""
    bare = -np.logaddexp(np.float32(0), evidence.ink)
    scores = (-evidence.fragment, bare, bare + evidence.ink)
    present = np.where(labels == BACKGROUND, scores[BACKGROUND], np.where(labels == INK, scores[INK], bare))
    return scores[target] - present


def _pull(bands: Bands, odds: Array, candidates: Mask, is_target: Mask, seeds: Mask) -> Array:
    """How much of the click's urge reaches each pixel, from 0 to 1."""
    brightness = np.log(smooth_brightness(bands.last))
    unlikeness = np.abs(brightness - np.median(brightness[seeds]))
    distance = cv2.distanceTransform(as_bytes(~seeds), cv2.DIST_L2, 5)
    pull = 1 / (1 + np.square(distance / WEIGHTS.radius) + np.square(unlikeness / _UNLIKE))
    patch = parts_touching(candidates & (unlikeness < _EVEN), seeds)
    reach = WEIGHTS.spread * depth(patch)[seeds].max() + 1
    pull = np.maximum(pull, patch / (1 + np.square(distance / reach)))
    # A patch with a clear edge all round, such as a hole or a lone blot, changes as a whole.
    ring = dilate(patch, 4) & ~dilate(patch, 3)
    is_cut_off = patch[[0, -1]].any() or patch[:, [0, -1]].any()
    if ring.any() and not is_cut_off:
        is_walled = ((unlikeness[ring] > 2 * _EVEN) | is_target[ring]).mean() > _WALLED
        if is_walled and abs(np.median(odds[patch]) - np.median(odds[seeds])) < 1:
            pull[patch] = 1
    return pull


def _reached(mask: Mask, seeds: Mask) -> Mask:
    return mask & parts_touching(dilate(mask, WEIGHTS.gap), seeds, 8)


def wrong_region(bands: Bands, evidence: Evidence, labels: Array, held: Mask, seeds: Mask, target: int) -> Mask:
    """The pixels that should become `target`. All arrays cover the same window.

    The seeds always do. `held` pixels stay as they are, unless they join a seed that is itself held.
    """
    is_target = labels == target
    wrong_seeds = seeds & ~is_target
    if not wrong_seeds.any():
        return seeds
    candidates = np.isin(labels, np.unique(labels[wrong_seeds]))
    candidates &= ~held | parts_touching(held & candidates, wrong_seeds)
    candidates = _reached(candidates, wrong_seeds)

    odds = np.clip(_odds_against_current(evidence, labels, target), -WEIGHTS.trust, WEIGHTS.trust)
    urge = WEIGHTS.urge + max(-float(np.median(odds[wrong_seeds])), 0)
    gains = odds - WEIGHTS.inertia + urge * _pull(bands, odds, candidates, is_target, wrong_seeds)
    gains[~candidates] = np.where(is_target[~candidates], _CERTAIN, -_CERTAIN)
    gains[wrong_seeds] = _CERTAIN
    return seeds | _reached(contrast_cut(gains, smooth_brightness(bands.last)) & candidates, wrong_seeds)
