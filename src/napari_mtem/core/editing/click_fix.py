"""The one-click fix: a local graph cut that relabels the wrong region around a click or a stroke.

A small fitted network says how likely each pixel is to be wrong in the same way as the clicked one.
`python -m training.clicks` fits it.

It judges by distance, the method's belief, the shape that stands out around the click, and the edges and grain on
the way there. It is fitted on QSD and on generated scenes, also with a belief that was made sure and wrong. A click
for ink is a little bolder than the others, and the fit has learned that a sheet's rim is dark without ink. Earlier
clicks are hard constraints.
"""

import json
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.contrast import contrast_cut
from napari_mtem.core.editing.corrections import CLICKED, FOLLOWED
from napari_mtem.core.methods.belief import Evidence
from napari_mtem.core.networks.network import ClickLayers
from napari_mtem.core.values.arrays import Array, Box, Mask, Shape, as_bytes, depth, dilate, grow, parts_touching
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT

REACH = 200  # pixels; a fix looks no farther from its click
_CORE = 2.9  # pixels this near a click always follow it, unless strokes are hardly wider
_GAP = 4  # flakes this near the region may change with it
_TIE = 0.5
_CERTAIN = 1e4
_BELIEVED = 2.0  # log-odds
_EVEN = 0.25  # the most that log brightness varies within a patch
_NEAR = 90  # pixels at the IAA's scale
_FAINT = 0.05  # in log brightness; a smaller step is no edge
_BOLDER_FOR_INK = 0.7  # in log-odds; the rest of a missed stroke is easily overlooked
_SWEEPS = 4  # in each of the four directions


class Scene(NamedTuple):
    """What a click sees. All arrays cover the same window."""

    brightness: Array
    evidence: Evidence
    labels: Array
    held: Mask  # corrected, verified or outside the region
    clicks: Array  # what earlier clicks left there: FOLLOWED or CLICKED
    seeds: Mask
    target: int
    relative_scale: float  # pixels for each pixel at the IAA's scale
    layers: ClickLayers | None = None  # in place of the shipped ones


def layers_in(text: str) -> ClickLayers:
    """Return the layers that a file of `python -m training.clicks` holds."""
    return [(np.array(weights, np.float32), np.array(biases, np.float32)) for weights, biases in json.loads(text)]


@cache
def shipped() -> ClickLayers:
    return layers_in(files(__package__).joinpath("click_weights.json").read_text(encoding="utf-8"))


def window(points: Iterable[tuple[float, float]], shape: Shape) -> tuple[Box, Mask]:
    """Return the box to work in, and the seeds in it: the line through the points."""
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
    """Return the log-odds of the target class against each pixel's present one."""
    bare = -np.logaddexp(np.float32(0), evidence.ink)
    scores = (-evidence.fragment, bare, bare + evidence.ink)
    present = np.where(labels == BACKGROUND, scores[BACKGROUND], np.where(labels == INK, scores[INK], bare))
    return scores[target] - present


def _distance(mask: Mask) -> Array:
    return np.minimum(cv2.distanceTransform(as_bytes(~mask), cv2.DIST_L2, 5), 2 * REACH)


def _travel(costs: Array, seeds: Mask) -> Array:
    """Return the least summed cost of a path from the seeds to each pixel, among paths that turn a few times."""
    least = np.where(seeds, np.float32(0), np.float32(np.inf))
    ways = [(way, axis) for axis in (0, 1) for way in (np.s_[:, :], np.s_[::-1, ::-1])]
    summed = [np.cumsum(costs[way], axis) for way, axis in ways]
    for _ in range(_SWEEPS):
        for (way, axis), total in zip(ways, summed, strict=True):
            least[way] = np.minimum.accumulate(least[way] - total, axis) + total
    return np.maximum(least, 0)


def _reached(mask: Mask, seeds: Mask) -> Mask:
    return mask & parts_touching(dilate(mask, _GAP), seeds, 8)


