"""From a mask of parchment to numbered pieces."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from napari_mtem.core.pieces.numbering import STEP, Numbering, Piece, on_lattice
from napari_mtem.core.pieces.rows import in_rows
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    BoxIndex,
    Mask,
    around,
    as_bytes,
    bounding_box,
    dilate,
    grow,
    relative,
    size_of,
    within_picture,
)
from napari_mtem.core.values.boxed import Boxed

# In pixels at the IAA's scale, where 48 are a millimetre.
_CRUMB, _BESIDE, _CRACK = 110, 160, 12
_CRUMB_OF_USUAL = 0.2  # and a crumb's side is at most this share of the usual piece's
_CHIP = 0.1  # of the area of the piece that it has cracked off
_REMNANT = 0.15  # of a footprint


@dataclass(frozen=True, eq=False)
class Pieces:
    all: list[Piece]  # by number
    numbering: Numbering  # with any that were new

    @cached_property
    def _index(self) -> BoxIndex:
        return BoxIndex(piece.box for piece in self.all)

    def near(self, points: Array, reach: float = 0) -> list[Piece]:
        """Return those whose box comes within reach of the box around some (row, column) points."""
        starts, stops = np.floor(points.min(axis=0) - reach - 1), np.ceil(points.max(axis=0) + reach + 1)
        return [self.all[n] for n in self._index.meeting((slice(starts[0], stops[0]), slice(starts[1], stops[1])))]

    def at(self, row: float, column: float, reach: float = 0) -> Piece | None:
        """Return the nearest piece within reach of a pixel."""

        def distance(piece: Piece) -> float:
            corner = np.array([side.start for side in piece.box])
            return float(np.hypot(*(np.argwhere(piece.mask) + corner - (row, column)).T).min())

        distances = ((distance(each), each) for each in self.near(np.array([(row, column)]), reach))
        least, piece = min(distances, key=lambda pair: pair[0], default=(np.inf, None))
        return piece if least <= reach + 1 else None

    def without(self, piece: Piece) -> "Pieces":
        return Pieces([each for each in self.all if each is not piece], self.numbering)

    def renumbered(self) -> "Pieces":
        """Return them numbered in rows, with no gaps. A joined piece stands where its largest part does."""
        largest = [_largest_part(piece) for piece in self.all]
        order = list(in_rows([box for box, _ in largest], np.array([centre for _, centre in largest])))
        numbers, old = {self.all[place].number: new for new, place in enumerate(order, 1)}, self.numbering
        is_there = np.array([number in numbers for number in old.numbers])
        renumbered = (0, *(numbers.get(number, 1) for number in old.numbers[1:]))
        pieces = [self.all[place]._replace(number=new) for new, place in enumerate(order, 1)]
        return Pieces(pieces, Numbering(old.footprints * is_there[old.footprints], renumbered))


def _largest_part(piece: Piece) -> tuple[Box, Array]:
    """Return the box and the (column, row) centre of a piece's largest connected part."""
    _, _, statistics, centres = cv2.connectedComponentsWithStats(as_bytes(piece.mask))
    part = 1 + int(statistics[1:, cv2.CC_STAT_AREA].argmax())
    left, top, width, height, _ = statistics[part].tolist()
    box = within_picture((slice(top, top + height), slice(left, left + width)), piece.box)
    return box, np.add(centres[part], (piece.box[1].start, piece.box[0].start))


class _Parts:
    """The connected parts of a mask, counted from 1."""

    def __init__(self, parchment: Boxed, box: Box) -> None:
        self.box = box
        _, self.labels, self._statistics, self.centres = cv2.connectedComponentsWithStats(as_bytes(parchment[box]))
        self.areas = self._statistics[:, cv2.CC_STAT_AREA]
        self._largest = self.areas[1:].max()
        self.kept, within = on_lattice(box)
        self.lattice = self.labels[within]

    def box_of(self, part: int) -> Box:
        left, top, width, height, _ = self._statistics[part].tolist()
        return slice(top, top + height), slice(left, left + width)

    def piece(self, part: int, number: int) -> Piece:
        return Piece(number, within_picture(self.box_of(part), self.box), self.labels[self.box_of(part)] == part)

    def crumbs(self, relative_scale: float) -> Mask:
        largest_first = np.sort(self.areas[1:])[::-1]
        usual = np.median(largest_first[: np.searchsorted(largest_first.cumsum(), 0.95 * largest_first.sum()) + 1])
        leaves_no_footprint = np.bincount(self.lattice.ravel(), minlength=len(self.areas)) == 0
        return leaves_no_footprint | (self.areas < min(_CRUMB_OF_USUAL**2 * usual, (_CRUMB * relative_scale) ** 2))

    def cracked_off(self, part: int, relative_scale: float) -> int:
        """Return the far larger part that it all but touches, or 0."""
        near = grow(self.box_of(part), crack := max(round(_CRACK * relative_scale), 2), self.labels.shape)
        if self.areas[part] >= _CHIP * self._largest:
            return 0
        beside = np.unique(self.labels[near][dilate(self.labels[near] == part, crack)])
        return next((int(n) for n in beside if n and self.areas[part] < _CHIP * self.areas[n]), 0)


