"""Gathering the votes of level writing into lines. Lengths are in letter heights."""

import cv2
import numpy as np
import scipy

from napari_mtem.core.letters.alphabet import HEIGHT, LETTER_AREA, STEP
from napari_mtem.core.letters.votes import Votes
from napari_mtem.core.values.arrays import Array, components, dilate

LETTER_WEIGHT = LETTER_AREA * (HEIGHT / STEP) ** 2  # of the ink of an ordinary letter, in cells
_BINS = 8  # in a letter height
_ALONG, _ACROSS = 0.7, 0.17  # how far a vote spreads
_APART = 0.8  # the least distance between the middles of two lines
_FAINTEST = 0.04  # of a ridge, beside that of an unbroken line
_STEP_IN_A_LINE, _DRIFT, _MOST_STEP = 0.7, 0.05, 1.0  # across a gap; more for each letter height of it; and at most
_LONG, _OF_SPACING = 4, 0.58  # a line that shows the spacing; and the share of that by which a line may step
_END = 3  # of a stretch, by which it is seen where it leads
LEAST_INK = 0.3 * LETTER_WEIGHT  # in a line


def _ridges(places: Array, weights: Array) -> list[Array]:
    """Return the (row, column) points of each unbroken stretch of a line, from the left."""
    corner = places.min(axis=0) - 2
    bins = np.rint((places - corner) * _BINS).astype(int)
    density = np.zeros(bins.max(axis=0) + 2 * _BINS, np.float32)
    np.add.at(density, tuple(bins.T), weights / LETTER_WEIGHT)
    density = cv2.GaussianBlur(density, (0, 0), sigmaX=_ALONG * _BINS, sigmaY=_ACROSS * _BINS)
    unbroken = 1 / (_BINS * _ACROSS * _BINS * 2.5)
    highest = cv2.dilate(density, np.ones((2 * round(_APART * _BINS) + 1, 1), np.uint8))
    is_ridge = (density == highest) & (density > _FAINTEST * unbroken)
    columns, rows = np.nonzero(is_ridge.T)
    numbers, points = components(dilate(is_ridge, 1), 8)[rows, columns], np.column_stack([rows, columns]) / _BINS
    return [points[numbers == number] + corner for number in np.unique(numbers)]


def _row_near(stretch: Array, column: float) -> float:
    """Return the row in which a stretch runs near a column. Its very end is no guide: broken letters bend it."""
    return float(np.median(stretch[np.argsort(np.abs(stretch[:, 1] - column), kind="stable")[: _END * _BINS], 0]))


def _gap_and_step(one: Array, other: Array) -> tuple[float, float]:
    """Return how far apart two stretches are along the line, and across it where they meet or overlap."""
    start, end = max(one[0, 1], other[0, 1]), min(one[-1, 1], other[-1, 1])
    middle = (start + end) / 2
    return max(start - end, 0), abs(_row_near(one, middle) - _row_near(other, middle))


def _chains(ridges: list[Array], usual_step: float, most_step: float) -> list[Array]:
    """Return the stretches with those joined that go on from each other, the nearest first."""
    levels, links = np.array([(each[:, 0].min(), each[:, 0].max()) for each in ridges]), []
    is_level = levels[:, :1] < levels[:, 1] + most_step
    for one, other in np.argwhere(np.triu(is_level & is_level.T, 1)).tolist():
        gap, step = _gap_and_step(ridges[one], ridges[other])
        if step < min(usual_step + _DRIFT * gap, most_step):
            links.append((gap + 4 * step, one, other))
    lines, points = np.arange(len(ridges)), dict(enumerate(ridges))
    for _, *pair in sorted(links):
        one, other = lines[pair].tolist()
        # A stray stretch between two lines must not join them.
        if one != other and _gap_and_step(points[one], points[other])[1] < most_step:
            joined = np.concatenate([points[one], points.pop(other)])
            points[one], lines[lines == other] = joined[np.argsort(joined[:, 1])], one
    return list(points.values())


def _is_long(stretch: Array) -> bool:
    return len(stretch) > _LONG * _BINS


def _joined(ridges: list[Array]) -> list[Array]:
    """Return the lines. Once their spacing shows, they are joined anew, and may step by about half of it."""
    lines = _chains(ridges, _STEP_IN_A_LINE, _MOST_STEP)
    ordered = sorted(filter(_is_long, lines), key=lambda line: np.median(line[:, 0]))
    steps = [step for gap, step in map(_gap_and_step, ordered, ordered[1:]) if not gap]
    step = min(_OF_SPACING * float(np.median(steps)), 2 * _MOST_STEP) if len(steps) > 2 else 0
    if step <= _STEP_IN_A_LINE:
        return lines
    # A short stretch is often a stray in a gap, which would lead a line away from its other half. So those come last.
    long, short = list(filter(_is_long, ridges)), [each for each in ridges if not _is_long(each)]
    return _chains([*_chains(long, step, step), *short] if long else short, step, step)


def lines_of(votes: Votes) -> list[Array]:
    """Return the places among the votes of each line's ink, from the top. Ink that is near no line is left out."""
    places = np.column_stack([votes.middles, votes.centres[:, 1]])
    if not len(places) or not (ridges := _ridges(places, votes.letter_weights)):
        return []
    ridges = _joined(ridges)
    line_of_point = np.repeat(np.arange(len(ridges)), [len(each) for each in ridges])
    distances, nearest = scipy.spatial.KDTree(np.concatenate(ridges)).query(places)
    lines = np.where(distances < 1, line_of_point[nearest], -1)
    found = (np.flatnonzero(lines == number) for number in np.unique(line_of_point))
    kept = [line for line in found if votes.letter_weights[line].sum() > LEAST_INK]
    return sorted(kept, key=lambda line: np.median(votes.middles[line]))
