"""How far down an upright drawing each line begins, so that its number and its text can stand level with it."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.courses import course_of
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.text.model import Line
from napari_mtem.io.exports.exported import Exported, Subject
from napari_mtem.io.exports.figure_photograph import Crop

_FIRST_LETTERS = 5  # of a line, which say where it begins
_USUAL_SPACING = 2.5  # in letter heights, where there is only one line to go by


class LineRow(NamedTuple):
    number: str
    y: float  # in the crop's pixels
    line: Line | None  # None if there is no text


class ColumnRows(NamedTuple):
    name: str
    x: float  # the middle of its writing
    rows: list[LineRow]


def _start_of(line: Sequence[Glyph], crop: Crop) -> float:
    return float(np.median(crop.place_of(course_of(line[:_FIRST_LETTERS])[:, ::-1])[:, 1]))


def _middle_of(lines: Sequence[Sequence[Glyph]], crop: Crop) -> float:
    return float(np.mean([crop.place_of(course_of(line)[:, ::-1])[:, 0].mean() for line in lines]))


def _counted(lines: Sequence[Sequence[Glyph]], crop: Crop) -> list[ColumnRows]:
    columns = []
    for _, group in groupby(lines, lambda line: (line[0].block, line[0].column)):
        own = list(group)
        rows = [LineRow(str(number), _start_of(line, crop), None) for number, line in enumerate(own, 1)]
        columns.append(ColumnRows("", _middle_of(own, crop), rows))
    return columns


def _has_ink(lettering: Lettering, number: int) -> bool:
    return any(glyph.has_ink for glyph in lettering.lines.get(number, ()))


def _of_text(lettering: Lettering, lines: Sequence[Sequence[Glyph]], crop: Crop) -> ColumnRows:
    """Return the rows of a run of the text's lines. One with no ink stands where its neighbours leave room for it."""
    text = lettering.text
    known = [line[0].line for line in lines]
    starts = [_start_of(line, crop) for line in lines]
    column = text.column_of(known[0])
    first = known[0]
    last = known[-1]
    while first - 2 in column.rows and not _has_ink(lettering, first - 1):
        first -= 1
    while last in column.rows and not _has_ink(lettering, last + 1):
        last += 1
    frame = lines[0][0].frame
    assert frame is not None
    steps = np.diff(starts) / np.diff(known)
    spacing = float(np.median(np.abs(steps))) if len(steps) else _USUAL_SPACING * frame.height
    rows = []
    for number in range(first, last + 1):
        if number in known or not _has_ink(lettering, number):
            beyond = number - min(max(number, known[0]), known[-1])
            line = text.lines[number - 1]
            rows.append(LineRow(line.number, float(np.interp(number, known, starts)) + beyond * spacing, line))
    return ColumnRows(text.column_name(column), _middle_of(lines, crop), rows)


def rows_on(work: Exported, subject: Subject, crop: Crop) -> list[ColumnRows]:
    """Return each column's lines, from the left. With a text they are its lines, and have its numbers."""
    lettering = work.letters()
    lines = work.writing_on(subject)
    if lettering.is_guess:
        columns = _counted(lines, crop)
    else:
        of_text = set(lettering.signs)
        runs = groupby(
            (line for line in lines if line[0] in of_text), lambda line: lettering.text.column_of(line[0].line)
        )
        columns = [_of_text(lettering, list(run), crop) for _, run in runs]
    return sorted(columns, key=lambda column: column.x)


def numbers_by_side(
    columns: Sequence[ColumnRows], crop: Crop, is_from_the_right: bool
) -> tuple[list[LineRow], list[LineRow]]:
    """Return the lines that are numbered on the left of a drawing, and those on its right.

    A lone column has its numbers where its lines begin. Of columns side by side, only the outer ones have room.
    """
    sides: tuple[list[LineRow], list[LineRow]] = [], []
    ordered = list(columns)
    for is_right in (is_from_the_right, not is_from_the_right):
        for column in ordered[::-1] if is_right else ordered[:]:
            rows = [row for row in column.rows if 0 <= row.y <= crop.height]
            taken = [row.y for row in sides[is_right]]
            if not (rows and taken and rows[0].y <= max(taken) and rows[-1].y >= min(taken)):
                sides[is_right].extend(rows)
                ordered.remove(column)
    return sides
