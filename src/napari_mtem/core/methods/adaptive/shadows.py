"""Cast shadows on a mount. They can be as grey as the skin, but they have none of its grain."""

from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    as_bytes,
    dilate,
    disc,
    erode,
    grow,
    parts_touching,
    shrink,
    times,
    whole,
)
from napari_mtem.core.values.threads import in_threads

_ROUGHER = 2.2  # how many times as rough as the mount a piece must be, for grain to count
_TOWARD_SKIN = 0.6  # where the limit lies between their roughnesses
_LEAST_SHARE = 0.02  # of the picture, to measure the mount on
_SHADE = 0.92  # of the mount's brightness, at most
# In pixels of a picture three times as fine as the overview:
_FADING = 6  # over which a shadow runs out into the light
_REACH = 30  # from the outline as the overview has it; no shadow is wider
_SPREAD = 2  # by which an edge's roughness reaches over the mount


class Shadows(NamedTuple):
    share: Array  # from 0 to 255, for each square of `step` x `step` pixels
    step: int

    def within(self, box: Box, size: tuple[int, int]) -> Array:
        """Return how much of each pixel is shadow, from 0 to 1, for a box of the picture at a width and a height."""
        return from_thumbnail(self.share, self.step, box, size) / np.float32(255)


def _blurred(image: Array, sigma: float, out: Array | None = None) -> Array:
    return cv2.GaussianBlur(image, (0, 0), sigma, out)


def _roughness(picture: Array, soft: Array) -> Array:
    """Return the strength of the finest detail. It overwrites the picture, since fresh memory is slow."""
    detail = _blurred(picture, 0.7)
    detail -= soft
    detail -= _blurred(detail, 1.5, picture)  # leaves nothing of a shadow's soft edge
    roughness = _blurred(np.abs(detail, out=detail), 1.3, picture)
    roughness *= np.clip(soft, 0.5, 1, out=detail)  # film is grainier in the shade
    return roughness


def _beyond_the_edge(is_smooth: Mask, lit_mount: Mask) -> Mask:
    """Return the smooth ground that runs on from the lit mount. Smooth skin is kept by its edge, which is rough."""
    things = cv2.morphologyEx(as_bytes(~parts_touching(is_smooth, lit_mount)), cv2.MORPH_OPEN, disc(5))
    return ~erode(_blurred(things.astype(np.float32), 2) > 0.5, _SPREAD)


def cast_shadows(band: Array, overview: Overview) -> Shadows | None:
    """Return the shadows beside the pieces, or None where there are none or grain cannot tell them."""
    step = max(round(overview.step / 3), 1)
    picture = shrink(band, step)
    sheet, ground = (
        from_thumbnail(255 * as_bytes(mask), overview.step, times(whole(picture.shape), step), picture.shape[::-1])
        > 127
        for mask in (overview.sheet >= 0.5, (overview.sheet < 0.5) & ~overview.furniture)
    )
    bare = erode(ground, 10) & dilate(sheet, _REACH)
    if bare.mean() < _LEAST_SHARE or (mount := float(np.median(picture[bare]))) <= 0:
        return None
    picture /= mount
    soft = _blurred(picture, 1.5)
    roughness = _roughness(picture, soft)
    smooth, is_shaded = float(np.median(roughness[bare])), soft < _SHADE
    count, numbers, statistics, _ = cv2.connectedComponentsWithStats(as_bytes(sheet))
    shadows = np.zeros_like(sheet)

    def mark(number: int) -> None:
        left, top, width, height, _ = statistics[number].tolist()
        box = grow((slice(top, top + height), slice(left, left + width)), _REACH, sheet.shape)
        piece = numbers[box] == number
        inner = roughness[box][erode(piece, 6)]
        # Each piece has its own limit, since a plate is often blurred toward its corners.
        if inner.size and (rough := float(np.percentile(inner, 25))) > _ROUGHER * smooth > 0:
            is_smooth = dilate(erode(roughness[box] < smooth * (rough / smooth) ** _TOWARD_SKIN, 1), 1)
            near = dilate(piece, _REACH // 2) & dilate(ground[box], _REACH) & (piece | ground[box])
            beside = near & _beyond_the_edge(is_smooth, bare[box] & ~is_shaded[box])
            shadows[box][beside & dilate(erode(beside & is_shaded[box], 1), _FADING)] = True

    in_threads(mark, range(1, count))
    return Shadows(cv2.blur(255 * as_bytes(shadows), (3, 3)), step) if shadows.any() else None
