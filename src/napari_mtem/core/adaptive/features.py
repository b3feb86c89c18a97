"""What the network sees of a pixel's surroundings.

Every feature is local and is a ratio of intensities, so neither the exposure nor a distant crop changes it.
All lengths here are in pixels of the half-size image.
"""

import cv2
import numpy as np

from napari_mtem.core.arrays import Array, Mask, as_bytes, dilate, square

_TINY = 1e-9
_FARTHEST = 40.0
_SEARCH_RADIUS = 32
# Parchment at least doubles its brightness toward the infrared, save where it is very dark or under tissue.
_LEAST_BRIGHTENING = 1.8


def shrink(image: Array, factor: int) -> Array:
    """Means of factor x factor squares; a ragged last row or column is filled by repetition."""
    rows, columns = (-size % factor for size in image.shape)
    if rows or columns:
        image = cv2.copyMakeBorder(image, 0, rows, 0, columns, cv2.BORDER_REPLICATE)
    return cv2.resize(image, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)


def enlarge(image: Array, factor: int, shape: tuple[int, ...]) -> Array:
    large = cv2.resize(image, None, fx=factor, fy=factor, interpolation=cv2.INTER_LINEAR)
    return large[: shape[0], : shape[1]]


def blur(image: Array, sigma: float) -> Array:
    if sigma >= 4:
        factor = 4 if sigma >= 8 else 2
        return enlarge(blur(shrink(image, factor), sigma / factor), factor, image.shape)
    width = 2 * int(2.5 * sigma + 0.5) + 1
    return cv2.GaussianBlur(image, (width, width), sigma)


def _log(image: Array) -> Array:
    return np.log(np.maximum(image, np.float32(_TINY)))


def _nearness(mask: Mask) -> Array:
    distance = cv2.distanceTransform(as_bytes(~mask), cv2.DIST_L2, 3)
    return np.sqrt(np.minimum(distance, _FARTHEST))


def _curvatures(image: Array) -> list[Array]:
    """The Hessian's eigenvalues, which tell a thin crack from a stroke."""
    xx, yy, xy = (cv2.Sobel(image, -1, dx, dy) for dx, dy in ((2, 0), (0, 2), (1, 1)))
    spread = np.sqrt((xx - yy) ** 2 + 4 * xy * xy)
    return [xx + yy + spread, xx + yy - spread]


def near_parchment(first: Array, last: Array) -> Mask:
    """Where a fragment could be. All the rest is background without asking the network."""
    return dilate(blur(last, 3) > _LEAST_BRIGHTENING * blur(first, 3) + _TINY, _SEARCH_RADIUS)


def image_features(first: Array, last: Array) -> list[Array]:
    floor = 0.02 * blur(first + last, 8)  # keeps the logarithm of a black pixel near its neighbours'
    log_first, log_last = _log(np.maximum(first, floor)), _log(np.maximum(last, floor))
    firsts = [log_first, *(blur(log_first, sigma) for sigma in (1, 2, 4, 8, 16))]
    lasts = [log_last, *(blur(log_last, sigma) for sigma in (1, 2, 4, 8, 16))]
    features = [b - a for a, b in zip(firsts, lasts, strict=True)]
    features += [a - firsts[2] for a in firsts if a is not firsts[2]]

    # D against the level of the parchment around it: closing fills strokes, dilation also spans the edge.
    difference = last - first
    smooth = blur(difference, 1)
    brightness = np.exp(firsts[2])
    for side in (7, 21, 45, 91):
        highest = cv2.dilate(smooth, square(side))
        for level in (cv2.erode(highest, square(side)), highest):
            level = np.maximum(level, 0) + 0.2 * brightness
            features += [difference / level, _log(level) - firsts[2]]

    for sharp, soft in ((log_first, firsts[1]), (log_last, lasts[1])):
        grain = np.abs(sharp - soft)
        features += [blur(grain, 1.5), blur(grain, 4)]
    for side in (9, 31, 91):
        features.append(firsts[2] - cv2.erode(firsts[2], square(side)))
    features.append(cv2.dilate(firsts[1], square(9)) - firsts[2])
    features += _curvatures(lasts[1]) + _curvatures(lasts[2])

    parchment = (smooth > 0.45 * level) & (smooth > 0.7 * brightness)
    share = parchment.astype(np.float32)
    features += [blur(share, 3), blur(share, 8), blur(share, 20), _nearness(parchment)]
    features.append(_nearness(lasts[1] - firsts[1] < 0.3))
    return features


def context_features(ink: Array, background: Array) -> list[Array]:
    """What the first pass believes of the surroundings, for the second."""
    features = [ink, background]
    for sigma in (1.5, 4, 8, 20):
        features += [blur(ink, sigma), blur(background, sigma)]
    features += [cv2.dilate(features[4], square(21)), cv2.dilate(features[5], square(21))]
    return features
