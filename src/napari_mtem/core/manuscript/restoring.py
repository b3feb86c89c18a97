"""The gaps between the ink, each with its lost text and with the room that there is for that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from napari_mtem.core.manuscript.checking import departure_from
from napari_mtem.core.manuscript.columns import Run, WrittenColumn
from napari_mtem.core.manuscript.gap import Gap, Places
from napari_mtem.core.manuscript.layout import Pose
from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.manuscript.relations import LEVEL
from napari_mtem.core.manuscript.sharing import Link, SharedText
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.text.running import GAP, SPACE
from napari_mtem.core.values.arrays import Array


class Margin(NamedTuple):
    """The edge at which a column's lines begin."""

    pose: Pose  # of the fragment that it is measured on
    right: float  # in that fragment's points
    is_seen: bool  # otherwise the ink is merely taken to lie in the middle of the lines

    def level_with(self, point: Array, lower: float = 0) -> Array:
        """Return its point that is level with one of the table, or so much lower."""
        return self.pose.to_table(np.array([self.pose.from_table(point)[0] + lower, self.right]))


@dataclass
class Group:
    """The columns of some fragments that lie as one column of the manuscript."""

    table: Table
    columns: list[WrittenColumn]
    shared: list[SharedText]
    spacing: float
    line_length: float | None

    def on_table(self, column: WrittenColumn, place: tuple[float, float]) -> Array:
        return self.table.pose_of(column.fragment).to_table(column.on_cut_out(place))

    def way_of(self, link: Link) -> Array:
        """Return how far down and along a link's end lies from its start."""
        end = self.table.pose_of(link.column.fragment).from_table(
            self.on_table(link.next_column, link.next_run.begins_at)
        )
        return link.column.on_cut_out(end) - link.run.ends_at

    def is_level(self, link: Link) -> bool:
        if link.column is link.next_column:
            return link.run.row == link.next_run.row
        down, along = self.way_of(link)
        return bool(abs(down) < LEVEL * self.spacing and along > -self.spacing)

    def margin(self) -> Margin | None:
        """Return the surest margin that any column shows, or else an estimate, if one can be made."""
        seen = [(column.margin.uncertainty, column.margin, column) for column in self.columns if column.margin]
        if seen:
            _, margin, column = min(seen, key=lambda each: each[0])
            return Margin(self.table.pose_of(column.fragment), column.writing.direction * margin.millimetres, True)
        first = self.columns[0]
        pose = self.table.pose_of(first.fragment)
        if len(self.columns) == 1 and first.source and len(first.line_starts) > 2:
            start = np.median([each.millimetres for each in first.line_starts.values()])
            return Margin(pose, first.writing.direction * float(start), False)
        if len(self.columns) == 1 or self.line_length is None:
            return None
        ends = [self.on_table(column, (0, along)) for column in self.columns for along in column.span]
        alongs = first.on_cut_out(pose.from_table(np.array(ends)))[:, 1]
        start = min((alongs.min() + alongs.max() - self.line_length) / 2, alongs.min())
        return Margin(pose, first.writing.direction * start, False)


def groups_of(table: Table, reconstruction: Reconstruction, columns: Sequence[WrittenColumn]) -> list[Group]:
    """Return which columns lie together: as the text has them, or else level with each other in a shared line."""
    group_of = {}
    for column in columns:
        group_of[column] = Group(table, [column], [], reconstruction.spacing_of([column]), None)
    for relation in reconstruction.relations:
        shared = relation.shared
        if shared.first not in group_of:
            continue
        group = group_of[shared.first]
        other = group_of[shared.second]
        departure = departure_from(table, relation)
        is_in_line = not departure.offset.lines_apart and any(map(group.is_level, departure.offset.nearest))
        if departure.contradicts and not is_in_line:
            continue
        group.shared.append(shared)
        if other is not group:
            group.columns += other.columns
            group.shared += other.shared
            group_of |= dict.fromkeys(other.columns, group)
    groups = list({id(group): group for group in group_of.values()}.values())
    for group in groups:
        line_length = reconstruction.line_length_of(group.columns)
        group.line_length = line_length.mean if line_length else None
    return groups


def _trimmed(places: Places, at_start: bool, at_end: bool) -> Places:
    """Return some lost symbols without a space at an end at which their line breaks."""
    if at_start and places and places[0][0].characters[places[0][1]] == SPACE:
        places = places[1:]
    if at_end and places and places[-1][0].characters[places[-1][1]] == SPACE:
        places = places[:-1]
    return places


