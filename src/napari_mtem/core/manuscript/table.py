"""A layout together with its cut-outs, and the moves that need no text."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely

from napari_mtem.core.manuscript.cut_out import CutOut
from napari_mtem.core.manuscript.layout import Layout, Placement, Pose
from napari_mtem.core.values.arrays import Array

CLEARANCE = 8.0  # millimetres between fragments that have nothing to do with each other
_WIDER_THAN_HIGH = 1.6  # the shape that a growing table is kept near
_NEAR = 150.0  # millimetres within which lines snap
_PARALLEL = 5.0  # degrees, likewise


def bounds_of(points: Array) -> Array:
    """Return the least and the greatest of some points' coordinates."""
    return np.array([points.min(axis=0), points.max(axis=0)])


def free_corner(size: Array, taken: Iterable[Array], direction: int) -> Array:
    """Return the top left corner of a place that is clear of some bounds, and keeps all of them close together.

    Of places that are equally good, it is the first in the order of reading.
    """
    bounds = np.array(list(taken)).reshape(-1, 2, 2)
    if not len(bounds):
        return np.zeros(2)
    tops, lefts = bounds[:, 0].T
    bottoms, rights = bounds[:, 1].T
    if direction > 0:
        beside = np.column_stack([tops, rights + CLEARANCE])
        below = np.column_stack([bottoms + CLEARANCE, lefts])
    else:
        beside = np.column_stack([tops, lefts - CLEARANCE - size[1]])
        below = np.column_stack([bottoms + CLEARANCE, rights - size[1]])
    corners = np.concatenate([beside, below])
    margin = CLEARANCE - 0.01
    meets = (corners[:, None] < bounds[:, 1] + margin) & (corners[:, None] + size > bounds[:, 0] - margin)
    corners = corners[~meets.all(axis=2).any(axis=1)]
    spans = np.maximum(corners + size, bounds[:, 1].max(axis=0)) - np.minimum(corners, bounds[:, 0].min(axis=0))
    costs = np.maximum(spans[:, 0], spans[:, 1] / _WIDER_THAN_HIGH).round(1)
    return corners[np.lexsort([direction * corners[:, 1], corners[:, 0], costs])[0]]


