"""Rigid fits of one miniature on another: by what is written on it, and by its outline. Points are x + iy."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from napari_mtem.core.matching.signature import A_MILLIMETRE, Keypoints, Outline, Signature
from napari_mtem.core.values.arrays import Array

_CLEARLY = 0.93  # a keypoint's nearest over its second nearest, for them to count as a pair
_MOST_PAIRS, _LEAST_PAIRS = 1500, 4
_NEAR = 0.45 * A_MILLIMETRE  # between a pair that agrees with a fit; more, the further it lies, since skin warps
_WARP = 0.05
_POINTS, _TURNS = 160, 36  # along an outline; and from which it is tried
_AT_REST = 0.01  # pixels that a step moves a fit
_ROUGH_STEPS = 5  # of a fit, which use only every second point
_STARTS_KEPT = {_ROUGH_STEPS: 3, 11: 1}  # by the step at which the others are dropped
_ARC_STEP, _ARC_POINTS, _PARTS_TRIED = 0.4 * A_MILLIMETRE, 30, 8
_OUTLINES_TRIED, _UNLIKE = 3, 0.09  # and how far their reaches may differ, over their size


class Fit(NamedTuple):
    """A turn, a scale and a shift, which take a point p to factor * p + shift."""

    factor: complex
    shift: complex
    pairs: Array  # of points that agree with it, in two rows

    @property
    def matrix(self) -> Array:
        factor, shift = self.factor, self.shift
        return np.array([[factor.real, -factor.imag, shift.real], [factor.imag, factor.real, shift.imag], [0, 0, 1]])


def fitted(pairs: Array) -> Fit:
    """Return the fit with the least squared error."""
    own, others = pairs - pairs.mean(axis=1, keepdims=True)
    factor = np.vdot(own, others) / (np.vdot(own, own).real + 1e-9)
    return Fit(complex(factor), complex(pairs[1].mean() - factor * pairs[0].mean()), pairs)


def _paired(own: Keypoints, others: Keypoints) -> tuple[Array, Array]:
    """Return the places of the keypoints that are clearly each other's like, the clearest first."""
    nearest, ratios, mine, theirs = [], [], own.descriptors(), others.descriptors()
    for start in range(0, len(mine), 250):
        likeness = mine[start : start + 250] @ theirs.T
        rows, best = np.arange(len(likeness)), likeness.argmax(axis=1)
        first = 1 - likeness[rows, best]
        likeness[rows, best] = -1
        nearest.append(best)
        ratios.append(np.sqrt(np.maximum(first, 0) / np.maximum(1 - likeness.max(axis=1), 1e-6)))
    ratio = np.concatenate(ratios)
    order = np.argsort(ratio, kind="stable")[: min(np.count_nonzero(ratio < _CLEARLY), _MOST_PAIRS)]
    return order, np.concatenate(nearest)[order]


def fit_by_features(own: Keypoints, others: Keypoints) -> Fit | None:
    """Return the fit that most keypoints agree with. Each pair of them proposes one."""
    if min(len(own.places), len(others.places)) < _LEAST_PAIRS:
        return None
    mine, theirs = _paired(own, others)
    pairs, factors = np.array([own.places[mine], others.places[theirs]]), others.frames[theirs] / own.frames[mine]
    # A keypoint that is found in two directions, or taken by many, must count once.
    for side in (0, 1):
        kept = np.sort(np.unique(np.rint(pairs[side] / 3), return_index=True)[1])
        pairs, factors = pairs[:, kept], factors[kept]
    if len(factors) < _LEAST_PAIRS:
        return None
    moved = factors[:, None] * (pairs[0] - pairs[0, :, None])
    is_alike = np.abs(np.log(factors / factors[:, None])) < 0.35
    agrees = is_alike & (np.abs(pairs[1] - pairs[1, :, None] - moved) < _NEAR + 0.2 * np.abs(moved))
    fit = fitted(pairs[:, agrees[agrees.sum(axis=1).argmax()]])
    for slack in (2, 1, 1):
        if fit.pairs.shape[1] < _LEAST_PAIRS or not fit.factor:
            return None
        placed = fit.factor * pairs[0] + fit.shift
        is_near = np.abs(placed - pairs[1]) < slack * (_NEAR + _WARP * np.abs(placed - fit.pairs[1].mean()))
        if not (chosen := is_near & (np.abs(np.log(factors / fit.factor)) < 0.35)).any():
            return None
        fit = fitted(pairs[:, chosen])
    return fit if fit.pairs.shape[1] >= _LEAST_PAIRS else None