def _heirs(parts: _Parts, numbering: Numbering, is_crumb: Mask) -> dict[int, list[int]]:
    """Return, for each part, the footprints of which it covers more than any other part does."""
    footprints = numbering.footprints[parts.kept]
    shared = (footprints > 0) & (parts.lattice > 0)
    pairs, counts = np.unique(
        footprints[shared].astype(np.int64) * len(parts.areas) + parts.lattice[shared], return_counts=True
    )
    sizes, heirs, taken = np.bincount(numbering.footprints[numbering.footprints > 0]), defaultdict(list), set()
    for index in np.argsort(-counts, kind="stable"):
        footprint, part = divmod(int(pairs[index]), len(parts.areas))
        # What is left of a piece that was thrown out, or a neighbour that has grown a little into its place, is not it.
        is_it = counts[index] >= _REMNANT * sizes[footprint] or not (is_crumb[part] or part in heirs)
        if footprint not in taken and is_it:
            heirs[part].append(footprint)
            taken.add(footprint)
    return heirs


def _shared_out(piece: Piece, footprints: list[int], numbering: Numbering) -> Iterator[Piece]:
    """Return the pieces of a part that holds several. Each pixel goes to the nearest."""
    if len({numbering.numbers[each] for each in footprints}) == 1:
        yield piece._replace(number=numbering.numbers[footprints[0]])
        return
    kept, within = on_lattice(piece.box)
    matrix = np.array([[STEP, 0, within[1].start], [0, STEP, within[0].start]], float)

    def distance(footprint: int) -> Array:
        coarse = cv2.distanceTransform(as_bytes(numbering.footprints[kept] != footprint), cv2.DIST_L2, 5)
        return cv2.warpAffine(coarse, matrix, piece.mask.shape[::-1], borderMode=cv2.BORDER_REPLICATE)

    least, nearest = np.full(piece.mask.shape, np.inf, np.float32), np.zeros(piece.mask.shape, np.uint16)
    for footprint in footprints:
        own = distance(footprint)
        nearest[own < least], least = footprint, np.minimum(own, least)
    for footprint in footprints:
        if box := bounding_box(mask := piece.mask & (nearest == footprint)):
            yield Piece(numbering.numbers[footprint], within_picture(box, piece.box), mask[box])


def _beside(parts: _Parts, found: list[Piece], crumbs: Array, relative_scale: float) -> Iterator[Piece]:
    """Return the crumbs that lie beside a piece, with its number. The others are dust."""
    numbers = np.zeros(parts.lattice.shape, np.int32)
    for number, box, mask in found:
        kept, within = on_lattice(box)
        numbers[relative(kept, parts.kept)][mask[within]] = number
    if not (len(crumbs) and numbers.any()):
        return
    gaps, nearest = cv2.distanceTransformWithLabels(
        as_bytes(numbers == 0), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
    )
    in_order = numbers[numbers > 0]
    for part in crumbs.tolist():
        place = tuple(np.minimum(parts.centres[part][::-1] // STEP, np.array(numbers.shape) - 1).astype(int))
        if STEP * gaps[place] <= _BESIDE * relative_scale + parts.areas[part] ** 0.5 / 2:
            yield parts.piece(part, int(in_order[nearest[place] - 1]))


def merged(parts: list[Piece]) -> Piece:
    """Return them as one piece, with the first one's number."""
    if len(parts) == 1:
        return parts[0]
    box = around(part.box for part in parts)
    assert box is not None
    mask = np.zeros(size_of(box), bool)
    for part in parts:
        mask[relative(part.box, box)] |= part.mask
    return Piece(parts[0].number, box, mask)


def find_pieces(parchment: Mask | Boxed, numbering: Numbering | None, relative_scale: float) -> Pieces:
    """Return the numbered pieces of a parchment mask.

    `relative_scale` is the picture's pixels for each at the IAA's scale.
    """
    numbering = numbering or Numbering.blank(parchment.shape)
    parchment = Boxed.of(parchment)
    if (box := parchment.box) is None:
        return Pieces([], numbering)
    parts = _Parts(parchment, box)
    is_crumb = parts.crumbs(relative_scale)
    heirs = _heirs(parts, numbering, is_crumb)
    found = [each for part, own in heirs.items() for each in _shared_out(parts.piece(part, 0), own, numbering)]
    unknown = np.setdiff1d(np.arange(1, len(parts.areas)), list(heirs))
    is_crumb[[part for part in unknown[~is_crumb[unknown]].tolist() if parts.cracked_off(part, relative_scale)]] = True
    fresh = unknown[~is_crumb[unknown]].tolist()
    order = in_rows([parts.box_of(part) for part in fresh], parts.centres[fresh])
    new = [parts.piece(fresh[place], number) for number, place in enumerate(order, numbering.next_number)]
    by_number = defaultdict(list)
    for piece in (*found, *new, *_beside(parts, found + new, unknown[is_crumb[unknown]], relative_scale)):
        by_number[piece.number].append(piece)
    return Pieces([merged(by_number[n]) for n in sorted(by_number)], numbering.with_parts(new) if new else numbering)
