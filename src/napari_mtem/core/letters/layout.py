"""A picture's lines of writing, column by column, as they were found and as the user has corrected them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.blocks import Block
from napari_mtem.core.letters.columns import Gutter
from napari_mtem.core.letters.decisions import LineEdit, Parting, Pixel, Tie
from napari_mtem.core.letters.lines import LEAST_INK, lines_of
from napari_mtem.core.values.arrays import Array, Mask, holds

# In letter heights.
_ALONG_A_STROKE = 0.7  # how far from a drawn line the centre of one of its letters may lie
_PAST_ENDS = 0.3


@dataclass(frozen=True)
class WrittenLine:
    """A line of writing. Two that have the same ink are equal."""

    block: Block
    column: int  # of its block, from 0 in reading order
    content: bytes  # its `places`
    is_drawn: bool = False  # by the user
    partings: tuple[Parting, ...] = ()

    @classmethod
    def of(cls, block: Block, column: int, places: Array, is_drawn: bool = False) -> "WrittenLine":
        return cls(block, column, np.sort(places).astype(np.int32).tobytes(), is_drawn)

    @property
    def places(self) -> Array:
        """Return the places of its ink among the block's votes, in rising order."""
        return np.frombuffer(self.content, np.int32)

    @cached_property
    def row(self) -> float:
        return float(np.median(self.block.votes.middles[self.places]))

    def part(self, is_kept: Mask) -> "WrittenLine | None":
        """Return it with only some of its ink, or None if that is too little for a line."""
        places = self.places[is_kept]
        if self.block.votes.letter_weights[places].sum() <= LEAST_INK:
            return None
        return replace(self, content=places.tobytes())

    def row_at(self, column: float) -> float:
        """Return where its middle is near a column of the level writing."""
        votes = self.block.votes
        nearest = np.argsort(np.abs(votes.centres[self.places, 1] - column))[:100]
        return float(np.median(votes.middles[self.places[nearest]]))


class Spot(NamedTuple):
    """The ink at a pixel."""

    line: WrittenLine
    vote: int  # among its block's


def _as_gutter(ends: Array) -> Gutter | None:
    """Return the line through the ends of a stroke, if that runs across the writing."""
    down, along = ends[1] - ends[0]
    if abs(down) <= abs(along):
        return None
    return Gutter(ends[0, 1] - ends[0, 0] * along / down, along / down)


def _crossed(lines: Sequence[WrittenLine], ends: Array) -> list[WrittenLine]:
    """Return the lines that a stroke crosses, and that have ink on both sides of it."""
    gutter = _as_gutter(ends)
    top, bottom = np.sort(ends[:, 0])
    crossed = []
    for line in lines if gutter else ():
        assert gutter is not None
        is_right = gutter.is_left_of(line.block.votes.centres[line.places])
        is_level = top < line.row_at(gutter.column + gutter.slope * line.row) < bottom
        if is_level and line.part(is_right) and line.part(~is_right):
            crossed.append(line)
    return crossed


def _in_columns(block: Block, gutters: Sequence[Gutter], is_from_the_right: bool) -> list[WrittenLine]:
    if not gutters:
        return [WrittenLine.of(block, 0, places) for places in block.lines]
    columns = np.sum([gutter.is_left_of(block.votes.centres) for gutter in gutters], axis=0)
    lines = []
    for number, column in enumerate(sorted(set(columns.tolist()), reverse=is_from_the_right)):
        own = np.flatnonzero(columns == column)
        lines += [WrittenLine.of(block, number, own[places]) for places in lines_of(block.votes.chosen(own))]
    return lines


def _with_drawn(block: Block, lines: list[WrittenLine], ends: Array) -> list[WrittenLine]:
    ends = ends[np.argsort(ends[:, 1])]
    rows, columns = block.votes.centres.T
    is_taken = np.abs(rows - np.interp(columns, ends[:, 1], ends[:, 0])) < _ALONG_A_STROKE
    is_taken &= (columns > ends[0, 1] - _PAST_ENDS) & (columns < ends[1, 1] + _PAST_ENDS)
    if not is_taken.any():
        return lines
    giver = max(lines, key=lambda line: np.count_nonzero(is_taken[line.places]), default=None)
    drawn = WrittenLine.of(block, giver.column if giver else 0, np.flatnonzero(is_taken), is_drawn=True)
    parts = (line.part(~is_taken[line.places]) for line in lines)
    left = [part for part in parts if part]
    place = sum((line.column, line.row) < (drawn.column, drawn.row) for line in left)
    return [*left[:place], drawn, *left[place:]]


