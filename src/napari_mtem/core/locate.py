"""Find the fragment in a full frame, among the colour bar, the ruler and the plate label."""

import cv2
import numpy as np
import shapely

from napari_mtem.core.adaptive.features import blur, shrink
from napari_mtem.core.arrays import Array, Mask, as_bytes, clean, components, dilate, erode
from napari_mtem.core.bands import Bands, finite_pair
from napari_mtem.core.region import Region, as_region

_FULL_FRAME_PIXELS = 35_000_000
_SCALE = 4  # all lengths below are in pixels of a copy this many times smaller
_BRIGHTENING = 1.7
_SMALLEST = 60
_SMALLEST_PATCH = 400  # smaller things do not show that a cropped image has furniture
_MARGIN = 50
_CLEARANCE = 12
_OUTER_BAND = 0.3  # of the frame's height or width
_STRAIGHT = 0.8
_LIT = 2.5  # times the stone's brightness


def _straightness(outline: Array, shape: tuple[int, ...]) -> float:
    """The share of an outline that runs along the two axes of its own best rectangle."""
    corners = cv2.approxPolyDP(outline, 1.5, True)[:, 0].astype(float)
    ends = np.roll(corners, -1, axis=0)
    # A crop that cuts through a fragment gives it a straight side, which is no evidence.
    borders = [(corners == edge) & (ends == edge) for edge in (0, np.array(shape[::-1]) - 1)]
    sides = (ends - corners)[~np.any(borders, axis=(0, 2))]
    lengths = np.hypot(*sides.T)
    turns = np.degrees(np.arctan2(sides[:, 1], sides[:, 0])) - cv2.minAreaRect(outline)[2]
    along = (np.abs((turns + 45) % 90 - 45) < 4) & (lengths >= 6)
    return float(lengths[along].sum() / (lengths.sum() or 1))


def _is_near_a_side(outline: Array, shape: tuple[int, ...]) -> bool:
    left, top, width, height = cv2.boundingRect(outline)
    centre = np.array([top + height / 2, left + width / 2]) / shape
    return bool(np.abs(centre - 0.5).max() > 0.5 - _OUTER_BAND)


def _is_print(piece: Mask, lit_evenly: Mask) -> bool:
    """Print that fades in the infrared brightens as parchment does, but it lies on smooth, bright card."""
    ring = dilate(piece, 6) & ~dilate(piece, 3)
    return bool(ring.any() and lit_evenly[ring].mean() > 0.8)


def _outlines(mask: Mask) -> list[Array]:
    found, _ = cv2.findContours(as_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    return sorted((o for o in found if cv2.contourArea(o) >= _SMALLEST), key=cv2.contourArea, reverse=True)


def locate_fragment(bands: Bands) -> Region:
    """A region around the fragment; empty if the image shows nothing that needs leaving out."""
    first, last = (blur(shrink(band, _SCALE), 1) for band in finite_pair(bands.first, bands.last))
    # Tissue does not brighten toward the infrared, so a strip that runs to a bar joins nothing here.
    brightening = clean(last > _BRIGHTENING * first + 1e-9)
    brightening = erode(dilate(brightening, 2), 2)
    numbers = components(brightening, 8)
    lit_evenly = (last > _LIT * (bands.dark_level or 0)) & (np.abs(last - blur(last, 2)) < 0.03 * last)
    pieces: list[shapely.Geometry] = []
    furniture: list[shapely.Geometry] = []
    for outline in _outlines(brightening):
        left, top, width, height = cv2.boundingRect(outline)
        box = np.s_[max(top - 8, 0) : top + height + 8, max(left - 8, 0) : left + width + 8]
        piece = numbers[box] == numbers[outline[0, 0, 1], outline[0, 0, 0]]
        is_furniture = _is_near_a_side(outline, first.shape) and (
            _straightness(outline, first.shape) > _STRAIGHT or _is_print(piece, lit_evenly[box])
        )
        (furniture if is_furniture else pieces).append(shapely.MultiPoint(outline[:, 0, ::-1]).convex_hull)
    if not pieces:
        return ()
    # A chip of the fragment can be straight by chance; furniture keeps its distance.
    beside = shapely.union_all(pieces).buffer(_CLEARANCE)
    pieces += [hull for hull in furniture if hull.intersects(beside) and hull.area < 0.02 * beside.area]
    furniture = [hull for hull in furniture if hull not in pieces]
    if bands.first.size < _FULL_FRAME_PIXELS and all(hull.area < _SMALLEST_PATCH for hull in furniture):
        return ()
    kept = shapely.union_all([hull.buffer(_MARGIN, quad_segs=2) for hull in pieces])
    kept -= shapely.union_all([hull.buffer(_CLEARANCE, quad_segs=1) for hull in furniture])
    kept = kept.union(shapely.union_all(pieces)) & shapely.box(0, 0, *first.shape)
    return as_region(
        np.rint(np.array(part.simplify(4).exterior.coords[:-1]) * _SCALE)
        for part in shapely.get_parts(kept)
        if part.area > 0
    )
