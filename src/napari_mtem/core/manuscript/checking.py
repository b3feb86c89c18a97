"""What the text says of the places at which the fragments lie."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from napari_mtem.core.manuscript.hand import NINE_IN_TEN
from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.manuscript.relations import Offset, Relation
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.numbers import counted

CONTRADICTS = 1.6  # times an uncertainty, which chance exceeds once in a hundred
_OFF_ITS_LINE = 0.35  # line spacings
_FOR_EACH_LOST_LINE = 0.1  # likewise
_ASKEW = 12.0  # degrees


class Remark(NamedTuple):
    numbers: tuple[int, ...]  # of the fragments that it is about
    words: str
    is_contradiction: bool = False


class Departure(NamedTuple):
    """How the second column of a relation would have to move, to lie in the nearest way that the text allows."""

    offset: Offset
    step: Array  # down and right, as the first one's lines run
    is_off_its_line: bool
    is_off_sideways: bool
    is_askew: bool

    @property
    def contradicts(self) -> bool:
        return self.is_off_its_line or self.is_off_sideways or self.is_askew


def in_millimetres(length: float, uncertainty: float | None = None) -> str:
    """Return a length with no more digits than are known. An uncertainty is never rounded to nothing."""
    if uncertainty is None:
        return f"{length:.1f}" if abs(length) < 5 else f"{length:.0f}"
    digits = 1 if uncertainty < 0.95 else 0
    return f"{length:.{digits}f} ± {max(uncertainty, 0.1):.{digits}f}"


def departure_from(table: Table, relation: Relation) -> Departure:
    """Return the departure from the first way to lie that the places agree with, or else from the best way."""
    first = relation.shared.first
    second = relation.shared.second
    pose = table.pose_of(first.fragment)
    others_pose = table.pose_of(second.fragment)
    departures = []
    for offset in relation.offsets:
        ends = [link.run.ends_at if link.column is second else link.next_run.begins_at for link in offset.nearest]
        facing = second.on_cut_out(np.mean(ends, axis=0))
        wanted = facing + first.on_cut_out((offset.down, offset.along))
        step = wanted - pose.from_table(others_pose.to_table(facing))
        departure = Departure(
            offset=offset,
            step=step,
            is_off_its_line=abs(step[0])
            > (_OFF_ITS_LINE + _FOR_EACH_LOST_LINE * offset.lines_apart) * relation.spacing,
            is_off_sideways=abs(step[1]) > CONTRADICTS * offset.uncertainty,
            is_askew=abs((others_pose.turn - pose.turn + 180) % 360 - 180) > _ASKEW,
        )
        departures.append(departure)
    return next((each for each in departures if not each.contradicts), departures[0])


def _implied(table: Table, relation: Relation, offset: Offset) -> str:
    """Return what the text says of two fragments."""
    link = offset.nearest[0]
    one = table.label_of(link.column.fragment)
    other = table.label_of(link.next_column.fragment)
    if not offset.lines_apart:
        lines = len({(each.run if each.column is link.column else each.next_run).row for each in offset.nearest})
        lost = min(link.column.hand.length_of(each.lost) for each in offset.nearest)
        distance = in_millimetres(lost, offset.uncertainty)
        return f"{one} and {other} share {counted(lines, 'line')}, and their nearest letters are {distance} mm apart."
    assert relation.line_length is not None
    length = in_millimetres(relation.line_length.mean, NINE_IN_TEN * relation.line_length.error)
    words = f"{other} begins {counted(offset.lines_apart, 'line')} below the end of {one}, in lines of {length} mm."
    words += f" Sideways, its place is uncertain by {math.ceil(offset.uncertainty)} mm."
    if len(relation.offsets) > 1:
        words += " It may be a line higher or lower."
    return words


def _correction(label: str, departure: Departure) -> str:
    down, right = departure.step.tolist()
    moves = []
    if departure.is_off_sideways:
        moves.append(f"{in_millimetres(abs(right))} mm farther {'right' if right > 0 else 'left'}")
    if departure.is_off_its_line:
        moves.append(f"{in_millimetres(abs(down))} mm {'lower' if down > 0 else 'higher'}")
    if departure.is_askew:
        moves.append("with its lines level with the other's")
    return f"The text contradicts where they lie: {label} should lie {' and '.join(moves)}."


def remarks_on(table: Table, reconstruction: Reconstruction) -> Iterator[Remark]:
    """Yield a remark on each distance that the text gives. One that follows from surer ones is left out."""
    held_with = {number: {number} for number in table.placements}
    for relation in reconstruction.relations:
        numbers = relation.shared.first.fragment, relation.shared.second.fragment
        departure = departure_from(table, relation)
        is_implied = numbers[1] in held_with[numbers[0]]
        if is_implied and (departure.offset.lines_apart or not departure.contradicts):
            continue
        together = held_with[numbers[0]] | held_with[numbers[1]]
        held_with |= dict.fromkeys(together, together)
        words = _implied(table, relation, departure.offset)
        if departure.contradicts:
            words += f" {_correction(table.label_of(numbers[1]), departure)}"
        yield Remark(numbers, words, departure.contradicts)
    for shared in reconstruction.written_twice:
        numbers = shared.first.fragment, shared.second.fragment
        labels = " and ".join(map(table.label_of, numbers))
        yield Remark(numbers, f"{labels} both have ink for the same letters, so they cannot be of one column.", True)
    for column in reconstruction.columns:
        if column.source and column.order is None:
            label = table.label_of(column.fragment)
            words = f"The book of {label}'s passage is not in your library, so only its own text counts."
            yield Remark((column.fragment,), words)
