"""The ruled lines and the margins that the writing implies."""

from collections.abc import Iterator

import numpy as np

from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.manuscript.restoring import groups_of
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.values.arrays import Array

_BEYOND = 25.0  # millimetres by which a line is drawn past a fragment


def ruled_lines(table: Table) -> Iterator[Array]:
    """Yield the two ends of each line. Hebrew hangs from its line, and other scripts stand on theirs."""
    for number in table.placements:
        cut_out = table.cut_outs[number]
        writing = cut_out.writing
        sides = cut_out.hull[:, 1].min() - _BEYOND, cut_out.hull[:, 1].max() + _BEYOND
        for level in cut_out.levels:
            down = level.down + writing.direction * writing.letter_height / 2
            yield table.pose_of(number).to_table(np.array([(down, right) for right in sides]))


def margins(table: Table, reconstruction: Reconstruction) -> Iterator[Array]:
    """Yield the two ends of each margin: those that the text gives, and else those that a fragment shows."""
    with_margins = set()
    for group in groups_of(table, reconstruction, reconstruction.columns):
        margin = group.margin()
        if margin is None or not margin.is_seen:
            continue
        numbers = {column.fragment for column in group.columns}
        with_margins |= numbers
        downs = margin.pose.from_table(np.concatenate([table.bounds_of(number) for number in numbers]))[:, 0]
        for length in (0, group.line_length) if group.line_length else (0,):
            right = margin.right + group.columns[0].writing.direction * length
            yield margin.pose.to_table(np.array([(downs.min(), right), (downs.max(), right)]))
    for number in table.placements.keys() - with_margins:
        cut_out = table.cut_outs[number]
        downs = np.array([cut_out.hull[:, 0].min() - _BEYOND, cut_out.hull[:, 0].max() + _BEYOND])
        for right in cut_out.margins.values():
            yield table.pose_of(number).to_table(np.column_stack([downs, (right, right)]))
