"""Masks as smooth closed curves that stay close to their pixels, keep their corners, and do not cross.

Each outline is a quadratic B-spline, fitted by least squares. It gets more control points wherever it strays or
crosses another. The maintained tracer, VTracer, promises neither, and its files are twice as large.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import cv2
import numpy as np
import scipy
import shapely

from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes, components, dilate

GRID = 8  # every point of a curve lies on a grid of this many steps a pixel
_TOLERANCES, _OF_STROKE = (0.5, 1.15), 0.075  # pixels by which a curve may stray; between those, of a stroke's width
_ARM, _SHARP = 5, np.radians(62)  # points on either side of a corner, and the least turn between them
_ROUNDS, _SLIDES = 14, 1
_NARROWEST = np.radians(12)  # of the angles at the vertices
_CLEARANCE = 0.12  # pixels between two stretches
_EDGES = np.array([(1, 0.5), (0.5, 0), (0, 0.5), (0.5, 1)])  # of a pixel: right, top, left and bottom
_DIRECTIONS = np.array([(3, 2, 1), (4, 0, 0), (5, 6, 7)])  # of a step, in eighths of a turn from the right
_SAMPLES = np.linspace(0, 1, 7)


class Curve(NamedTuple):
    """A closed curve. It runs from the middle of one side of a polygon to that of the next, around each vertex."""

    vertices: Array  # as (x, y), where a pixel's own corner has whole numbers
    is_corner: Mask  # there it goes straight through the vertex; elsewhere it is a quadratic Bézier curve

    @property
    def ends(self) -> Array:
        """Return where the stretch around each vertex ends."""
        return (self.vertices + np.roll(self.vertices, -1, axis=0)) / 2


def _along_edges(pixels: Array) -> Array:
    """Return the middles of the outer edges of the (x, y) pixels along a contour, in their order."""
    if len(pixels) == 1:
        return pixels + np.roll(_EDGES, -1, axis=0)
    across, down = np.diff(pixels, axis=0, append=pixels[:1]).T
    ahead = _DIRECTIONS[down + 1, across + 1]
    back = np.roll(ahead, 1) + 4
    # Between the way back and the way ahead there is only background. Each even direction there is an edge.
    first, counts = back // 2 + 1, (back + (ahead - back - 1) % 8) // 2 - back // 2
    steps = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts - first, counts)
    return np.repeat(pixels, counts, axis=0) + _EDGES[steps % 4]


def _rings_of(box: Box, mask: Mask) -> Iterable[list[Array]]:
    """Return the lines around a mask that covers a box, for each part of it that lies clear of the rest."""
    parts = defaultdict(list)
    if mask.size:
        numbers, corner = components(dilate(mask, 1), 8), (box[1].start, box[0].start)
        for contour in cv2.findContours(as_bytes(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]:
            parts[numbers[*contour[0, 0, ::-1]]].append(_along_edges(contour[:, 0]) + corner)
    return parts.values()


def _weights(along: Array, is_corner: Mask) -> Array:
    """Return the shares of the vertex before, its own and the one after, at places from 0 to 1 along a stretch."""
    before = np.where(is_corner, np.maximum(0.5 - along, 0), np.square(1 - along) / 2)
    after = np.where(is_corner, np.maximum(along - 0.5, 0), np.square(along) / 2)
    return np.stack([before, 1 - before - after, after], axis=-1)


class _Cycles:
    """Many rings in one array."""

    def __init__(self, counts: Array) -> None:
        self.ring = np.repeat(np.arange(len(counts)), counts)
        self.start, self.count = (np.cumsum(counts) - counts)[self.ring], counts[self.ring]

    def shifted(self, places: Array, by: Array | int) -> Array:
        return self.start[places] + (places - self.start[places] + by) % self.count[places]


class _Fit:
    """The curves of all the rings of some masks, which are worked on together for speed."""

    def __init__(self, rings: list[Array], owners: Array, tolerances: Array) -> None:
        self.points, self.cycles = np.concatenate(rings), _Cycles(np.array([len(ring) for ring in rings]))
        self.owners, self.tolerances = owners, tolerances
        self.is_corner, self.is_pinned = self._corners(), np.zeros(len(self.points), bool)
        self.is_knot = self.is_corner | np.concatenate(
            [_first_knots(*pair) for pair in zip(rings, tolerances, strict=True)]
        )

    def _corners(self) -> Mask:
        cycles, every = self.cycles, np.arange(len(self.points))
        back, ahead = ((self.points[cycles.shifted(every, by)] - self.points) @ (1, 1j) for by in (-_ARM, _ARM))
        turns = np.abs(np.angle(-ahead * back.conj())) * (cycles.count > 4 * _ARM) + 1e-9 * every / len(every)
        sharp = np.flatnonzero(is_corner := turns > _SHARP)
        nearby = turns[cycles.shifted(sharp[:, None], np.arange(-_ARM, _ARM + 1))]
        is_corner[sharp] = turns[sharp] == nearby.max(axis=1)
        return is_corner

    def solve(self) -> Mask:
        """Fit the vertices to the points, and return which vertices' stretches are not yet good enough."""
        cycles, knots = self.cycles, np.flatnonzero(self.is_knot)
        polygons, own = _Cycles(np.bincount(cycles.ring[knots])), np.arange(len(knots))
        self.triples = np.column_stack([polygons.shifted(own, by) for by in (-1, 0, 1)])
        self.knots, self.polygons, last = knots, polygons, np.cumsum(self.is_knot) - 1  # each ring starts with a knot
        self.spans = (knots[self.triples[:, 2]] - knots - 1) % cycles.count[knots] + 1
        first = place = (np.arange(len(self.points)) - knots[last]) / self.spans[last]
        for slide in range(_SLIDES + 1):
            stretch, along = polygons.shifted(last, np.floor(place + 0.5).astype(int)), (place + 0.5) % 1
            columns, is_corner = self.triples[stretch], self.is_corner[knots][stretch]
            weights = _weights(along, is_corner)
            shares = scipy.sparse.csr_array((weights.ravel(), columns.ravel(), 3 * np.arange(len(along) + 1)))
            hold = scipy.sparse.diags_array(
                np.where(self.is_pinned[knots], 1e4, 0.03)
            )  # few points bear on some vertices
            vertices = scipy.sparse.linalg.spsolve(
                (shares.T @ shares + hold).tocsc(), shares.T @ self.points + hold @ self.points[knots]
            )
            self.vertices = np.rint(vertices * GRID / 2) * 2 / GRID
            off = self.points - shares @ self.vertices
            if slide < _SLIDES:  # each point moves to the nearest place of its curve
                shares.data = (_weights(along + 0.01, is_corner) - weights).ravel() / 0.01
                tangent = shares @ self.vertices
                slid = place + (off * tangent).sum(axis=1) / (np.square(tangent).sum(axis=1) + 1e-9)
                place = np.clip(slid, first - 0.25, first + 0.25)
        strays = np.bincount(last[np.hypot(*off.T) > self.tolerances[cycles.ring]], minlength=len(knots)) > 0
        samples = _weights(_SAMPLES, self.is_corner[knots, None]) @ self.vertices[self.triples]
        is_wrong = self._bulges(samples[:, 1:]) | self._crossings(samples)
        back, ahead = ((self.vertices[self.triples[:, side]] - self.vertices) @ (1, 1j) for side in (0, 2))
        is_wrong |= np.abs(np.angle(ahead * back.conj())) < _NARROWEST  # it folds back between the samples
        fours = np.column_stack([self.triples, self.triples[self.triples[:, 2], 2]])
        is_wrong |= ~shapely.is_simple(shapely.linestrings(self.vertices[fours]))  # or it makes a loop there
        return strays | is_wrong | is_wrong[self.triples[:, 2]]

    def _bulges(self, samples: Array) -> Mask:
        """Return which stretches stray from the pixels, given points along each."""
        spans = np.where(_SAMPLES[1:] < 0.5, self.spans[self.triples[:, 0], None], self.spans[:, None])
        own = self.cycles.shifted(self.knots[:, None], np.rint((_SAMPLES[1:] - 0.5) * spans).astype(int))
        limits = np.broadcast_to(self.tolerances[self.polygons.ring, None] + 0.2, own.shape)
        # Most samples are near the point that they stand for, so only the others need a search.
        is_far = np.hypot(*np.moveaxis(samples - self.points[own], -1, 0)) > limits
        tree = scipy.spatial.KDTree(self.points, leafsize=32, compact_nodes=False, balanced_tree=False)
        is_far[is_far] = tree.query(samples[is_far], distance_upper_bound=2)[0] > limits[is_far]
        return is_far.any(axis=1)

    def _crossings(self, samples: Array) -> Mask:
        """Return which stretches meet another, given points along each."""
        samples[:, -1] += 0.02 * (samples[:, -2] - samples[:, -1])  # or each would meet the next
        stretches, owners = shapely.linestrings(samples), self.owners[self.polygons.ring]
        boxes = shapely.box(*(samples.min(axis=1) - _CLEARANCE).T, *(samples.max(axis=1) + _CLEARANCE).T)
        one, other = shapely.STRtree(stretches).query(boxes)
        one, other = (each[(one < other) & (owners[one] == owners[other])] for each in (one, other))
        are_next = (self.triples[one] == other[:, None]).any(axis=1)
        with np.errstate(invalid="ignore"):  # older releases of GEOS warn of a stretch that has no length
            meet = ~(shapely.distance(stretches[one], stretches[other]) > np.where(are_next, 1e-6, _CLEARANCE))
        return np.isin(np.arange(len(stretches)), [one[meet], other[meet]])

    def refine(self, is_poor: Mask) -> None:
        """Halve the spans after some knots. One that cannot be halved is pinned to the pixels."""
        self.is_knot[self.cycles.shifted(self.knots, self.spans // 2)[is_poor]] = True
        pinned = self.knots[self.triples[is_poor & (self.spans == 1), 1:]]
        self.is_corner[pinned] = self.is_pinned[pinned] = True

    def only(self, is_kept: Mask) -> "_Fit":
        """Drop the rings that are finished, and return what is left."""
        kept, counts = is_kept[self.cycles.ring], np.bincount(self.cycles.ring)
        self.points, self.is_corner = self.points[kept], self.is_corner[kept]
        self.is_knot, self.is_pinned = self.is_knot[kept], self.is_pinned[kept]
        self.cycles, self.owners, self.tolerances = (
            _Cycles(counts[is_kept]),
            self.owners[is_kept],
            self.tolerances[is_kept],
        )
        return self

    def curves(self) -> list[Curve]:
        starts = np.unique(self.polygons.start)[1:]
        return list(map(Curve, np.split(self.vertices, starts), np.split(self.is_corner[self.knots], starts)))


def _first_knots(ring: Array, tolerance: float) -> Mask:
    whole = np.rint(2 * ring).astype(np.int32)
    kept = cv2.approxPolyDP(whole, 3.2 * tolerance, True)[:, 0]
    is_knot = np.isin(whole @ (1, 1j), kept @ (1, 1j))
    is_knot[:: len(ring) // 4 if len(kept) < 4 else len(ring)] = True
    return is_knot


def trace(masks: Sequence[tuple[Box, Mask]]) -> list[list[Curve]]:
    """Return the outlines of each mask, which covers its box. They are to be filled by the even-odd rule."""
    parts = [(place, own) for place, (box, mask) in enumerate(masks) for own in _rings_of(box, mask)]
    rings, counts = [ring for _, own in parts for ring in own], [len(own) for _, own in parts]
    owners, of_mask = (np.repeat(np.array(each, int), counts) for each in (range(len(parts)), [n for n, _ in parts]))
    lengths = np.bincount(of_mask, [0.8 * len(ring) for ring in rings], len(masks))
    strokes = 2 * np.array([np.count_nonzero(mask) for _, mask in masks]) / np.maximum(lengths, 1)
    tolerances = np.clip(_OF_STROKE * strokes, *_TOLERANCES)
    curves = [Curve(ring, np.ones(len(ring), bool)) for ring in rings]  # they stand if no fit will do
    left = np.arange(len(rings))
    fit = _Fit(rings, owners, tolerances[of_mask]) if rings else None
    for _ in range(_ROUNDS):
        if fit is None:
            break
        is_poor = fit.solve()
        is_open = np.isin(fit.owners, fit.owners[fit.polygons.ring[is_poor]])
        for place, curve, is_unfinished in zip(left, fit.curves(), is_open, strict=True):
            curves[place] = curves[place] if is_unfinished else curve
        fit.refine(is_poor)
        left, fit = left[is_open], fit.only(is_open) if is_open.any() else None
    return [[curves[place] for place in np.flatnonzero(of_mask == own)] for own in range(len(masks))]