def _evenly(outline: Outline, count: int) -> Array:
    along = np.linspace(0, len(outline.points), count, endpoint=False)
    return np.interp(along, np.arange(len(outline.points) + 1), np.append(outline.points, outline.points[0]))


def _reach(outline: Outline) -> Array:
    """Return how far it reaches in each direction from its centre, over its size."""
    offsets = _evenly(outline, 720) - outline.centre
    reach = np.zeros(2 * _TURNS)
    np.maximum.at(reach, np.rint(np.angle(offsets) * _TURNS / np.pi).astype(int) % len(reach), np.abs(offsets))
    return reach / outline.size


def tree_of(points: Array) -> "scipy.spatial.KDTree":
    return scipy.spatial.KDTree(np.column_stack([points.real, points.imag]))


def nearest(tree: "scipy.spatial.KDTree", points: Array) -> tuple[Array, Array]:
    """Return the distance to a tree's nearest point from each of some, and that point."""
    distances, places = tree.query(np.stack([points.real, points.imag], axis=-1))
    return distances, tree.data[places] @ (1, 1j)


def _closest_fit(own: Outline, other: Outline, factors: Array, centres: Array, is_scale_known: bool) -> Fit:
    """Return the best of some starts, after moving each again and again towards the nearest points.

    A start is a factor, and where it puts the centre of the own outline.
    """
    every_point, tree = _evenly(own, _POINTS) - own.centre, tree_of(_evenly(other, 1200))
    factors, shifts = factors[:, None], centres[:, None]
    for step in range(24):
        points = every_point if step > _ROUGH_STEPS else every_point[::2]
        distances, targets = nearest(tree, factors * points + shifts)
        errors = np.minimum(distances / other.size, 0.05).mean(axis=1)
        if step in _STARTS_KEPT:
            best = np.argsort(errors)[: _STARTS_KEPT[step]]
            distances, targets, errors, factors = distances[best], targets[best], errors[best], factors[best]
        # Where a part is lost, the outlines differ, and must not pull.
        weights = 1 / (1 + np.square(distances / (1.5 * np.median(distances, axis=1, keepdims=True) + 0.5)))
        weights /= weights.sum(axis=1, keepdims=True)
        middles = [(weights * each).sum(axis=1, keepdims=True) for each in (points, targets)]
        spread = (weights * np.square(np.abs(points - middles[0]))).sum(axis=1, keepdims=True)
        factors = (weights * (points - middles[0]).conj() * (targets - middles[1])).sum(axis=1, keepdims=True) / spread
        usual, slack = (1, 1.07) if is_scale_known else (other.size / own.size, 1.15)
        factors *= np.clip(np.abs(factors), usual / slack, usual * slack) / np.maximum(np.abs(factors), 1e-9)
        before, shifts = shifts, middles[1] - factors * middles[0]
        if len(before) == 1 and np.abs(shifts - before).max() < _AT_REST:
            break
    factor = complex(factors[0, 0])
    return Fit(factor, complex(shifts[0, 0]) - factor * own.centre, np.zeros((2, 0), complex))


def _misfit(own: Outline, other: Outline, fit: Fit) -> float:
    """Return the distance within which two thirds of the smaller outline lie from the other, over its size."""
    lines = fit.factor * _evenly(own, 1500) + fit.shift, _evenly(other, 1500)
    size, larger = min((abs(fit.factor) * own.size, 1), (other.size, 0))
    return float(np.percentile(nearest(tree_of(lines[larger]), lines[1 - larger][::5])[0], 67) / size)


def _unlikeness(own: Outline, other: Outline) -> Array:
    """Return how far their reaches differ at each turn."""
    turns = np.arange(2 * _TURNS)
    return np.abs(_reach(own)[turns - turns[:, None]] - _reach(other)).mean(axis=1)


def _fit_as_wholes(own: Outline, other: Outline, is_scale_known: bool) -> Fit:
    turns = np.argsort(_unlikeness(own, other))[:10]
    factors = np.exp(1j * np.pi * turns / _TURNS) * (1 if is_scale_known else other.size / own.size)
    return _closest_fit(own, other, factors, np.full(len(turns), other.centre), is_scale_known)


