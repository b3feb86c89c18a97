"""Finding the blank strips between a block's columns. Lengths are in letter heights."""

from typing import NamedTuple

import numpy as np
import scipy

from napari_mtem.core.letters.blocks import Block
from napari_mtem.core.letters.lines import LETTER_WEIGHT
from napari_mtem.core.values.arrays import Array

_BINS = 4  # in a letter height
_NARROWEST = 2.0  # of a gutter; words lie closer
_BLANK = 0.14  # of the ink beside a gutter, the most that lies in it. A seam's stitches pass for a little ink
_BESIDE = 5  # how far to either side writing is looked for
_LEAST_LINES = 2  # with writing on each side
_LEAST_MARGINS = 3  # lines that end before blank parchment, which a tear through the writing does not leave
_MARGIN = 1.2


class Gutter(NamedTuple):
    """A straight line between two columns of the level writing."""

    column: float  # at row 0
    slope: float = 0

    def is_left_of(self, places: Array) -> Array:
        return places[:, 1] > self.column + self.slope * places[:, 0]


def _runs(is_blank: Array) -> list[tuple[int, int]]:
    """Return the start and the end of each run of blank bins that has ink on both sides."""
    edges = np.flatnonzero(np.diff(is_blank, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(start, stop) for start, stop in edges if start > 0 and stop < len(is_blank)]


def _is_on_sheet(block: Block, places: Array) -> bool:
    pixels = np.rint(block.frame.in_picture(places)).astype(int) - [side.start for side in block.box]
    is_inside = ((pixels >= 0) & (pixels < block.sheet.shape)).all()
    return bool(is_inside and block.sheet[*pixels.T].all())


def _has_margins(block: Block, left: float, right: float) -> bool:
    """Whether lines end on both sides of a strip, and enough of them end before blank parchment."""
    votes = block.votes
    margins = 0
    for edge, outwards in ((left, 1), (right, -1)):
        ending = 0
        for line in block.lines:
            depths = outwards * (edge - votes.centres[line, 1])
            near = line[(depths > 0) & (depths < _BESIDE)]
            if votes.letter_weights[near].sum() > 1.2 * LETTER_WEIGHT:
                ending += 1
                columns = edge + outwards * np.linspace(0.2, _MARGIN, 5)
                margins += _is_on_sheet(block, np.column_stack([np.full(5, np.median(votes.middles[near])), columns]))
        if ending < _LEAST_LINES:
            return False
    return margins >= _LEAST_MARGINS


def gutters_of(block: Block) -> list[Gutter]:
    """Return the strips that no line of writing crosses."""
    written = np.concatenate(block.lines)
    votes = block.votes.chosen(written)
    first = votes.places[:, 1].min()
    amounts = np.bincount(((votes.places[:, 1] - first) * _BINS).astype(int), votes.letter_weights)
    amounts = scipy.ndimage.uniform_filter1d(amounts, _BINS, mode="constant")
    reach = 2 * _BESIDE * _BINS
    before = np.array([amounts[max(at - reach, 0) : at + 1].max() for at in range(len(amounts))])
    after = np.array([amounts[at : at + reach + 1].max() for at in range(len(amounts))])
    gutters = []
    for start, stop in _runs(amounts <= _BLANK * np.sqrt(before * after)):
        left, right = first + start / _BINS, first + stop / _BINS
        if right - left >= _NARROWEST and _has_margins(block, left, right):
            gutters.append(Gutter((left + right) / 2))
    return gutters