@dataclass(frozen=True, eq=False)
class Table:
    """A manuscript at one moment. Nothing in it changes, so any thread may read it. Fragments go by their numbers."""

    layout: Layout = field(default_factory=Layout)
    cut_outs: Mapping[int, CutOut] = field(default_factory=dict)  # of those that undo may bring back too
    missing: Mapping[int, str] = field(default_factory=dict)  # why each cannot be opened

    @cached_property
    def placements(self) -> dict[int, Placement]:
        return {placement.number: placement for placement in self.layout.placements}

    @property
    def direction(self) -> int:
        """Return that of most of the writing: 1 from the left, and -1 from the right."""
        writings = [self.cut_outs[number].writing for number in self.placements]
        return 1 if sum(writing.direction * len(writing.marks) for writing in writings) > 0 else -1

    def label_of(self, number: int) -> str:
        return self.placements[number].label

    def pose_of(self, number: int) -> Pose:
        """Return the way from a cut-out's points to the table."""
        placement = self.placements[number]
        return Pose(np.array(placement.at), placement.turn - self.cut_outs[number].upright)

    def pixels_to_table(self, number: int, pixels: Array) -> Array:
        """Return where some (row, column) points of a fragment's picture lie."""
        placement = self.placements[number]
        pose = Pose(np.array(placement.at), placement.turn)
        return pose.to_table((pixels - placement.pixel) * self.cut_outs[number].mm_a_pixel)

    def bounds_of(self, number: int) -> Array:
        return bounds_of(self.pose_of(number).to_table(self.cut_outs[number].hull))

    def middle_of(self, numbers: Collection[int]) -> Array:
        return np.mean([self.pose_of(each).to_table(self.cut_outs[each].middle) for each in numbers], axis=0)

    def body_of(self, number: int) -> shapely.Geometry:
        return shapely.transform(self.cut_outs[number].body, self.pose_of(number).to_table)

    def with_changed(self, *changed: Placement) -> "Table":
        return replace(self, layout=self.layout.with_changed(*changed))

    def posed(self, number: int, pose: Pose) -> Placement:
        return self.placements[number].lying(pose.at, pose.turn + self.cut_outs[number].upright)

    def moved(self, numbers: Collection[int], by: Array, degrees: float = 0) -> Layout:
        """Return the layout after the user has turned some fragments around their middle, and moved them."""
        middle = self.middle_of(numbers)
        motion = Pose(middle + by, degrees)
        changed = []
        for placement in map(self.placements.__getitem__, numbers):
            moved = placement.lying(motion.to_table(placement.at - middle), placement.turn + degrees)
            changed.append(moved.replace(is_placed_by_user=True))
        return self.layout.with_changed(*changed)

    def _join_for(self, placement: Placement, cut_out: CutOut) -> tuple[Placement, Placement] | None:
        """Return a new fragment where a join that was tried under Other photographs has it, and its partner."""
        for number, other in self.placements.items():
            theirs = self.cut_outs[number]
            matrices = [np.array([*each.matrix, (0, 0, 1)]) for each in cut_out.joins if each.digest == theirs.digest]
            for join in theirs.joins:
                if join.digest == cut_out.digest:
                    matrices.append(np.linalg.pinv([*join.matrix, (0, 0, 1)]))
            for matrix in matrices:
                x, y, _ = matrix @ (*placement.pixel[::-1], 1)
                turn = other.turn + math.degrees(math.atan2(matrix[1, 0], matrix[0, 0]))
                return placement.lying(self.pixels_to_table(number, np.array([y, x])), turn), other
        return None

    def with_added(self, placement: Placement, cut_out: CutOut) -> "Table":
        """Return it with another fragment, which lies upright and clear of the others and their restorations."""

        def with_it(placed: Placement) -> Table:
            layout = self.layout.replace(placements=(*self.layout.placements, placed))
            return replace(self, layout=layout, cut_outs={**self.cut_outs, placed.number: cut_out})

        if join := self._join_for(placement, cut_out):
            joined, partner = join
            table = with_it(joined.replace(is_placed_by_user=True))
            body = table.body_of(joined.number)
            if all(body.intersection(self.body_of(each)).area < body.area / 10 for each in self.placements):
                return table.with_changed(partner.replace(is_placed_by_user=True))
        least, most = bounds_of(cut_out.reach)
        taken = (bounds_of(self.pose_of(each).to_table(self.cut_outs[each].reach)) for each in self.placements)
        corner = free_corner(most - least, taken, self.direction)
        return with_it(placement.lying(corner - least, cut_out.upright))

    @cached_property
    def _levels(self) -> dict[int, Array]:
        """Return the two ends of each line of writing, for each fragment that lies nearly upright."""
        levels = {}
        for number in self.placements:
            pose = self.pose_of(number)
            own = [((each.down, each.left), (each.down, each.right)) for each in self.cut_outs[number].levels]
            if own and abs((pose.turn + 180) % 360 - 180) < _PARALLEL:
                levels[number] = pose.to_table(np.array(own))
        return levels

    def snapped(self, numbers: Collection[int], by: Array, reach: float) -> Array:
        """Return a move of some fragments, changed so that their lines go on from those of the nearest other one.

        `reach` is the most that it is changed by. Above and below that fragment, its lines go on at their spacing.
        """
        own = [ends.reshape(-1, 2) + by for number, ends in self._levels.items() if number in numbers]
        others = [ends for number, ends in self._levels.items() if number not in numbers]
        if not (own and others):
            return by
        points = np.concatenate(own)
        distances = [np.linalg.norm(points[:, None] - ends.reshape(-1, 2), axis=2).min() for ends in others]
        if min(distances) > _NEAR:
            return by
        theirs = others[int(np.argmin(distances))]
        # Lines are never quite straight, so those ends count that face each other.
        side = int(points[:, 1].mean() > theirs[..., 1].mean())
        downs = np.sort(theirs[:, side, 0])
        if len(downs) > 1:
            beyond = np.median(np.diff(downs)) * np.arange(1, 40)
            downs = np.concatenate([downs[0] - beyond, downs, downs[-1] + beyond])
        differences = downs - points[1 - side :: 2, :1]
        nearest = np.take_along_axis(differences, np.abs(differences).argmin(axis=1)[:, None], axis=1)
        step = float(np.sort(nearest[:, 0])[len(nearest) // 2])
        return by + np.array([step, 0]) if abs(step) <= reach else by