def _arcs(outline: Outline) -> Array:
    """Return overlapping stretches of an outline, all of one length."""
    points = np.append(outline.points, outline.points[0])
    along = np.append(0, np.abs(np.diff(points)).cumsum())
    even = np.interp(np.arange(0, along[-1], _ARC_STEP), along, points)
    return even[(np.arange(len(even))[:, None] + np.arange(_ARC_POINTS)) % len(even)]


def _fit_as_parts(own: Outline, other: Outline) -> Fit:
    """Return the fit of two outlines at one scale, of which one is only a part of the other."""
    if own.size > other.size:
        back = _fit_as_parts(other, own)
        return Fit(1 / back.factor, -back.shift / back.factor, back.pairs)
    arcs = _arcs(own), _arcs(other)
    arcs = arcs[0][:: max(len(arcs[0]) // 24, 1)], arcs[1]
    middles = [each.mean(axis=1) for each in arcs]
    mine, theirs = (each - middle[:, None] for each, middle in zip(arcs, middles, strict=True))
    products = mine.conj() @ theirs.T
    best = (np.square(np.abs(theirs)).sum(axis=1) - 2 * np.abs(products)).argmin(axis=1)
    factors = np.exp(1j * np.angle(products[np.arange(len(best)), best]))
    return _closest_fit(own, other, factors, middles[1][best] + factors * (own.centre - middles[0]), True)


def symmetry_of(outline: Outline) -> float:
    """Return its misfit on its own mirror image. A rectangle or an oval has none, and could be any other."""
    mirrored = Outline(outline.points.conj()[::-1], outline.centre.conjugate(), outline.size)
    return _misfit(outline, mirrored, _fit_as_wholes(outline, mirrored, True))


def _largest_of(signature: Signature) -> list[Outline]:
    return [each for each in signature.outlines[:3] if each.size > signature.outlines[0].size / 2]


def _size_ratios(outline: Outline, other: Signature) -> Array:
    return np.abs(np.log([each.size / outline.size for each in other.outlines]))


def _of_like_size(outline: Outline, other: Signature, is_scale_known: bool) -> list[Outline]:
    ratios = _size_ratios(outline, other)
    return [other.outlines[n] for n in np.flatnonzero(ratios < np.log(1.35 if is_scale_known else 3.5))]


def likest_outlines(own: Signature, other: Signature) -> list[tuple[float, Outline]]:
    """Return those of the other's that are most like one of its largest, mirrored or not, with how far they differ."""
    found: list[tuple[float, Outline]] = []
    turns = np.arange(2 * _TURNS)
    for mine in _largest_of(own):
        if alike := _of_like_size(mine, other, own.is_scale_known and other.is_scale_known):
            turned = _reach(mine)[turns - turns[:, None]]
            theirs = np.array([_reach(each) for each in alike])
            differences = scipy.spatial.distance.cdist([*turned, *turned[:, ::-1]], theirs, "cityblock")
            found += zip((differences.min(axis=0) / len(turns)).tolist(), alike, strict=True)
    return sorted(found, key=lambda pair: pair[0])[:_OUTLINES_TRIED]


def fits_by_outline(own: Signature, other: Signature, with_parts: bool) -> Iterator[tuple[Outline, float, Fit]]:
    """Yield its largest pieces, each with a misfit and a fit on those of the other that are most like them."""
    is_scale_known = own.is_scale_known and other.is_scale_known
    for mine in _largest_of(own):
        ratios = _size_ratios(mine, other)
        alike = _of_like_size(mine, other, is_scale_known)
        unlike = [_unlikeness(mine, each).min() for each in alike]
        for place in np.argsort(unlike)[:_OUTLINES_TRIED]:
            if unlike[place] < _UNLIKE:
                yield mine, _misfit(mine, alike[place], fit := _fit_as_wholes(mine, alike[place], is_scale_known)), fit
        for place in np.argsort(ratios)[:_PARTS_TRIED] if with_parts and is_scale_known else ():
            if ratios[place] < np.log(2):
                yield mine, _misfit(mine, other.outlines[place], fit := _fit_as_parts(mine, other.outlines[place])), fit
