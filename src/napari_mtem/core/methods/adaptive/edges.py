"""Edges on a smooth mount, by their grain: a cast shadow can be as dark as skin, and a rim as pale as the mount."""

import cv2
import numpy as np
from scipy.ndimage import find_objects

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, components, dilate, disc, erode, grow, parts_touching

_ROUGHER = 2.2  # how many times as rough as the mount a piece must be, for grain to count
_TOWARD_SKIN = 0.6  # where the limit lies between their roughnesses
_LEAST_SHARE = 0.02  # of the picture, to measure the mount on
_SHADE = 0.92  # of the mount's brightness, at most
_FOR_SHADOW, _FOR_RIM = -24.0, 6.0
# In pixels:
_FADING = 6  # over which a shadow runs out into the light
_REACH = 30  # from the outline as the overview has it; no shadow is wider
_SPREAD = 2  # by which an edge's roughness reaches over the mount


def _blurred(image: Array, sigma: float) -> Array:
    return cv2.GaussianBlur(image, (0, 0), sigma)


def _things(is_smooth: Mask, lit_mount: Mask) -> Mask:
    """Smooth skin is kept by its edge, which the mount cannot cross."""
    things = cv2.morphologyEx(as_bytes(~parts_touching(is_smooth, lit_mount)), cv2.MORPH_OPEN, disc(5))
    return erode(_blurred(things.astype(np.float32), 2) > 0.5, _SPREAD)


def edge_odds(picture: Array, sheet: Mask, ground: Mask) -> Array | None:
    """Log-odds to add for a sheet, if any. `sheet` and `ground` are as the overview supposes them."""
    bare = erode(ground, 10) & dilate(sheet, _REACH)
    if bare.mean() < _LEAST_SHARE or (mount := np.median(picture[bare])) <= 0:
        return None
    soft = _blurred(picture, 1.5)
    detail = _blurred(picture, 0.7) - soft
    detail -= _blurred(detail, 1.5)  # leaves nothing of a shadow's soft edge
    roughness = _blurred(np.abs(detail), 1.3) * (soft / mount).clip(0.5, 1)  # film is grainier in the shade
    smooth, is_shaded = float(np.median(roughness[bare])), soft < _SHADE * mount
    pieces, beside, rims = components(sheet, 8), np.zeros_like(sheet), np.zeros_like(sheet)
    # Each has its own limit, since a plate is often blurred toward its corners.
    for number, own_box in enumerate(find_objects(pieces), 1):
        box = grow(own_box, _REACH, sheet.shape)
        piece = pieces[box] == number
        inner = erode(piece, 6)
        rough = float(np.percentile(roughness[box][inner], 25)) if inner.any() else 0
        if rough > _ROUGHER * smooth > 0:
            is_smooth = dilate(erode(roughness[box] < smooth * (rough / smooth) ** _TOWARD_SKIN, 1), 1)
            things = _things(is_smooth, bare[box] & ~is_shaded[box])
            near = dilate(piece, _REACH // 2) & dilate(ground[box], _REACH) & (piece | ground[box])
            beside[box] |= ~things & near
            rims[box] |= parts_touching(erode(things, _SPREAD), inner) & ~is_smooth & near
    if not beside.any():
        return None
    shadows = beside & dilate(erode(beside & is_shaded, 1), _FADING)
    return cv2.blur(np.float32(_FOR_SHADOW) * shadows + np.float32(_FOR_RIM) * rims, (3, 3))
