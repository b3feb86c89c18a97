"""What a picture is searched by: keypoints of its writing and grain, and its pieces' outlines. Points are x + iy."""

from typing import Any, NamedTuple

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, dilate, erode, grow
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.core.values.threads import in_threads

PPI = 400.0  # at which pictures are compared: about that of the old plates
A_MILLIMETRE = PPI / MM_AN_INCH
_SURROUND = 6  # pixels at half that scale. Pieces that lie nearer than twice this are searched together
_MOST_FEATURES = 28_000
_LEAST_AREA = (3 * A_MILLIMETRE) ** 2
_CRACKS = (4, 20)  # half the widths that are closed, since one picture may not show a crack, or a narrow neck
_MOST_OUTLINES, _MOST_POINTS = 300, 600


class Keypoints(NamedTuple):
    """SIFT's keypoints, the strongest first."""

    places: Array
    frames: Array  # each one's size and direction, as a complex number
    bits: Array  # packed: whether each value of its descriptor is above their median

    def descriptors(self) -> Array:
        """Return vectors of unit length, whose product says how alike two keypoints are."""
        return (np.unpackbits(self.bits, axis=1) - np.float32(0.5)) * np.float32(2 / 128**0.5)


class Outline(NamedTuple):
    points: Array  # evenly along it
    centre: complex
    size: float  # the root of its area

    @classmethod
    def through(cls, corners: Array) -> "Outline":
        """Return that of a polygon of (x, y) corners."""
        moments = cv2.moments(corners.astype(np.int32))
        area = max(moments["m00"], 1)
        return cls(corners @ (1, 1j), complex(moments["m10"], moments["m01"]) / area, area**0.5)

    @property
    def corners(self) -> Array:
        return np.column_stack([self.points.real, self.points.imag])


class Signature(NamedTuple):
    matrix: Array  # from the picture's (x, y, 1) to the scale of these
    is_scale_known: bool
    features: Keypoints
    outlines: list[Outline]  # the largest first


_NO_POINTS = np.zeros(0, np.complex64)
NO_SIGNATURE = Signature(np.eye(3), False, Keypoints(_NO_POINTS, _NO_POINTS, np.zeros((0, 16), np.uint8)), [])


def _keypoints_by_piece(grey: Array, sheet: Mask) -> tuple[list[Any], Array, Array]:
    """Return SIFT's keypoints, their places and their descriptors. Most of a plate is mount, which is left out."""
    _, numbers, statistics, _ = cv2.connectedComponentsWithStats(as_bytes(dilate(sheet, _SURROUND)))

    def on_piece(number: int) -> tuple[list[Any], Array, Array]:
        left, top, width, height, _ = statistics[number]
        box = grow((slice(top, top + height), slice(left, left + width)), 2 * _SURROUND, sheet.shape)
        near = as_bytes(sheet[box] & (numbers[box] == number))
        points, values = cv2.SIFT_create(contrastThreshold=0.03).detectAndCompute(grey[box], near)
        places = np.array([complex(*point.pt) for point in points]) + complex(box[1].start, box[0].start)
        return list(points), places, np.zeros((0, 128)) if values is None else values

    largest_first = 1 + np.argsort(-statistics[1:, cv2.CC_STAT_AREA], kind="stable")
    points, places, values = zip(
        ([], np.zeros(0), np.zeros((0, 128))), *in_threads(on_piece, largest_first), strict=True
    )
    return [point for own in points for point in own], np.concatenate(places), np.concatenate(values)


def features_of(grey: Array, sheet: Mask) -> Keypoints:
    # SIFT begins by doubling the picture, which would cost four times as much and find only grain.
    height, width = (side // 2 for side in sheet.shape)
    half = cv2.resize(grey[: 2 * height, : 2 * width], (width, height), interpolation=cv2.INTER_AREA)
    points, places, values = _keypoints_by_piece(half, dilate(sheet, 2)[: 2 * height : 2, : 2 * width : 2])
    places = (2 * places).astype(np.complex64)
    frames = np.array([point.size * np.exp(1j * np.radians(point.angle)) for point in points], np.complex64)
    order = np.lexsort((np.angle(frames), places.real, [-point.response * point.size for point in points]))
    order = order[:_MOST_FEATURES]
    return Keypoints(places[order], frames[order], np.packbits(values > np.median(values, axis=1)[:, None], 1)[order])


def outlines_of(sheet: Mask) -> list[Outline]:
    """Return each piece's, and that of each group of pieces that nearly touch."""
    found: list[Outline] = []
    for radius in _CRACKS:
        closed, known = erode(dilate(sheet, radius), radius), [each.points[0] for each in found]
        for contour in cv2.findContours(as_bytes(closed), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
            inside = sum(cv2.pointPolygonTest(contour, (point.real, point.imag), False) >= 0 for point in known)
            if cv2.contourArea(contour) > _LEAST_AREA and inside != 1:
                found.append(Outline.through(contour[:: max(-(-len(contour) // _MOST_POINTS), 2), 0]))
    return sorted(found, key=lambda outline: -outline.size)[:_MOST_OUTLINES]
