"""Floods: limits with which stage 2 fills the background. They are wrong, and the exact cut takes minutes on them.

A flood is recognised by a coarse cut of a sample: over 1 % of the picture would be ink more than 60 pixels from any
parchment, or a fifth of it is contour.
"""

import numpy as np

from napari_mtem.core.cuts.coarse import cell_side, coarse_cut
from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.errors import MtemError

FLOOD = (
    "These settings flood the picture: much of the background would count as ink. Raise the contour's percentile, "
    "or lower parchment's."
)
_MOST_CONTOUR = 0.2  # of the picture
_WIDER_THAN_INK = 60  # pixels from any parchment
_MOST_WIDE_INK = 0.01  # of the picture
_SAMPLES, _CELLS = 150_000, 4000


class FloodError(MtemError):
    pass


def refuse_flood() -> None:
    raise FloodError(FLOOD)


def contour_floods(contour: Mask) -> bool:
    return bool(np.count_nonzero(contour) > _MOST_CONTOUR * contour.size)


def ink_floods(domain: Mask, gains: Array, to_parchment: Array, smoothness: float) -> bool:
    """Whether ink would flood the background, by a coarse cut of a sample that takes a few milliseconds."""
    step = cell_side(domain, _SAMPLES)
    sample = np.s_[::step, ::step]
    ink = coarse_cut(domain[sample], gains[sample] * step**2, smoothness * step, _CELLS)
    return bool(np.mean(ink & (to_parchment[sample] > _WIDER_THAN_INK)) > _MOST_WIDE_INK)
