"""Laying fragments out as their text has them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from napari_mtem.core.manuscript.columns import WrittenColumn
from napari_mtem.core.manuscript.layout import Layout, Pose
from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.manuscript.relations import Relation, misfit
from napari_mtem.core.manuscript.restoring import gaps_of
from napari_mtem.core.manuscript.table import Table, bounds_of, free_corner
from napari_mtem.core.values.arrays import Array

_SLIDES = np.geomspace(0.1, 2000, 100)  # millimetres that are tried, to bring a fragment clear of the others


class _Block(NamedTuple):
    """Fragments that their text holds together."""

    numbers: list[int]
    columns: list[WrittenColumn]


def _blocks(table: Table, reconstruction: Reconstruction) -> list[_Block]:
    """Return the blocks, with those of passages first and in their books' order."""
    together = {number: [number] for number in table.placements}
    for relation in reconstruction.relations:
        one = together[relation.shared.first.fragment]
        other = together[relation.shared.second.fragment]
        if one is not other:
            one += other
            together |= dict.fromkeys(other, one)
    blocks = []
    for numbers in {id(numbers): numbers for numbers in together.values()}.values():
        blocks.append(_Block(numbers, [column for column in reconstruction.columns if column.fragment in numbers]))

    def order_of(block: _Block) -> tuple[bool, tuple[str, int]]:
        orders = [column.order for column in block.columns if column.order]
        return not orders, min(orders, default=("", -len(block.numbers)))

    return sorted(blocks, key=order_of)


def _pose_beside(table: Table, relation: Relation, anchor: WrittenColumn, fellows: list[WrittenColumn]) -> Pose:
    """Return where a relation puts its other column. `fellows` lie in the anchor's column already."""
    pose = table.pose_of(anchor.fragment)
    other = relation.shared.other_than(anchor)
    sign = 1 if anchor is relation.shared.first else -1
    laid = [(each, anchor.on_cut_out(pose.from_table(table.pose_of(each.fragment).at))[1]) for each in fellows]
    costs = [each.cost + misfit([*laid, (other, sign * each.along)], relation.line_length) for each in relation.offsets]
    offset = relation.offsets[int(np.argmin(costs))]
    along = sign * offset.along
    margins = [each.margin.millimetres + at for each, at in laid if each.margin]
    if margins and offset.lines_apart and relation.line_length and not other.margin:
        # As far as its distance is uncertain, it is brought within the column.
        within = np.clip(along, margins[0] - other.span[0], margins[0] + relation.line_length.mean - other.span[1])
        along = float(np.clip(within, along - offset.uncertainty, along + offset.uncertainty))
    return Pose(pose.to_table(anchor.on_cut_out((sign * offset.down, along))), pose.turn)


def _slid_clear(table: Table, number: int, pose: Pose, others: list[int]) -> Pose:
    """Return the nearest place along its lines at which a fragment lies on none of some others."""
    body = table.cut_outs[number].body
    bodies = shapely.STRtree([table.body_of(each) for each in others])
    for slide in (0, *(side * each for each in _SLIDES for side in (1, -1))):
        slid = Pose(pose.to_table(np.array([0, slide])), pose.turn)
        if not len(bodies.query(shapely.transform(body, slid.to_table), "intersects")):
            return slid
    return pose


def _grown(table: Table, relations: list[Relation], settled: list[int], obstacles: list[int]) -> Table:
    """Return the table with all that is related to some settled fragments laid beside them, the surest first."""
    settled = list(settled)
    fellows: dict[WrittenColumn, list[WrittenColumn]] = {}

    def open_ends() -> Iterator[tuple[Relation, WrittenColumn]]:
        for relation in relations:
            for column in (relation.shared.first, relation.shared.second):
                if column.fragment in settled and relation.shared.other_than(column).fragment not in settled:
                    yield relation, column

    while found := next(open_ends(), None):
        relation, anchor = found
        other = relation.shared.other_than(anchor)
        pose = _pose_beside(table, relation, anchor, fellows.setdefault(anchor, [anchor]))
        pose = _slid_clear(table, other.fragment, pose, settled + obstacles)
        table = table.with_changed(table.posed(other.fragment, pose))
        settled.append(other.fragment)
        fellows[anchor].append(other)
        fellows[other] = fellows[anchor]
    return table


def _room_for(table: Table, reconstruction: Reconstruction, block: _Block) -> Array:
    """Return the bounds of a block with its restorations."""
    points = [table.bounds_of(number) for number in block.numbers]
    points += [gap.ends for gap in gaps_of(table, reconstruction, block.columns)]
    return bounds_of(np.concatenate(points))


def arranged(table: Table, reconstruction: Reconstruction, moves_all: bool = False) -> Layout:
    """Return the layout that the text implies. What the user has placed stays, unless `moves_all` is true."""
    if moves_all:
        freed = (placement.replace(is_placed_by_user=False) for placement in table.layout.placements)
        table = replace(table, layout=table.layout.with_changed(*freed))
    fixed = [number for number, placement in table.placements.items() if placement.is_placed_by_user]
    laid = list(fixed)
    taken = []
    blocks = _blocks(table, reconstruction)
    for block in sorted(blocks, key=lambda block: set(fixed).isdisjoint(block.numbers)):
        relations = [each for each in reconstruction.relations if each.shared.first.fragment in block.numbers]
        if anchors := [number for number in block.numbers if number in fixed]:
            table = _grown(table, relations, anchors, laid)
            laid += block.numbers
            taken.append(_room_for(table, reconstruction, block))
            continue
        # A margin, or else much writing, tells best on which side the others lie.
        best = max(block.columns, key=lambda column: (bool(column.margin), len(column.marks)), default=None)
        first = best.fragment if best else block.numbers[0]
        table = table.with_changed(table.posed(first, Pose(np.zeros(2), 0)))
        table = _grown(table, relations, [first], [])
        bounds = _room_for(table, reconstruction, block)
        step = free_corner(bounds[1] - bounds[0], taken, table.direction) - bounds[0]
        own = map(table.placements.__getitem__, block.numbers)
        table = table.with_changed(*(each.lying(each.at + step, each.turn) for each in own))
        taken.append(bounds + step)
    return table.layout
