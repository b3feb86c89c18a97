"""How many pixels an inch a picture has."""

from typing import Literal, NamedTuple

from pydantic import PositiveFloat

from napari_mtem.core.values.arrays import Shape

MM_AN_INCH = 25.4
IAA_PPI = 1215.0
LEAST_PPI, MOST_PPI = 300.0, 2400.0  # that the network can take
PLAUSIBLE_PPI = 10, 100_000  # a number outside this is a slip, such as 1,215 for 1215
_IAA_FRAME = (5412, 7216)
_SLACK = 2  # pixels

ScaleSource = Literal["measured", "match", "given", "ruler", "frame", "saved"]
_IN_WORDS: dict[ScaleSource, str] = {
    "measured": "a length marked on the picture",
    "match": "a match with another picture",
    "given": "a typed number",
    "ruler": "the plate's ruler",
    "frame": "the usual scale of an IAA frame",
    "saved": "the saved work",
}


class Scale(NamedTuple):
    """A picture's true scale, and how it is known."""

    ppi: PositiveFloat
    source: ScaleSource

    @property
    def origin(self) -> str:
        """Return how it is known, in words that follow "from"."""
        return _IN_WORDS[self.source]


def frame_ppi(shape: Shape) -> float | None:
    """Return the scale that an IAA frame of this size would have: whole, or at a half, a third or a quarter."""
    for divisor in (1, 2, 3, 4):
        if all(abs(side - full / divisor) <= _SLACK for side, full in zip(sorted(shape), _IAA_FRAME, strict=True)):
            return IAA_PPI / divisor
    return None


def readable_ppi(ppi: float) -> float:
    """Return the nearest scale that the network can take."""
    return min(max(ppi, LEAST_PPI), MOST_PPI)


def working_ppi(shape: Shape, given: float | None) -> float:
    """Return a scale to work at where a guess does no harm. It is never reported."""
    return readable_ppi(given or frame_ppi(shape) or IAA_PPI)
