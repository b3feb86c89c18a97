"""Cutting one line into letters, by dynamic programming.

The ink is ordered by where it votes its letter's centre to be, and not by where it lies. So a cut need not be
straight: a mast that leans over the next letter still goes with its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.alphabet import NO_LETTER
from napari_mtem.core.letters.lines import LETTER_WEIGHT
from napari_mtem.core.letters.votes import Votes
from napari_mtem.core.values.arrays import Array

Readings = tuple[int, ...]  # the classes that a sign may be; with none, it may be any of the script
_BINS, _LONGEST = 14, 22  # in a letter height; and the most that one letter takes
_LEAST_LIKELY = -5.0  # no class is ruled out by more than this, since the network has seen few real hands
# Costs, beside the mean logarithm of a whole letter's likelihood:
_SCATTER = 22.0  # of its votes, in square letter heights
_LEFT_OVER = 6.0  # the most for a letter's worth of ink that goes to none
_NO_INK = 3.0  # for a letter of the text that gets none
_SCRAP, _SMALL = 1.5, 0.35  # for one that gets next to none; less so up to this share of a letter's ink
_A_LETTER = 0.5  # for each that is read with no text, or scraps of one would pass for letters
_TIED = 100.0  # the gain for heeding a tie. It is finite, since changed masks can make two ties contradict each other
_HINTED = 1.5  # that for heeding a hint, which is less than clear ink has to say
_CLEAR, _PAST_ENDS = 0.2, 0.15  # in letter heights: how far from a parting a centre lies, and how far it goes on


class Cut(NamedTuple):
    score: float  # over that of giving no ink to any letter
    parts: list[Array]  # each letter's places among the line's votes


def _along(votes: Votes, partings: Sequence[Array]) -> tuple[Array, list[float]]:
    """Return the column of each vote's letter, and of each parting. Ink beside a parting votes for its own side."""
    along, (rows, columns), borders = votes.centres[:, 1].copy(), votes.places.T, []
    for ends in partings:
        ends = ends[np.argsort(ends[:, 0])]
        beside, border = columns - np.interp(rows, *ends.T), round(ends[:, 1].mean() * _BINS) / _BINS
        is_near = (np.abs(beside) < 1) & (np.abs(rows - ends[:, 0].mean()) < np.ptp(ends[:, 0]) / 2 + _PAST_ENDS)
        side = np.where(beside < 0, -1, 1)
        along[is_near] = (border + side * np.maximum(side * (along - border), _CLEAR))[is_near]
        borders.append(border)
    return along, borders


class LineCutter:
    def __init__(self, votes: Votes, script: range, is_from_the_right: bool, partings: Sequence[Array] = ()) -> None:
        """Prepare a line for cutting.

        `script` has the classes that occur. `partings` are the level ends of lines that no letter may cross.
        """
        self._script = script
        direction, (along, borders) = -1 if is_from_the_right else 1, _along(votes, partings)
        edges, self._bins = np.unique(np.floor(direction * along * _BINS), return_inverse=True)
        weights, along = votes.weights / LETTER_WEIGHT, along - along.mean()
        left_over = np.maximum(votes.classes[:, NO_LETTER], -_LEFT_OVER)
        gains = np.maximum(votes.classes[:, :NO_LETTER], _LEAST_LIKELY) - left_over[:, None]
        sums = np.zeros((len(edges) + 1, 3 + NO_LETTER))
        np.add.at(
            sums, self._bins + 1, np.column_stack([np.ones_like(along), along, along**2, gains]) * weights[:, None]
        )
        sums = sums.cumsum(axis=0)
        # For each bin that a letter may end before, and each number of bins that it may take:
        self._ends = np.arange(len(sums))[:, None]
        starts = self._ends - np.arange(1, _LONGEST + 1)
        self._starts, self._gains = starts.clip(0), sums[:, 3:].T.copy()
        ink, first, second = (each[:, None] - each[self._starts] for each in sums[:, :3].T)
        ink = np.maximum(ink, 1e-9)
        self._shapes = -_SCATTER * (second - first**2 / ink) - _SCRAP * np.maximum(1 - ink / _SMALL, 0)
        self._shapes[starts < 0] = -np.inf
        for border in np.searchsorted(edges, np.rint(direction * np.array(borders) * _BINS)):
            self._shapes[(starts < border) & (self._ends > border)] = -np.inf

    def _scores(self, classes: Sequence[int]) -> Array:
        """Return the score of each span of bins, as the likeliest of some classes."""
        gains = self._gains[list(classes)]
        return (gains[:, :, None] - gains[:, self._starts]).max(axis=0) + self._shapes

    def _part(self, end: int, choice: int) -> Array:
        return np.flatnonzero((self._bins >= self._starts[end, choice]) & (self._bins < end))

    def cut_as(self, classes: Sequence[Readings], ties: Sequence[tuple[int, int, bool]] = ()) -> Cut:
        """Return the best cut into letters of these classes, in their order. A letter may get no ink.

        A tie is a letter's rank, the place of a vote that it is to have, and whether that is only a hint.
        """
        scores = {each: self._scores(each or self._script) for each in set(classes)}
        best = np.zeros(len(self._starts))
        steps = []
        tied = {rank: (self._bins[vote], _HINTED if is_hint else _TIED) for rank, vote, is_hint in ties}
        for rank, class_ in enumerate(classes):
            options = np.column_stack([best[self._starts] + scores[class_], best - _NO_INK])
            if rank in tied:
                place, gain = tied[rank]
                options[:, :-1] += gain * ((self._starts <= place) & (self._ends > place))
            steps.append((options.max(axis=1), options.argmax(axis=1)))
            best = np.maximum.accumulate(steps[-1][0])
        end, parts = len(best) - 1, []
        for totals, choices in steps[::-1]:
            end = int(totals[: end + 1].argmax())
            has_ink = choices[end] < _LONGEST
            parts.append(self._part(end, choices[end]) if has_ink else np.zeros(0, int))
            end = self._starts[end, choices[end]] if has_ink else end
        return Cut(float(best[-1]), parts[::-1])

    def cut_freely(self) -> Cut:
        """Return the best cut into any number of letters."""
        scores = self._scores(self._script) - _A_LETTER
        best, choices = np.zeros(len(scores)), np.full(len(scores), -1)
        for end in range(1, len(scores)):
            options = best[self._starts[end]] + scores[end]
            is_letter = options.max() > best[end - 1]
            best[end], choices[end] = (options.max(), options.argmax()) if is_letter else (best[end - 1], -1)
        end, parts = len(best) - 1, []
        while end:
            parts += [self._part(end, choices[end])] if choices[end] >= 0 else []
            end = self._starts[end, choices[end]] if choices[end] >= 0 else end - 1
        return Cut(float(best[-1]), parts[::-1])
