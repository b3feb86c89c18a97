"""The colour bar, the ruler and the plate label, recognised by their form wherever they lie.

Lengths are in pixels of a thumbnail of about 150 pixels an inch, of the infrared band. Its values run from 0 for the
stone to 1 for the brightest thing on it.
"""

import math
from collections.abc import Iterator
from functools import reduce

import cv2
import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, as_bytes, components, depth, dilate, erode, square

# A card is darker than parchment and its patches are brighter, so outlines are sought at many levels.
_LEVELS = (0.02, 0.04, 0.07, 0.12, 0.18, 0.27, 0.4, 0.55, 0.7, 0.85)
_TISSUE_RADIUS = 24  # an opening by this parts a bar from a strip of tissue that touches it
_TOUCH_RADIUS = 5  # and by this, from a corner
_SMALLEST_PATCH = 24  # its longer side
_WIDEST_BAR = 130
_STRAIGHT = 0.75
_UNFILLED = 0.05
_EVEN = 0.003  # most of a printed patch varies less than this from pixel to pixel; skin and tissue vary more
_CLEARANCE = 5
_LETTER_SIDES = (8, 45)
_LETTERS_A_LABEL = 3


def _straightness(outline: Array, shape: tuple[int, ...]) -> float:
    """The share of an outline that runs in long sides at right angles to each other."""
    corners = cv2.approxPolyDP(outline, 1.5, True)[:, 0].astype(float)
    ends = np.roll(corners, -1, axis=0)
    # A crop that cuts through a fragment gives it a straight side, which is no evidence.
    far = np.array(shape[::-1]) - 3
    sides = (ends - corners)[~(((corners < 2) & (ends < 2)) | ((corners > far) & (ends > far))).any(axis=1)]
    lengths = np.hypot(*sides.T)
    if lengths.sum() < 0.3 * cv2.arcLength(corners.astype(np.float32), True) or not lengths.any():
        return 0.0
    turns = np.degrees(np.arctan2(sides[:, 1], sides[:, 0]))
    askew = np.abs((turns - turns[lengths.argmax()] + 45) % 90 - 45)
    return float(lengths[(askew < 2 + 90 / lengths) & (lengths >= min(0.08 * lengths.sum(), 20))].sum() / lengths.sum())


def _outlines(mask: Mask) -> list[Array]:
    return list(cv2.findContours(as_bytes(mask), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0])


def _filled(outlines: list[Array], shape: tuple[int, ...]) -> Mask:
    return cv2.drawContours(np.zeros(shape, np.uint8), outlines, -1, 1, cv2.FILLED).view(bool)


def _inside(outline: Array, image: Array, rim: int = 0) -> Array:
    left, top, width, height = cv2.boundingRect(outline)
    inside = _filled([outline - (left, top)], (height, width))
    return image[top : top + height, left : left + width][depth(inside) > rim if rim else inside]


def _opened(outline: Array, lit: Mask) -> list[Array]:
    """A shape without its narrow limbs. Its holes may be black patches or stone, so it is tried with and without."""
    left, top, width, height = cv2.boundingRect(outline)
    filled = _filled([outline - (left, top)], (height, width))
    parts = []
    holed = filled & lit[top : top + height, left : left + width]
    for shape, radius in ((filled, _TOUCH_RADIUS), (filled, _TISSUE_RADIUS), (holed, _TISSUE_RADIUS)):
        to_core = cv2.distanceTransform(as_bytes(depth(shape) <= radius), cv2.DIST_L2, 5)
        parts += [part + np.array((left, top), np.int32) for part in _outlines(to_core <= radius)]
    return parts


def _is_convex(outline: Array) -> bool:
    return bool(cv2.contourArea(outline) > 0.9 * cv2.contourArea(cv2.convexHull(outline)))


def _is_even(outline: Array, values: Array, variation: Array) -> bool:
    inner, within = _inside(outline, variation, 2), _inside(outline, values)
    bears_something = np.mean(within > 2 * np.median(within)) > 0.002  # an even ground with a fragment on it
    return bool(inner.size > 50 and np.mean(inner < _EVEN) > 0.55 and not bears_something)


def _has_twins(outline: Array, others: list[Array]) -> bool:
    """Whether it stands close beside two more of its own size, as patches do."""
    centre, size, _ = cv2.minAreaRect(outline)
    twins = [
        math.dist(centre, other[0]) < 2.6 * min(size) and np.allclose(sorted(size), sorted(other[1]), rtol=0.08)
        for other in map(cv2.minAreaRect, others)
    ]
    return sum(twins) >= 3


def _is_card(outline: Array, values: Array, patched: Mask) -> bool:
    within = _inside(outline, values)
    bright = within > np.percentile(within, (25, 98)).mean()
    least_share = 0.2 if min(cv2.minAreaRect(outline)[1]) < _WIDEST_BAR else 0.6
    is_patched = bright.any() and _inside(outline, patched)[bright].mean() > least_share
    return bool(is_patched and _straightness(outline, values.shape) > _STRAIGHT)


