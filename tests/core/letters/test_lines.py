import numpy as np

from napari_mtem.core.letters.alphabet import CLASS_COUNT
from napari_mtem.core.letters.lines import LETTER_WEIGHT, lines_of
from napari_mtem.core.letters.votes import Votes

COLUMN = [(2 * line, 0, 32) for line in range(1, 6)]


def lines_among(*stretches):
    """Return the stretches in each found line. A stretch is its row, its first column and its last."""
    points = [(row, x, n) for n, (row, start, end) in enumerate(stretches) for x in np.arange(start, end, 0.25)]
    rows, columns, numbers = np.transpose(points)
    places, classes = np.column_stack([rows, columns]), np.full((len(rows), CLASS_COUNT), -30.0)
    votes = Votes(places, np.full(len(rows), LETTER_WEIGHT / 4), classes, places, rows, places, rows)
    return [set(numbers[line].tolist()) for line in lines_of(votes)]


def test_a_line_is_joined_across_a_gap_and_its_neighbour_stays_apart():
    assert lines_among((0, 0, 12), (0.5, 20, 32), (1.8, 0, 32)) == [{0, 1}, {2}]


def test_a_stray_in_a_gap_does_not_lead_a_line_away_from_its_other_half():
    assert any({0, 1} <= line for line in lines_among((0, 0, 12), (0.5, 19, 32), (-0.65, 15.5, 16), *COLUMN))


def test_a_line_goes_on_where_the_sheet_has_slipped_and_not_in_a_distant_heading():
    lines = lines_among((0, 8, 20), (-0.9, 20, 32), (-1.6, 0, 5), *COLUMN)
    assert lines[:2] == [{2}, {0, 1}]
