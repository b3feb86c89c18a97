"""Taking over where another program's file has a text's lines and letters."""

import math
from collections import Counter

import cv2
import numpy as np

from napari_mtem.core.letters.decisions import LetterDecisions, LineEdit, Pixel, Tie
from napari_mtem.core.letters.layout import Layout, Spot, WrittenLine
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Array, Shape
from napari_mtem.io.transcriptions import Transcription

_NEAR, _ASTRAY = 0.6, 1.2  # letter heights between a letter and where another program has it
_LEAST_POINTS = 8
_SAME_FORM = 0.01  # by which the sides of a smaller or a larger copy of a picture may be out of proportion
_SAMPLES = 15  # points along a baseline
_MOSTLY = 0.7
_WORSE_FIT = 0.15  # if a text fits by this much less where the baselines have it, they are of another crop


def _pixel(point: Array) -> Pixel:
    row, column = np.rint(point).clip(0).astype(int).tolist()
    return row, column


def _by_page_size(found: Transcription, shape: Shape) -> Array | None:
    """Return the matrix from the file's (row, column, 1) to the picture, if its page is the picture at any size."""
    if found.shape is None or not all(found.shape):
        return np.eye(2, 3)
    down, across = np.divide(shape, found.shape)
    return np.eye(2, 3) * [[down], [across]] if abs(down / across - 1) < _SAME_FORM else None


def _by_letters(found: Transcription, letters: LetterDecisions, reader: LetterReader) -> Array | None:
    """Return that matrix from the letters that agree, for a file that was made on another crop."""
    lettering = reader.lettering(letters)
    pairs = []
    heights = []
    for glyph in lettering.inked:
        offset = lettering.text.sign_at((glyph.line, glyph.rank)).offset
        if glyph.frame and offset in found.centres:
            pairs.append((found.centres[offset], glyph.pixels.mean(axis=0)))
            heights.append(glyph.frame.height)
    if len(pairs) < _LEAST_POINTS:
        return None
    theirs, ours = np.array(pairs, np.float32).transpose(1, 0, 2).copy()
    matrix, agrees = cv2.estimateAffinePartial2D(theirs, ours, ransacReprojThreshold=_NEAR * float(np.median(heights)))
    return matrix if matrix is not None and agrees.mean() > 0.5 else None


def _hints(found: Transcription, matrix: Array, letters: LetterDecisions, reader: LetterReader) -> list[Tie]:
    """Return hints for the letters that lie far from where the file has them."""
    lettering = reader.lettering(letters)
    hints = []
    for glyph in lettering.inked:
        centre = found.centres.get(lettering.text.sign_at((glyph.line, glyph.rank)).offset)
        if centre is None or glyph.frame is None:
            continue
        pixel = _pixel(matrix @ (*centre, 1))
        spot = reader.layout(letters).spot_at(pixel)
        if spot is None or math.dist(glyph.pixels.mean(axis=0), pixel) < _ASTRAY * glyph.frame.height:
            continue
        block = spot.line.block
        if np.hypot(*(block.votes.places[spot.vote] - block.frame.levelled(np.array(pixel)))) < _NEAR / 2:
            hints.append(Tie(glyph.line, glyph.rank, pixel, "hint"))
    return hints


def _spots_along(baseline: Array, layout: Layout) -> list[Spot]:
    lengths = np.concatenate([[0], np.hypot(*np.diff(baseline, axis=0).T).cumsum()])
    steps = np.linspace(0, lengths[-1], _SAMPLES)
    points = np.column_stack([np.interp(steps, lengths, values) for values in baseline.T])
    spots = (layout.spot_at(_pixel(point)) for point in points)
    return [spot for spot in spots if spot]


def _line_along(baseline: Array, layout: Layout) -> WrittenLine | None:
    """Return the line of writing that most of a baseline runs along, if there is one."""
    counts = Counter(spot.line for spot in _spots_along(baseline, layout))
    return next((line for line, count in counts.items() if count >= _MOSTLY * counts.total()), None)


def _rise(baseline: Array, line: WrittenLine) -> float:
    """Return how far a baseline runs below the middle of its line, in letter heights. Hebrew's often runs above."""
    row, column = line.block.frame.levelled(baseline[len(baseline) // 2])
    return row - line.row_at(column)


def _with_lines_tied(
    found: Transcription, matrix: Array, letters: LetterDecisions, reader: LetterReader
) -> LetterDecisions:
    """Return the decisions with each line tied to the writing at its baseline. A line that was missed is drawn."""
    tied = {tie.line for tie in letters.ties if tie.kind != "hint"}
    baselines = {}
    for number, typed in enumerate(parse(found.text).lines, 1):
        for offsets, points in found.baselines.items() if typed.signs and number not in tied else ():
            if typed.signs[0].offset in offsets:
                baselines[number] = points @ matrix[:, :2].T + matrix[:, 2]
    layout = reader.layout(letters)
    lines = {number: _line_along(baseline, layout) for number, baseline in baselines.items()}
    sharing = Counter(lines.values())
    rises = [_rise(baselines[number], line) for number, line in lines.items() if line and sharing[line] == 1]
    if 2 * len(rises) < len(lines):
        return letters
    for number, line in lines.items():
        spots = _spots_along(baselines[number], layout)
        if spots and (line is None or sharing[line] > 1):
            frame = spots[0].line.block.frame
            ends = frame.in_picture(frame.levelled(baselines[number][[0, -1]]) - (np.median(rises), 0))
            letters = letters.having(
                line_edits=(*letters.line_edits, LineEdit("draw", (_pixel(ends[0]), _pixel(ends[1]))))
            )
    layout = reader.layout(letters)
    ties = list(letters.ties)
    for number, baseline in baselines.items():
        if line := _line_along(baseline, layout):
            votes = line.block.votes.chosen(line.places)
            pixel = _pixel(line.block.frame.in_picture(votes.places[votes.letter_weights.argmax()]))
            ties.append(Tie(number, 0, pixel, "line"))
    return letters.having(ties=tuple(sorted(ties)))


def placed_as_in(found: Transcription, letters: LetterDecisions, reader: LetterReader, shape: Shape) -> LetterDecisions:
    """Return decisions about a file's text, with ties for its lines and hints for its letters."""
    text = parse(found.text)
    if not (text.letters and reader.blocks):
        return letters
    letters = letters.having(ties=tuple(tie for tie in letters.ties if tie.kind != "hint"))
    placed = letters
    matrix = _by_page_size(found, shape)
    if found.baselines and matrix is not None:
        placed = _with_lines_tied(found, matrix, letters, reader)
        if placed != letters and reader.fit(placed) < reader.fit(letters) - _WORSE_FIT:
            placed = letters
    matrix = _by_letters(found, placed, reader)
    if matrix is None:
        return placed
    if placed == letters and found.baselines:
        placed = _with_lines_tied(found, matrix, letters, reader)
    checked = {tie.subject for tie in placed.ties}
    hints = [hint for hint in _hints(found, matrix, placed, reader) if hint.subject not in checked]
    return placed.having(ties=tuple(sorted((*placed.ties, *hints))))
