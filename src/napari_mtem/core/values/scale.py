"""How many pixels an inch a picture has."""

from napari_mtem.core.values.arrays import Shape

MM_AN_INCH = 25.4
IAA_PPI = 1215.0
LEAST_PPI, MOST_PPI = 300.0, 2400.0
_IAA_FRAME = (5412, 7216)
_SLACK = 2  # pixels


def frame_ppi(shape: Shape) -> float | None:
    """The scale of an IAA frame, upright or not, at its own size or a half, a third or a quarter of it."""
    for divisor in (1, 2, 3, 4):
        if all(abs(side - full / divisor) <= _SLACK for side, full in zip(sorted(shape), _IAA_FRAME, strict=True)):
            return IAA_PPI / divisor
    return None


def known_ppi(shape: Shape, given: float | None) -> float | None:
    """Held to what the network can take."""
    ppi = given or frame_ppi(shape)
    return ppi and min(max(ppi, LEAST_PPI), MOST_PPI)


def working_ppi(shape: Shape, given: float | None) -> float:
    return known_ppi(shape, given) or IAA_PPI
