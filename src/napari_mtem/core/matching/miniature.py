"""A picture and its masks at the one small scale at which pictures are compared."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from napari_mtem.core.matching.signature import PPI, Signature, features_of, outlines_of
from napari_mtem.core.values.arrays import Array, Mask, bounding_box, finite, grow, shrink
from napari_mtem.core.values.scale import IAA_PPI

_MARGIN = 48  # pixels around the sheet
_MOST_PIXELS = 30e6
_COARSE = 4  # what is around a pixel changes slowly, so it is worked out for every fourth


@dataclass(frozen=True, eq=False)
class Miniature:
    matrix: Array  # from the picture's (x, y, 1) to the miniature's
    is_scale_known: bool  # or else it goes by the size of the writing
    grey: Array  # with its local contrast evened out, in 8 bits
    ink: Array  # each pixel's share of it
    sheet: Mask

    def mirrored(self) -> "Miniature":
        flip = np.array([[-1, 0, self.sheet.shape[1] - 1], [0, 1, 0], [0, 0, 1]])
        grey, ink, sheet = (np.ascontiguousarray(each[:, ::-1]) for each in (self.grey, self.ink, self.sheet))
        return Miniature(flip @ self.matrix, self.is_scale_known, grey, ink, sheet)

    @cached_property
    def signature(self) -> Signature:
        return Signature(self.matrix, self.is_scale_known, features_of(self.grey, self.sheet), outlines_of(self.sheet))


def evened(grey: Array, sheet: Mask) -> Array:
    """Return the sheet's shades beside those around them. The ground is flat, since one is stone and another paper."""
    weights, usual = (
        sheet.astype(np.float32),
        np.median(grey[::2, ::2][sheet[::2, ::2]] if sheet[::2, ::2].any() else grey),
    )
    # A plate is large, so each step works in place.
    detail = np.maximum(grey, 0)
    detail += np.float32(0.05 * abs(usual) + 1e-6)
    cv2.log(detail, detail)

    def blurred(values: Array) -> Array:
        return cv2.blur(shrink(values, _COARSE), (11, 11))

    def enlarged(values: Array) -> Array:
        return cv2.resize(values, None, fx=_COARSE, fy=_COARSE)[: sheet.shape[0], : sheet.shape[1]]

    share = np.maximum(blurred(weights), 1e-3)
    spare = detail * weights
    detail -= enlarged(blurred(spare) / share)
    detail *= weights
    variance = blurred(np.square(detail, out=spare))
    spread = np.sqrt(np.maximum(variance / share, 0) + 0.3 * variance.sum() / share.sum() + 1e-9)
    detail *= enlarged(45 / spread)
    detail += 110
    detail += np.multiply(cv2.blur(weights, (3, 3), spare), 40, out=spare)
    return np.clip(detail, 0, 255, out=detail).astype(np.uint8)


def miniature_of(grey: Array, ink: Mask, sheet: Mask, ppi: float | None, relative_scale: float) -> Miniature | None:
    """Return it, or None if there is no sheet. `relative_scale` stands in for a scale that is not known."""
    if (used := bounding_box(sheet)) is None:
        return None
    zoom = min(PPI / (ppi or relative_scale * IAA_PPI), (_MOST_PIXELS / sheet[used].size) ** 0.5, 4)
    rows, columns = box = grow(used, 2, sheet.shape)
    size = [max(round(side * zoom), 1) for side in sheet[box].shape[::-1]]

    def small(image: Array) -> Array:
        scaled = cv2.resize(finite(image[box]), size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_LINEAR)
        return np.pad(scaled, _MARGIN)

    if not (small_sheet := small(sheet) > 0.5).any():
        return None
    zooms = np.divide(size, sheet[box].shape[::-1])
    shift = _MARGIN - 0.5 + zooms * (0.5 - np.array([columns.start, rows.start]))
    matrix = np.vstack([np.column_stack([np.diag(zooms), shift]), (0, 0, 1)])
    is_true = ppi is not None and bool(np.isclose(zoom, PPI / ppi))
    return Miniature(matrix, is_true, evened(small(grey), small_sheet), small(ink), small_sheet)