def _cards(values: Array) -> Mask:
    """Printed patches, and the straight-sided cards on which little else is bright."""
    # Along a printed line there is no change either, so the calmest of the four directions counts.
    changes = (np.abs(values - np.roll(values, step, axis)) for step in (1, -1) for axis in (0, 1))
    variation = reduce(np.minimum, changes) / np.maximum(values, 0.05)
    found, shapes = np.zeros(values.shape, np.uint8), []
    for level in _LEVELS:
        lit = values > level
        large = [o for o in _outlines(lit) if len(o) > 40 and max(cv2.minAreaRect(o)[1]) >= _SMALLEST_PATCH]
        straight = [outline for outline in large if _straightness(outline, values.shape) > _STRAIGHT]
        shapes += [(outline, lit) for outline in large]
        parts = [part for o in straight for part in ([o] if _is_convex(o) else _opened(o, lit))]
        for part in parts:
            # An opening rounds the corners, and leaves a stump where the limb was.
            box = _without_bumps(part, 0)
            fills_a_box = abs(cv2.contourArea(part) - cv2.contourArea(box)) < _UNFILLED * cv2.contourArea(box)
            is_boxy = _is_convex(part) and (fills_a_box or _straightness(part, values.shape) > _STRAIGHT)
            if is_boxy and (_is_even(part, values, variation) or _has_twins(part, straight)):
                cv2.fillPoly(found, [part], 1)
                cv2.fillPoly(found, [box] * fills_a_box, 1)
    patched = found.astype(bool)
    for outline, lit in shapes:
        if not _inside(outline, patched).any() or _inside(outline, found).all():
            continue
        if _is_convex(outline):
            cards = [cv2.convexHull(outline)] if _is_card(outline, values, patched) else []
        else:
            parts = [part for part in _opened(outline, lit) if _is_convex(part) and _is_card(part, values, patched)]
            cards = [_without_bumps(part) for part in parts]
        for corners in cards:
            cv2.fillConvexPoly(found, corners, 1)
    return found.view(bool)


def _without_bumps(outline: Array, margin: int = 2) -> Array:
    """A rectangle along a bar's long sides, whatever stump of tissue is left on them."""
    turn = np.radians(cv2.minAreaRect(outline)[2])
    axes = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    along = outline[:, 0] @ axes
    low, high = np.percentile(along, (1.5, 98.5), axis=0) + np.array([[-margin], [margin]])
    return np.rint(np.array([low, (low[0], high[1]), high, (high[0], low[1])]) @ axes.T).astype(np.int32)


def _is_letter(outline: Array, strokes: Mask) -> bool:
    """Drawn with a thin line, as no chip of parchment is."""
    left, top, width, height = cv2.boundingRect(outline)
    side = max(width, height)
    if not _LETTER_SIDES[0] <= side <= _LETTER_SIDES[1]:
        return False
    figure = strokes[top : top + height, left : left + width] & _filled([outline - (left, top)], (height, width))
    return bool(1.3 < depth(figure).max() < 0.22 * side and figure.sum() > 1.8 * side)


def _tapes(values: Array, taken: Mask) -> Iterator[Array]:
    """The corners of rows of bright letters on a dark ground."""
    ground, peak = cv2.morphologyEx(values, cv2.MORPH_OPEN, square(9)), cv2.dilate(values, square(9))
    strokes = (2 * values > peak + ground) & (peak > 0.2) & (ground < 0.35 * peak) & ~taken
    # Slivers of skin between strokes of ink look like letters too, and would join a label that lies near them.
    near_skin = dilate(erode(values > 0.15, 4), 9)
    letters = [o for o in _outlines(strokes) if _is_letter(o, strokes) and not _inside(o, near_skin).any()]
    lettered = _filled(letters, values.shape)
    words, beside = components(dilate(lettered, 12)), np.where(dilate(lettered, 2), np.nan, values)
    rows: dict[int, list[Array]] = {}
    for letter in letters:
        rows.setdefault(int(words[*letter[0, 0, ::-1]]), []).append(letter)
    for row in rows.values():
        centre, size, angle = cv2.minAreaRect(np.concatenate(row))
        if len(row) < _LETTERS_A_LABEL or min(size) > _LETTER_SIDES[1] or max(size) < 2 * min(size):
            continue
        # The tape is wider than its letters, and a last dash or letter may have been missed.
        grown = [side + (4.5 if side == max(size) else 0.7) * min(size) for side in size]
        tape = cv2.boxPoints((centre, grown, angle)).astype(np.int32).clip(0, np.array(values.shape[::-1]) - 1)
        around = _inside(tape, beside)
        brightness = np.percentile(np.concatenate([_inside(letter, values) for letter in row]), 75)
        if np.mean(around > 0.3 * brightness) < 0.12:
            yield tape


def find_furniture(thumbnail: Array, stone: float) -> tuple[Mask, Mask]:
    """Return all the furniture, with a margin; and of that, the cards with printed patches."""
    brightest = float(cv2.erode(thumbnail, square(5)).max())
    if brightest <= stone:
        return np.zeros(thumbnail.shape, bool), np.zeros(thumbnail.shape, bool)
    values = (thumbnail - np.float32(stone)) / np.float32(brightest - stone)
    cards = _cards(values)
    tapes = _filled(list(_tapes(values, dilate(cards, _CLEARANCE))), values.shape)
    # What is broad and bright and off the cards is kept, however near the furniture it lies.
    solid = dilate(erode((values > 0.25) & ~dilate(cards, 1), 4), 5)
    return cards | (dilate(cards | tapes, _CLEARANCE) & ~solid), cards