class _Restorer:
    """It follows a group's text from each run of ink to the next."""

    def __init__(self, group: Group) -> None:
        self._group = group
        self._margin = group.margin()
        self._breaks_anew = len(group.columns) > 1  # an identified passage knew nothing of the others' margin

    def _links(self) -> list[Link]:
        """Return the links that lead from each run to the very next in the text."""
        links = [link for shared in self._group.shared for link in shared.links]
        for column in self._group.columns:
            links += [Link.within(column, run, following) for run, following in pairwise(column.runs)]
        left: set[tuple[WrittenColumn, Run]] = set()
        entered: set[tuple[WrittenColumn, Run]] = set()
        chosen = []
        for link in sorted(links, key=lambda link: (GAP in link.lost, len(link.lost))):
            if (link.column, link.run) not in left and (link.next_column, link.next_run) not in entered:
                left.add((link.column, link.run))
                entered.add((link.next_column, link.next_run))
                chosen.append(link)
        return chosen

    def _gap(self, column: WrittenColumn, places: Places, start: Array | None, end: Array | None) -> Gap:
        turn = self._group.table.pose_of(column.fragment).turn
        return Gap.of(column, places, self._group.shared, start, end, turn)

    def _after(self, column: WrittenColumn, run: Run, places: Places) -> Gap:
        return self._gap(column, _trimmed(places, False, True), self._group.on_table(column, run.ends_at), None)

    def _before(self, column: WrittenColumn, run: Run, places: Places) -> Gap:
        end = self._group.on_table(column, run.begins_at)
        margin = self._margin
        gap = self._gap(column, _trimmed(places, True, False), margin.level_with(end) if margin else None, end)
        # Where a passage's line breaks is only an estimate, so nothing can be said to fit there or not.
        return replace(gap, is_room_known=bool(margin and margin.is_seen and not column.source), is_from_margin=True)

    def _room_before(self, column: WrittenColumn, place: tuple[float, float]) -> float:
        assert self._margin is not None
        right = self._margin.pose.from_table(self._group.on_table(column, place))[1]
        return column.writing.direction * (right - self._margin.right)

    def _is_broken_anew(self, column: WrittenColumn) -> bool:
        return bool(column.source and self._breaks_anew and self._margin and self._group.line_length)

    def _fitting(self, column: WrittenColumn, characters: str, room: float) -> int:
        """Return how many of some characters fill a room best, in whole words."""
        ends = [place for place, character in enumerate(characters + SPACE) if character == SPACE]
        widths = np.cumsum([0, *column.hand.widths(characters)])
        return min(ends, key=lambda end: abs(widths[end] - room))

    def _breaks_by_room(self, link: Link, count: int) -> list[int]:
        """Return where a link's text must break, to fill so many more lines evenly."""
        lost = link.lost
        column = link.column
        last = len(lost) - self._fitting(
            column, lost[::-1], self._room_before(link.next_column, link.next_run.begins_at)
        )
        breaks = [0]
        used = self._room_before(column, link.run.ends_at)
        for lines_left in range(count, 1, -1):
            rest = lost[breaks[-1] : last]
            length = (used + column.hand.length_of(rest)) / lines_left
            breaks.append(breaks[-1] + self._fitting(column, rest, length - used))
            used = 0
        return [*breaks[1:], last]

    def _breaks_as_typed(self, link: Link) -> list[int]:
        """Return after how many of a link's symbols the transcriptions begin each new line."""
        breaks = []
        for count, (column, place) in enumerate([(link.column, link.run.stop - 1), *link.places]):
            if len({symbol.row for symbol in column.symbols[place : place + 2]}) > 1:
                breaks.append(count)
        return breaks

    def _along(self, link: Link) -> Iterator[Gap]:
        """Yield the gaps of a link: one, or one for each line that it goes through."""
        group = self._group
        places = link.places
        start = group.on_table(link.column, link.run.ends_at)
        if group.is_level(link):
            yield self._gap(link.column, places, start, group.on_table(link.next_column, link.next_run.begins_at))
            return
        lower = group.way_of(link)[0]
        count = round(lower / group.spacing)
        if link.column is link.next_column:
            count = link.next_run.row - link.run.row
        is_estimated = self._is_broken_anew(link.column) or self._is_broken_anew(link.next_column)
        if is_estimated and count > 0 and GAP not in link.lost:
            breaks = self._breaks_by_room(link, count)
        else:
            breaks = self._breaks_as_typed(link)
        if not breaks:
            return
        yield self._after(link.column, link.run, places[: breaks[0]])
        for number, (first, stop) in enumerate(pairwise(breaks), 1):
            own = _trimmed(places[first:stop], True, True)
            if self._margin and len(breaks) == count and GAP not in link.lost:
                yield self._gap(link.column, own, self._margin.level_with(start, lower * number / len(breaks)), None)
        yield self._before(link.next_column, link.next_run, places[breaks[-1] :])

    def _first_gap(self, column: WrittenColumn, run: Run) -> Gap:
        start = column.line_around(run).start
        if self._is_broken_anew(column):
            known = column.characters[: run.start].rpartition(GAP)[2]
            start = run.start - self._fitting(column, known[::-1], self._room_before(column, run.begins_at))
        return self._before(column, run, [(column, place) for place in range(start, run.start)])

    def _last_gap(self, column: WrittenColumn, run: Run) -> Gap:
        stop = column.line_around(run).stop
        if self._is_broken_anew(column) and self._group.line_length:
            known = column.characters[run.stop :].partition(GAP)[0]
            room = self._group.line_length - self._room_before(column, run.ends_at)
            stop = run.stop + self._fitting(column, known, room)
        return self._after(column, run, [(column, place) for place in range(run.stop, stop)])

    def gaps(self) -> Iterator[Gap]:
        links = self._links()
        for link in links:
            yield from self._along(link)
        left = {(link.column, link.run) for link in links}
        entered = {(link.next_column, link.next_run) for link in links}
        for column in self._group.columns:
            yield from (self._first_gap(column, run) for run in column.runs if (column, run) not in entered)
            yield from (self._last_gap(column, run) for run in column.runs if (column, run) not in left)


def gaps_of(table: Table, reconstruction: Reconstruction, columns: Sequence[WrittenColumn] | None = None) -> list[Gap]:
    """Return the gaps that have anything lost in them, of some columns or of all."""
    groups = groups_of(table, reconstruction, reconstruction.columns if columns is None else columns)
    return [gap for group in groups for gap in _Restorer(group).gaps() if gap.has_lost_text]
