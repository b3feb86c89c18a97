"""Bending a rigid fit, since skin has warped and joined pieces have moved."""

import cv2
import numpy as np

from napari_mtem.core.matching.fits import Fit, nearest, tree_of
from napari_mtem.core.matching.miniature import Miniature
from napari_mtem.core.matching.signature import A_MILLIMETRE
from napari_mtem.core.values.arrays import Array, Mask, as_bytes, dilate

STEP = 4  # a bend is kept for every fourth pixel of the miniature


def warped(image: Array, fit: Fit, bend: Array, shape: tuple[int, ...]) -> Array:
    """Return an image of the other miniature in the frame of the own one."""
    places = cv2.resize(bend, None, fx=STEP, fy=STEP)[: shape[0], : shape[1]]
    places += np.moveaxis(np.indices(shape, np.float32)[::-1], 0, -1)
    return cv2.remap(image, cv2.transform(places, fit.matrix[:2]), None, cv2.INTER_LINEAR)


def no_bend(shape: tuple[int, ...]) -> Array:
    return np.zeros((*(-(-side // STEP) for side in shape), 2), np.float32)


def _smoothed(moves: Array, weights: Array, reach: float) -> Array:
    """Return the weighted mean of the moves near each place. Where none is near, those further away count."""

    def blurred(image: Array, sigma: float) -> Array:
        side = 2 * round(sigma / STEP) + 1
        for _ in range(3):
            image = cv2.blur(image, (side, side), borderType=cv2.BORDER_CONSTANT)
        return image

    stacked = np.dstack([moves * weights[..., None], weights]).astype(np.float32)
    total = blurred(stacked, reach) + 0.05 * blurred(stacked, 3 * reach)
    return total[..., :2] / (total[..., 2:] + 1e-4 * total[..., 2].max() + 1e-12)


def _through(places: Array, moves: Array, bend: Array, reach: float) -> Array:
    """Return a smooth bend that is like some moves at their places."""
    cells = tuple(
        np.clip(each // STEP, 0, side - 1).astype(int)
        for each, side in zip((places.imag, places.real), bend.shape, strict=False)
    )
    sums, counts = np.zeros_like(bend), np.zeros(bend.shape[:2], np.float32)
    np.add.at(sums, cells, np.column_stack([moves.real, moves.imag]))
    np.add.at(counts, cells, 1)
    return _smoothed(sums / np.maximum(counts, 1)[..., None], counts, reach)


def edge_of(sheet: Mask) -> Array:
    contours = cv2.findContours(as_bytes(sheet), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]
    return np.concatenate([np.zeros((0, 1, 2)), *contours])[:, 0] @ (1, 1j)


def bend_by_outline(own: Miniature, other: Miniature, fit: Fit) -> Array:
    """Return the bend that brings the edges together, where they are near enough to be the same edge."""
    shape, bend, edge = own.sheet.shape, no_bend(own.sheet.shape), edge_of(own.sheet)[::2]
    size = np.count_nonzero(own.sheet) ** 0.5
    for reach in (0.2, 0.2, 0.12, 0.12, 0.07, 0.07):
        if not len(theirs := edge_of(warped(255 * as_bytes(other.sheet), fit, bend, shape) > 127)):
            break
        distances, targets = nearest(tree_of(theirs), edge)
        is_same = distances < 0.4 * reach * size
        bend = bend + _through(edge[is_same], (targets - edge)[is_same], bend, reach * size)
    return bend


def bend_by_writing(own: Miniature, other: Miniature, fit: Fit) -> Array:
    """Return the bend that lays the writing and the grain on each other, by smoothed optical flow."""
    shape, bend = own.sheet.shape, no_bend(own.sheet.shape)
    if fit.pairs.size:
        bend = _through(fit.pairs[0], (fit.pairs[1] - fit.shift) / fit.factor - fit.pairs[0], bend, 5 * A_MILLIMETRE)

    def picture(miniature: Miniature) -> Array:
        return (miniature.grey * (1 - 0.7 * miniature.ink)).astype(np.uint8)

    mine, theirs, flow = picture(own), picture(other), cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    for reach in (2.5, 1.3, 0.8):
        both = own.sheet & (warped(255 * as_bytes(other.sheet), fit, bend, shape) > 127)
        if not both.any():
            break
        # What only one of them has must not pull.
        seen = np.where(dilate(both, 3), warped(theirs, fit, bend, shape), mine)
        moves, detail = flow.calc(mine, seen, None), np.abs(cv2.Laplacian(cv2.blur(mine, (5, 5)), cv2.CV_32F)) * both
        small = (cv2.resize(each, bend.shape[1::-1], interpolation=cv2.INTER_AREA) for each in (moves, detail))
        bend = bend + _smoothed(next(small), next(small), reach * A_MILLIMETRE)
    return bend
