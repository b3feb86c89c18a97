"""Which way up a piece's writing is, and how large."""

import math

import cv2
import numpy as np

from napari_mtem.core.letters.alphabet import LETTER_AREA, OTHER_SCRIPT
from napari_mtem.core.letters.votes import Placing, Votes, Writing, votes_on
from napari_mtem.core.values.arrays import Array, depth, shrink
from napari_mtem.core.values.threads import in_threads

_STROKES_A_LETTER = 4.5  # a letter is about this many times as high as its strokes are wide
_WINDOW = 288  # of the network's pixels, in which it is tried
_TRIES = 2
_UNREAD, _UPRIGHT = 0.5, 0.6  # what a script that is not read, and standing upright, count for beside a sure letter
_AS_IT_LIES = 0.4  # in favour of the picture's own way up, for a lone letter; less, the more there are
_HEIGHTS = 6, 1000  # in pixels, the least and the most
_TILTS = np.radians(np.arange(-12, 12.1, 0.5))


def _busiest(ink: Array, side: int) -> Array:
    """Return the (x, y) of the middle of the square that has most ink."""
    step = max(side // 8, 1)
    amounts = cv2.GaussianBlur(shrink(ink, step), (0, 0), 2.5, borderType=cv2.BORDER_CONSTANT)
    return (np.array(np.unravel_index(amounts.argmax(), amounts.shape))[::-1] + 0.5) * step


class _Trials:
    def __init__(self, writing: Writing, height: float) -> None:
        self._writing, self._focus = writing, _busiest(writing.ink.view(np.uint8), round(10 * height))

    def votes(self, placing: Placing) -> Votes:
        matrix, whole = self._writing.frame(placing)
        size = np.minimum(whole, _WINDOW)
        matrix[:, 2] -= np.clip(matrix @ (*self._focus, 1) - size / 2, 0, whole - size)
        return votes_on(self._writing.planes(placing, matrix, (int(size[0]), int(size[1]))))


def _mean(values: Array, votes: Votes) -> Array:
    return votes.letter_weights @ values / (votes.letter_weights.sum() + 1e-6)


def _corrected(placing: Placing, votes: Votes) -> Placing:
    down, right = _mean(votes.ups, votes)
    height = placing.height * 2 ** float(_mean(votes.sizes, votes))
    return Placing(placing.turn + math.atan2(right, -down), float(np.clip(height, *_HEIGHTS)))


def _legibility(votes: Votes) -> float:
    """Return how sure the network is of the letters, and that they stand upright."""
    shares = np.exp(votes.classes)
    sureness = np.square(shares[:, :OTHER_SCRIPT]).sum(axis=1) + _UNREAD * shares[:, OTHER_SCRIPT]
    return float(_mean(sureness - _UPRIGHT * votes.ups[:, 0], votes))


def _tilt(votes: Votes) -> float:
    """Return the turn that gathers the votes for the lines most sharply."""

    def sharpness(tilt: float) -> float:
        rows = votes.middles - math.tan(tilt) * votes.centres[:, 1]
        counts = np.bincount((10 * (rows - rows.min())).astype(int), votes.letter_weights)
        return float(np.square(np.convolve(counts, (1, 3, 4, 3, 1))).sum() * (1 - 0.5 * tilt**2))

    return max(_TILTS.tolist(), key=sharpness) if len(votes.weights) else 0


def placing_of(writing: Writing) -> Placing:
    """Return it for any turn. The network says how far off a guess is, and says so best when it is near."""
    stroke = 2 * np.percentile(depth(writing.ink)[writing.ink], 90)
    height = float(np.clip(_STROKES_A_LETTER * stroke, *_HEIGHTS))
    trials = _Trials(writing, height)
    for _ in range(_TRIES):
        height = _corrected(Placing(0, height), trials.votes(Placing(0, height))).height
    letters = np.count_nonzero(writing.ink) / (LETTER_AREA * height**2)

    def tried(quarter: int) -> tuple[float, Placing, Votes]:
        start = Placing(quarter * math.pi / 2, height)
        placing = _corrected(start, trials.votes(start))
        placing = placing._replace(turn=np.clip(placing.turn, start.turn - math.pi / 4, start.turn + math.pi / 4))
        votes = trials.votes(placing)
        return _legibility(votes) + _AS_IT_LIES * (quarter == 0) / (1 + letters), placing, votes

    _, placing, votes = max(in_threads(tried, range(4)), key=lambda each: each[0])
    placing = _corrected(placing, votes)
    votes = trials.votes(placing)
    return Placing(placing.turn + _tilt(votes), _corrected(placing, votes).height)