class Click:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._is_target = scene.labels == scene.target
        self.seeds = seeds = scene.seeds & ~self._is_target
        self._distance = _distance(seeds)
        core = _CORE if scene.relative_scale > 0.4 else 1.5
        self._alike = alike = np.isin(scene.labels, np.unique(scene.labels[seeds]))
        border = np.ones_like(seeds)
        border[1:-1, 1:-1] = False
        self._ground = parts_touching(scene.labels == BACKGROUND, border)
        # A missed stroke is often part skin and part hole, and a missed hole part ink; but the ground is not meant.
        if scene.target != PARCHMENT:
            alike = alike | (~self._is_target & ~self._ground)
        # A correction gives way only to a click on itself, and an earlier click keeps what is nearer to it.
        self._to_earlier = _distance((scene.clicks == CLICKED) & alike & (self._distance > core))
        held_alike = scene.held & alike & (self._distance < self._to_earlier)
        is_fresh = scene.clicks == 0
        released = parts_touching(held_alike & is_fresh, seeds) | parts_touching(held_alike & ~is_fresh, seeds)
        self.candidates = _reached(alike & (~scene.held | released), seeds) | seeds
        self.core = self.candidates & (self._distance <= core) & (self._distance < self._to_earlier) | seeds
        if seeds.any():
            self._odds = _odds_against_current(scene.evidence, scene.labels, scene.target)
            self._tone = np.log(scene.brightness) - np.median(np.log(scene.brightness[seeds]))

    def _usual_tone(self, where: Mask) -> float:
        """Return a class's usual tone relative to the clicked pixel's, taken near the click if it occurs there."""
        near = where[::2, ::2] & (self._distance[::2, ::2] < _NEAR * self._scene.relative_scale)
        tones = self._tone[::2, ::2][near if near.any() else where[::2, ::2]]
        return float(np.median(tones)) if tones.size else 0.0

    def _shape(self, like: Mask) -> Mask:
        return parts_touching(self.candidates & like | self.seeds, self.seeds)

    def _roughness(self) -> Array:
        """Return the slope of the brightness, beside the skin's own grain."""
        slope = np.hypot(*(cv2.Sobel(self._tone, cv2.CV_32F, *order, ksize=1, scale=0.5) for order in ((0, 1), (1, 0))))
        on_skin = slope[::2, ::2][self._scene.labels[::2, ::2] == PARCHMENT]
        return np.minimum(slope / np.float32(np.median(on_skin) + 1e-3 if on_skin.size else 0.01), 8)

    def features(self) -> Array:
        """Return the features of the pixels that may change, in reading order."""
        scene, seeds, chosen = self._scene, self.seeds, self.candidates
        odds, to_target = self._odds, _distance(self._is_target)
        own_odds, own_gap = np.median(odds[seeds]), np.median(to_target[seeds])
        as_likely = parts_touching(chosen & (odds > own_odds - 1), seeds)
        distance, gap, tone = self._distance[chosen], to_target[chosen], self._tone[chosen]
        # The belief may be sure and wrong, so the picture speaks too: by the shape that stands out around the click.
        around = scene.labels == PARCHMENT if scene.target == INK else self._alike
        usual, of_target = (self._usual_tone(each) for each in (around, self._is_target))
        toward_usual = self._tone * np.float32(usual / (usual**2 + _FAINT**2))
        shapes = [self._shape(toward_usual < level) for level in (0.3, 0.6)]
        # And by what lies on the way from the click: a gap is smooth, and a stroke ends at an edge.
        roughness = self._roughness()
        travels = [_travel(costs, seeds)[chosen] for costs in (roughness, roughness**3 / 4)]

        # A sheet's rim is dark without ink.
        to_ground = _distance(self._ground)

        def far(lengths: Array) -> Array:
            return np.log1p(lengths / np.float32(4 * scene.relative_scale))

        columns: tuple[Any, ...] = (
            odds[chosen].clip(-10, 10) / 4,
            (odds[chosen] - own_odds).clip(-6, 6) / 2,
            own_odds.clip(-10, 10) / 4,
            far(distance),
            far(gap),
            far(own_gap),
            np.log((gap + 1) / (own_gap + 1)),
            np.log((distance + 1) / (np.median(depth(chosen)[seeds]) + 1)),
            3 * tone.clip(-1, 1),
            3 * np.abs(tone).clip(0, 1),
            far(_distance(self._shape(np.abs(self._tone) < _EVEN))[chosen]),
            far(_distance(as_likely)[chosen]),
            np.minimum(distance / (self._to_earlier[chosen] + 1), 2),
            (scene.clicks[seeds] == FOLLOWED).mean(),
            toward_usual[chosen].clip(-1, 2),
            np.clip(3 * usual, -3, 3),
            min(3 * abs(usual), 3),
            min(3 * abs(of_target), 3),
            (3 * (np.abs(tone - usual) - np.abs(tone - of_target))).clip(-2, 2),
            *(far(_distance(shape)[chosen]) for shape in shapes),
            *(far(np.sqrt(np.count_nonzero(shape))) / 2 for shape in shapes),
            *(far(4 * depth(shape).max()) for shape in shapes),
            self._alike[chosen],
            scene.labels[chosen] == BACKGROUND,
            scene.target == INK,
            scene.target == BACKGROUND,
            (scene.labels[seeds] == INK).mean(),
            (scene.labels[seeds] == BACKGROUND).mean(),
            *(far(travel) for travel in travels),
            *(np.log((travel + 2) / (distance + 2)) for travel in travels),
            np.log(roughness[self._distance < 3 + 6 * scene.relative_scale].mean() + 0.05),
            np.minimum(far(to_ground[chosen]), 2),
            np.minimum(far(np.median(to_ground[seeds])), 2),
        )
        features = np.empty((len(columns), len(distance)), np.float32)
        for row, column in zip(features, columns, strict=True):
            row[:] = column
        return features

    def region(self) -> Mask:
        """Return the pixels that should take the clicked class. The seeds always do."""
        if not self.seeds.any():
            return self._scene.seeds
        values = self.features()
        for number, (weights, biases) in enumerate(self._scene.layers or shipped()):
            values = weights @ (np.maximum(values, 0) if number else values) + biases[:, None]
        gains = np.where(self._is_target, np.float32(_CERTAIN), np.float32(-_CERTAIN))
        gains[self.candidates] = values[0] + _BOLDER_FOR_INK * (self._scene.target == INK)
        gains[self.core] = _CERTAIN
        # Masks from elsewhere may miss what the method is sure of.
        gains[parts_touching(self.candidates & ~self._scene.held & (self._odds > _BELIEVED), self.seeds)] = _CERTAIN
        accepted = contrast_cut(gains, self._scene.brightness, _TIE)
        return self._scene.seeds | _reached(accepted & self.candidates, self.seeds)
