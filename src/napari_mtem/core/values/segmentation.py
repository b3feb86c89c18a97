"""The masks that a method gives."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask

THRESHOLD_LAYERS = ("M_P", "M_I", "M_C")
FINAL_LAYERS = ("S_I", "S_P")
EDITABLE_LAYERS = THRESHOLD_LAYERS + FINAL_LAYERS
LAYERS = (*THRESHOLD_LAYERS, "M_O", "M_CC", *FINAL_LAYERS)

# A class's place here is its value in a label image.
CLASSES = ("background", "parchment", "ink")
BACKGROUND, PARCHMENT, INK = range(3)


def label_image(ink: Mask, parchment: Mask) -> Array:
    """0 for background, 1 for bare parchment and 2 for ink."""
    labels = (parchment | ink).view(np.uint8)
    labels += ink.view(np.uint8)
    return labels


class Thresholded(NamedTuple):
    """Parchment, ink and ink contour, before any cut."""

    M_P: Mask
    M_I: Mask
    M_C: Mask

    @property
    def other(self) -> Mask:
        """M_O."""
        return ~(self.M_P | self.M_I | self.M_C)


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Boolean masks of the frame's size, under the paper's symbols. Parchment includes ink."""

    M_P: Mask
    M_I: Mask
    M_C: Mask
    M_O: Mask
    M_CC: Mask
    S_I: Mask
    S_P: Mask
    warnings: tuple[str, ...] = ()

    @property
    def ink(self) -> Mask:
        return self.S_I

    @property
    def parchment(self) -> Mask:
        return self.S_P

    @property
    def background(self) -> Mask:
        return ~self.S_P