def _with_split(lines: list[WrittenLine], ends: Array, is_from_the_right: bool) -> Iterator[WrittenLine]:
    crossed = _crossed(lines, ends)
    gutter = _as_gutter(ends)
    for line in lines:
        if gutter and line in crossed:
            is_first = gutter.is_left_of(line.block.votes.centres[line.places]) == is_from_the_right
            yield from filter(None, (line.part(is_first), line.part(~is_first)))
        else:
            yield line


def _nearest(lines: Sequence[WrittenLine], pixel: Pixel) -> Spot | None:
    """Return the nearest ink of any line, within a letter's height."""
    least, spot = 1.0, None
    distances: dict[Block, Array] = {}
    for line in lines:
        block = line.block
        if holds(block.box, *pixel):
            if block not in distances:
                distances[block] = np.hypot(*(block.votes.places - block.frame.levelled(np.array(pixel))).T)
            vote = int(line.places[distances[block][line.places].argmin()])
            if distances[block][vote] < least:
                least = distances[block][vote]
                spot = Spot(line, vote)
    return spot


def _is_on(block: Block, ends: Parting) -> bool:
    return any(holds(block.box, *point) for point in np.linspace(*ends, 9).astype(int))


def lines_in(
    block: Block, gutters: Sequence[Gutter], edits: Sequence[LineEdit], is_from_the_right: bool
) -> list[WrittenLine]:
    """Return a block's lines in reading order. A stroke that splits several lines parts two columns."""
    strokes = [(edit, block.frame.levelled(np.array(edit.ends))) for edit in edits if _is_on(block, edit.ends)]
    lines = _in_columns(block, gutters, is_from_the_right)
    for edit, ends in strokes:
        if edit.kind == "split" and len(_crossed(lines, ends)) > 1:
            gutters = [*gutters, *filter(None, [_as_gutter(ends)])]
            lines = _in_columns(block, gutters, is_from_the_right)
    for edit, ends in strokes:
        if edit.kind == "draw":
            lines = _with_drawn(block, lines, ends)
        elif edit.kind == "split":
            lines = list(_with_split(lines, ends, is_from_the_right))
        elif spot := _nearest(lines, edit.ends[0]):
            lines.remove(spot.line)
    return lines


def _middle_of(ends: Parting) -> Pixel:
    return (ends[0][0] + ends[1][0]) // 2, (ends[0][1] + ends[1][1]) // 2


class Layout:
    """The lines of some blocks, in reading order."""

    def __init__(self, lines: Sequence[WrittenLine]) -> None:
        self.lines = lines
        self._spots: dict[Pixel, Spot | None] = {}

    def spot_at(self, pixel: Pixel) -> Spot | None:
        """Return the nearest ink of any line, within a letter's height."""
        if pixel not in self._spots:
            self._spots[pixel] = _nearest(self.lines, pixel)
        return self._spots[pixel]

    def joined(self, ties: Sequence[Tie], partings: Sequence[Parting]) -> dict[WrittenLine, WrittenLine]:
        """Return what each line is cut as: joined with any that share a line of text, and with its partings."""
        groups = {line: [line] for line in self.lines}
        first_tied: dict[tuple[int, Block], WrittenLine] = {}
        for tie in ties:
            if tie.kind != "hint" and (spot := self.spot_at(tie.pixel)):
                first = first_tied.setdefault((tie.line, spot.line.block), spot.line)
                if groups[first] is not groups[spot.line]:
                    group = groups[first] + groups[spot.line]
                    groups |= dict.fromkeys(group, group)
        parted = [(self.spot_at(_middle_of(ends)), ends) for ends in partings]
        whole = {}
        for line, group in groups.items():
            largest = max(group, key=lambda each: len(each.content))
            if len(group) > 1:
                places = np.concatenate([each.places for each in group])
                largest = WrittenLine.of(line.block, largest.column, places, largest.is_drawn)
            own = tuple(ends for spot, ends in parted if spot and spot.line in group)
            whole[line] = replace(largest, partings=own) if own else largest
        return whole
