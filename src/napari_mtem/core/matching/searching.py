"""Whether and where a fragment lies in another picture, and how sure that is."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import cv2
import numpy as np

from napari_mtem.core.matching.fits import (
    Fit,
    fit_by_features,
    fits_by_outline,
    likest_outlines,
    symmetry_of,
)
from napari_mtem.core.matching.miniature import Miniature, evened
from napari_mtem.core.matching.signature import Keypoints, Signature
from napari_mtem.core.values.arrays import Array, erode, finite, overlap, whole

_MANY_PAIRS = 30  # of keypoints. Fewer can be one word that a scribe wrote twice, so the pictures must agree too
_ALIKE = 0.4  # their correlation
_SAME_OUTLINE, _EXACT = 0.008, 0.002  # misfits
_DISTINCT = 2.5  # times that an outline must fit the other better than its own mirror image
_POSSIBLE = 0.6  # the least strength
_FEW_PIECES = 4
# How many keypoints are glanced at.
_STRONGEST, _OTHERS_STRONGEST, _ON_THE_LIKEST = 120, 6000, 1200
_OTHER_SCALE = 1.12  # the most by which two known scales may disagree


class Finding(NamedTuple):
    fit: Fit  # from the fragment's miniature, which may be mirrored, to the other's
    is_mirrored: bool
    strength: float  # from 1 it is sure; below, only possible
    by: Literal["writing", "outline"]

    @property
    def is_sure(self) -> bool:
        return self.strength >= 1


def seen_as(own: Miniature, inward: Array, picture: Array) -> Array:
    """Return a picture in the frame of a miniature, given the matrix from its (x, y, 1) to the miniature's."""
    matrix, (height, width) = np.linalg.inv(inward), own.sheet.shape
    corners = matrix[:2] @ [(0, width, 0, width), (0, 0, height, height), (1, 1, 1, 1)]
    columns, rows = (slice(int(side.min()), int(side.max()) + 1) for side in corners)
    box = overlap((rows, columns), whole(picture.shape)) or whole((1, 1))
    part = cv2.GaussianBlur(finite(picture[box]), (0, 0), 0.4 * abs(np.linalg.det(matrix)) ** 0.5)
    matrix[:2, 2] -= box[1].start, box[0].start
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    ground = float(np.median(np.concatenate([part[0], part[-1], part[:, 0], part[:, -1]])))  # for beyond its border
    return cv2.warpAffine(part, matrix[:2], (width, height), flags=flags, borderValue=ground)


def _likeness(own: Miniature, fit: Fit, other: Signature, picture: Array) -> float:
    """Return the correlation of the two pictures, inside the sheet that both have."""
    theirs = np.zeros(own.sheet.shape, np.uint8)
    for outline in other.outlines:
        points = (outline.points - fit.shift) / fit.factor
        cv2.fillPoly(theirs, [np.column_stack([points.real, points.imag]).astype(np.int32)], 1)
    if np.count_nonzero(both := erode(own.sheet & theirs.view(bool), 3)) < 100:
        return 0
    pictures = (
        own.grey,
        evened(seen_as(own, np.linalg.solve(fit.matrix, other.matrix), picture), own.sheet & theirs.view(bool)),
    )
    one, another = (each - each.mean() for each in (cv2.blur(finite(each), (5, 5))[both] for each in pictures))
    return float(one @ another / (np.linalg.norm(one) * np.linalg.norm(another) + 1e-9))


def _by_writing(own: Miniature, other: Signature, picture: Callable[[], Array], most: int) -> tuple[Fit, float] | None:
    fit = fit_by_features(_chosen(own.signature.features, slice(most)), other.features)
    if fit is None or (
        own.is_scale_known and other.is_scale_known and abs(np.log(abs(fit.factor))) > np.log(_OTHER_SCALE)
    ):
        return None
    strength = fit.pairs.shape[1] / _MANY_PAIRS
    return fit, strength if strength >= 1 else max(strength, _likeness(own, fit, other, picture()) / _ALIKE)


def _chosen(keypoints: Keypoints, which: slice | Array) -> Keypoints:
    return Keypoints(*(each[which] for each in keypoints))


def glance_at(own: Signature, other: Signature) -> float:
    """Return how unlikely a picture is to show a fragment, in a tenth of the time of a search.

    It is 0 if only a search can tell, or if some keypoints agree: the picture's strongest, or those on its pieces of
    the likest outline. Otherwise it is how far those outlines differ.
    """
    strongest = _chosen(own.features, slice(_STRONGEST)), _chosen(other.features, slice(_OTHERS_STRONGEST))
    if len(other.outlines) < _FEW_PIECES or fit_by_features(*strongest):
        return 0
    likest = likest_outlines(own, other)
    is_near = np.zeros(len(other.features.places), bool)
    for _, outline in likest:
        is_near |= np.abs(other.features.places - outline.centre) < np.abs(outline.points - outline.centre).max()
    on_them = _chosen(other.features, np.flatnonzero(is_near)[:_ON_THE_LIKEST])
    if fit_by_features(_chosen(own.features, slice(2 * _STRONGEST)), on_them):
        return 0
    return likest[0][0] if likest else np.inf


def find(
    sides: tuple[Miniature, Miniature], other: Signature, picture: Callable[[], Array], is_thorough: bool
) -> Finding | None:
    """Return the best place in another picture for a fragment, which is given as it is and mirrored.

    The other's grey `picture` is asked for only to check a doubtful place. A thorough search also looks for mirrored
    writing, and uses every keypoint.
    """
    found = []
    for is_mirrored, own in enumerate(sides if is_thorough else sides[:1]):
        if writing := _by_writing(own, other, picture, 10_000 if is_thorough else 1000):
            found.append(Finding(writing[0], bool(is_mirrored), writing[1], "writing"))
            if found[-1].is_sure:
                return found[-1]
    for is_mirrored, own in enumerate(sides):
        # With few pieces to choose from, as on a frame, there is time to try whether only a part survives.
        for outline, misfit, fit in fits_by_outline(
            own.signature, other, is_thorough or len(other.outlines) < _FEW_PIECES
        ):
            if (strength := _SAME_OUTLINE / max(misfit, _EXACT)) > _POSSIBLE:
                strength = min(strength, symmetry_of(outline) / max(misfit, _EXACT) / _DISTINCT)
                found += [Finding(fit, bool(is_mirrored), strength, "outline")] * (strength > _POSSIBLE)
    return max(found, key=lambda finding: finding.strength, default=None)
