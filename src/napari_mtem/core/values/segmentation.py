"""The masks that a method gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask
from napari_mtem.core.values.boxed import Boxed

THRESHOLD_LAYERS = ("M_P", "M_I", "M_C")
FINAL_LAYERS = ("S_I", "S_P")
EDITABLE_LAYERS = THRESHOLD_LAYERS + FINAL_LAYERS
LAYERS = (*THRESHOLD_LAYERS, "M_O", "M_CC", *FINAL_LAYERS)

# A class's place here is its value in a label image.
CLASSES = ("background", "parchment", "ink")
BACKGROUND, PARCHMENT, INK = range(3)


def label_image(ink: Mask, parchment: Mask) -> Array:
    """Return an image with 0 for background, 1 for bare parchment and 2 for ink."""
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
        """Return M_O, the pixels that are in none of the three."""
        return ~(self.M_P | self.M_I | self.M_C)


@dataclass(frozen=True, eq=False)
class Segmentation:
    """Boolean masks of the picture's size.

    Attributes
    ----------
    ink, parchment, background : ndarray
        The result. Parchment includes ink.
    M_P, M_I, M_C, M_O, M_CC, S_I, S_P : ndarray
        The layers, under the paper's symbols.
    warnings : tuple of str
        What may be wrong, an empty result included.
    """

    M_P: Mask
    M_I: Mask
    M_C: Mask
    M_O: Mask
    M_CC: Mask
    S_I: Mask
    S_P: Mask
    warnings: tuple[str, ...] = ()

    @classmethod
    def _on_request(cls, makers: Mapping[str, Callable[[], Mask]], warnings: tuple[str, ...]) -> "Segmentation":
        """Return one whose masks are made when first asked for. Most users want two, and each is a frame's size."""
        made = object.__new__(cls)
        vars(made).update(_makers=makers, warnings=warnings)
        return made

    if not TYPE_CHECKING:  # or any misspelt attribute would pass

        def __getattr__(self, name: str) -> Mask:
            if name not in vars(self).get("_makers", ()):
                raise AttributeError(f"'Segmentation' object has no attribute '{name}'")
            return vars(self).setdefault(name, self._makers[name]())

    @property
    def ink(self) -> Mask:
        return self.S_I

    @property
    def parchment(self) -> Mask:
        return self.S_P

    @property
    def background(self) -> Mask:
        return ~self.S_P


def _in_none_of(masks: list[Boxed]) -> Mask:
    other = np.ones(masks[0].shape, bool)
    for box, mask in (part for each in masks for part in each.parts):
        other[box] &= ~mask
    return other


def segmentation_of(masks: Mapping[str, Boxed], notes: tuple[str, ...]) -> Segmentation:
    makers: dict[str, Callable[[], Mask]] = {name: mask.framed for name, mask in masks.items()}
    makers["M_O"] = partial(_in_none_of, [masks[name] for name in THRESHOLD_LAYERS])
    return Segmentation._on_request(makers, notes)
