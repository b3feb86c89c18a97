"""The user's edits, kept apart from the computed masks.

They are immutable and share their untouched tiles, so an undo step, or a snapshot for another thread, is
just a reference.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

import numpy as np

from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    Shape,
    gathered,
    overlap,
    size_of,
    times,
    whole,
    within_picture,
)
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.segmentation import BACKGROUND, EDITABLE_LAYERS, FINAL_LAYERS, INK, PARCHMENT

UNTOUCHED, PAINTED, ERASED = range(3)
# The layer of strokes that mark materials, for spectra and calibration. A material's value is its place + 1.
SAMPLES = "samples"
MATERIALS = ("ink", "contour", "parchment", "tissue", "hole", "background")
# The layer of checked pixels. It holds each one's class + 1, which stands whatever lies under it.
VERIFIED = "verified"
# The layer that says who verified each pixel: a place in `Corrections.names`, from 1, or 0 for somebody with no name.
VERIFIERS, MOST_NAMES = "verifiers", 255
# The layer that tells a click's corrections from a brush's. A later click may narrow the first kind.
CLICKS = "clicks"
FOLLOWED, CLICKED = 1, 2
# The layer of pixels that nobody can decide. They keep their class, but neither teach nor count in a score.
UNSURE = "unsure"
# The layer of corrections whose outline was only found inside a rough loop. It may be wrong, so they do not teach.
ROUGH = "rough"
# The layer of ink that was brushed to another letter. `letter_edits.py` says what its values mean.
MOVED_INK, TO_NO_LETTER = "letters", 255
HIGHEST_VALUES = {
    **dict.fromkeys(EDITABLE_LAYERS, ERASED),
    SAMPLES: len(MATERIALS),
    VERIFIED: INK + 1,
    VERIFIERS: MOST_NAMES,
    CLICKS: CLICKED,
    UNSURE: PAINTED,
    ROUGH: PAINTED,
    MOVED_INK: TO_NO_LETTER,
}
REVERTIBLE_LAYERS = (*EDITABLE_LAYERS, UNSURE)
MARKING_LAYERS = ("M_P", "M_I", SAMPLES, "S_P", "S_I")
TILE = 128
_WHOLE_TILE = whole((TILE, TILE))


def tile_box(key: tuple[int, int], shape: Shape) -> Box:
    rows, columns = (slice(n * TILE, min((n + 1) * TILE, size)) for n, size in zip(key, shape, strict=True))
    return rows, columns


def _overlaps(box: Box) -> Iterator[tuple[tuple[int, int], Box, Box]]:
    """Return each tile that meets `box`, with their overlap in the tile's coordinates and in the box's."""

    def along(side: slice) -> Iterator[tuple[int, slice, slice]]:
        for index in range(side.start // TILE, -(-side.stop // TILE)):
            origin = index * TILE
            start = max(origin, side.start)
            stop = min(origin + TILE, side.stop)
            yield index, slice(start - origin, stop - origin), slice(start - side.start, stop - side.start)

    for rows, columns in product(*map(along, box)):
        yield (rows[0], columns[0]), (rows[1], columns[1]), (rows[2], columns[2])


@dataclass(frozen=True, eq=False)
class Edits:
    """A sparse image of small whole numbers, 0 where untouched."""

    tiles: Mapping[tuple[int, int], Array] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.tiles)

    @staticmethod
    def from_image(image: Array) -> "Edits":
        return NO_EDITS.written(whole(image.shape), image > 0, image)

    def read(self, box: Box) -> Array:
        image = np.zeros([side.stop - side.start for side in box], np.uint8)
        if self.tiles:
            for key, in_tile, in_box in _overlaps(box):
                if key in self.tiles:
                    image[in_box] = self.tiles[key][in_tile]
        return image

    def written(self, box: Box, where: Mask, values: Array | int) -> "Edits":
        """Return a copy with `values` at the pixels `where` of `box`, or the same object if that changes nothing."""
        values = np.broadcast_to(values, where.shape)
        tiles = {}
        for key, in_tile, in_box in _overlaps(box):
            if where[in_box].any():
                tile = tiles[key] = self.tiles.get(key, _BLANK_TILE).copy()
                np.copyto(tile[in_tile], values[in_box], casting="unsafe", where=where[in_box])
        return self.with_tiles(tiles)

    def holding(self, box: Box, labels: Boxed, where: Mask | None = None) -> "Edits":
        """Return these verified pixels with a box, or some of it, added as it is labelled. Bare ground costs little."""
        tiles, busy = {}, {key for place, _ in labels.parts for key, _, _ in _overlaps(place)}
        for key, in_tile, in_box in _overlaps(box):
            if where is None and key not in busy and in_tile == _WHOLE_TILE:
                tiles[key] = _GROUND_TILE
            else:
                tile = tiles[key] = self.tiles.get(key, _BLANK_TILE).copy()
                classes = labels[within_picture(in_box, box)] if key in busy else BACKGROUND
                np.copyto(tile[in_tile], classes + 1, where=where is None or where[in_box])
        return self.with_tiles(tiles)

    def following(self, before: "Edits", after: "Edits", value: int) -> "Edits":
        """Return them with a value where other edits have newly touched, and cleared where those no longer do."""
        tiles, even = {}, np.full_like(_BLANK_TILE, value)
        for key in after.keys_changed(before) if value or self else ():
            old, new = (edits.tiles.get(key, _BLANK_TILE) for edits in (before, after))
            if old is _BLANK_TILE and new is _GROUND_TILE:
                tiles[key] = even
            else:
                tiles[key] = np.where(old, self.tiles.get(key, _BLANK_TILE), even) * (new > 0)
        return self.with_tiles(tiles)

    def without(self, other: "Edits") -> "Edits":
        """Return them cleared wherever other edits have touched."""
        return self.with_tiles(
            {key: self.tiles[key] * (tile == 0) for key, tile in other.tiles.items() if key in self.tiles}
        )

    def with_tiles(self, new: Mapping[tuple[int, int], Array]) -> "Edits":
        changed = {
            key: next((even for known, even in _EVEN_TILES if content == known), tile)
            for key, tile in new.items()
            if (content := tile.tobytes()) != self.tiles.get(key, _BLANK_TILE).tobytes()
        }
        if not changed:
            return self
        tiles = {key: tile for key, tile in {**self.tiles, **changed}.items() if tile is not _BLANK_TILE}
        return Edits(tiles) if tiles else NO_EDITS

    def applied(self, mask: Mask, box: Box, is_on: Callable[[Array], Mask] = lambda tile: tile == PAINTED) -> Mask:
        """Return `mask`, which covers `box`, as the user corrected it."""
        if not self.tiles:
            return mask
        mask = mask.copy()
        for key, in_tile, in_box in _overlaps(box):
            if key in self.tiles:
                tile, part = self.tiles[key][in_tile], mask[in_box]
                part &= tile == UNTOUCHED
                part |= is_on(tile)
        return mask

    def covers(self, box: Box) -> bool:
        """Whether no pixel of the box is untouched."""
        tiles = ((self.tiles.get(key, _BLANK_TILE), in_tile) for key, in_tile, _ in _overlaps(box))
        return all(tile is _GROUND_TILE or tile[in_tile].all() for tile, in_tile in tiles)

    def boxes(self, shape: Shape) -> list[Box]:
        """Return boxes around all that is touched, which do not overlap."""
        return [overlap(box, whole(shape)) or box for box in self._boxes]

    @cached_property
    def _boxes(self) -> list[Box]:
        return gathered((times((slice(r, r + 1), slice(c, c + 1)), TILE) for r, c in self.tiles), 1)

    @cached_property
    def on_fragment(self) -> "Edits":
        """Return these verified pixels without the tiles that are all background."""
        return Edits({k: t for k, t in self.tiles.items() if t is not _GROUND_TILE and t.max() > BACKGROUND + 1})

    def count(self) -> int:
        return sum(t.size if t is _GROUND_TILE else int(np.count_nonzero(t)) for t in self.tiles.values())

    def lattice(self, shape: Shape, step: int) -> Array:
        """Return every `step`-th pixel of the image, for a step that divides a tile."""
        side = TILE // step
        image = np.zeros([-(-size // TILE) * side for size in shape], np.uint8)
        for (row, column), tile in self.tiles.items():
            image[row * side : (row + 1) * side, column * side : (column + 1) * side] = tile[::step, ::step]
        return image[: -(-shape[0] // step), : -(-shape[1] // step)]

    def keys_changed(self, other: "Edits") -> set[tuple[int, int]]:
        if self is other:
            return set()
        return {key for key in {*self.tiles, *other.tiles} if self.tiles.get(key) is not other.tiles.get(key)}


# Most of a verified frame is bare ground, so those tiles are all one.
_BLANK_TILE, _GROUND_TILE = (np.full((TILE, TILE), value, np.uint8) for value in (UNTOUCHED, BACKGROUND + 1))
_EVEN_TILES = [(tile.tobytes(), tile) for tile in (_BLANK_TILE, _GROUND_TILE)]
NO_EDITS = Edits()


@dataclass(frozen=True, eq=False)
class Corrections:
    """Edits by layer, and imported masks that stand in for the computed S_I and S_P."""

    layers: Mapping[str, Edits] = field(default_factory=dict)
    imported: Mapping[str, Mask] | None = None
    taught: "Corrections | None" = None  # the edits as they stood when they were last learned from
    names: tuple[str, ...] = ()  # of those who have verified some of it

    @cached_property
    def _contents(self) -> tuple[object, ...]:
        """Return what makes two equal. Edits and imported masks never change, so those go by their identity."""
        layers = frozenset((layer, edits) for layer, edits in self.layers.items() if edits)
        return layers, id(self.imported), self.taught, self.names

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Corrections) and self._contents == other._contents

    def __hash__(self) -> int:
        return hash(self._contents)

    def __getitem__(self, layer: str) -> Edits:
        return self.layers.get(layer, NO_EDITS)

    def __bool__(self) -> bool:
        return self.imported is not None or any(self.layers.values())

    @property
    def marks(self) -> tuple[Edits, ...]:
        """Return what the user has drawn that can teach."""
        return tuple(self[layer] for layer in MARKING_LAYERS)

    def as_taught(self) -> "Corrections":
        layers = {layer: self[layer] for layer in (*MARKING_LAYERS, VERIFIED, UNSURE)}
        layers |= {layer: self[layer].without(self[ROUGH]) for layer in FINAL_LAYERS}
        layers = {layer: edits for layer, edits in layers.items() if edits}
        if layers == (self.taught.layers if self.taught else {}):
            return self
        return replace(self, taught=Corrections(layers) if layers else None)

    def shown(self, layer: str, computed: Mask, box: Box) -> Mask:
        """Return a box of a layer as the user sees it: `computed` or imported, then corrected, then held as
        verified.
        """
        mask = self[layer].applied(
            self.imported[layer][box] if self.imported and layer in self.imported else computed, box
        )
        if layer not in FINAL_LAYERS:
            return mask
        least = (INK if layer == "S_I" else PARCHMENT) + 1
        return self[VERIFIED].applied(mask, box, lambda tile: tile >= least)

    def written(self, layer: str, box: Box, where: Mask, values: Array | int) -> "Corrections":
        return self.having(layer, self[layer].written(box, where, values))

    def having(self, layer: str, edits: Edits) -> "Corrections":
        return self if edits is self[layer] else replace(self, layers={**self.layers, layer: edits})

    def painted(self, layer: str, box: Box, where: Mask, on: bool) -> "Corrections":
        """Return the corrections after painting or erasing, with ink kept inside parchment."""
        value = PAINTED if on else ERASED
        result = self
        for name in FINAL_LAYERS if (layer, on) in (("S_I", True), ("S_P", False)) else (layer,):
            result = result.written(name, box, where, value)
        for origin in (CLICKS, ROUGH):
            if layer in FINAL_LAYERS and self[origin]:
                result = result.written(origin, box, where, UNTOUCHED)
        if layer in FINAL_LAYERS and self[VERIFIED]:  # the user's own edit is as good as checked
            held, boundary = self[VERIFIED].read(box), (INK if layer == "S_I" else PARCHMENT) + 1
            edited = np.maximum(held, boundary) if on else np.minimum(held, boundary - 1)
            result = result.written(VERIFIED, box, where & (held > 0), edited)
        return result

    def verifying(self, verified: Edits, name: str = "") -> "Corrections":
        """Return them with other verified pixels. The new ones get a name, and those from before keep theirs."""
        if verified is self[VERIFIED]:
            return self
        names = tuple(dict.fromkeys(filter(None, (*self.names, name))))[:MOST_NAMES]
        signed = self[VERIFIERS].following(self[VERIFIED], verified, names.index(name) + 1 if name in names else 0)
        return replace(self, layers={**self.layers, VERIFIED: verified, VERIFIERS: signed}, names=names)

    def marked_unsure(self, box: Box, where: Mask, is_unsure: bool = True) -> "Corrections":
        """Return them with pixels marked as unsure, or no longer so. Marks there stop teaching at once."""
        value = PAINTED if is_unsure else UNTOUCHED
        if (result := self.written(UNSURE, box, where, value)) is self:
            return self
        return result._still_taught(self.taught and self.taught.written(UNSURE, box, where, value))

    def labelled(self, box: Box, where: Mask, label: int) -> "Corrections":
        """Make the pixels background, bare parchment or ink."""
        return self.painted("S_P", box, where, label != BACKGROUND).painted("S_I", box, where, label == INK)

    def cleared(self, box: Box, where: Mask) -> "Corrections":
        result = self
        for layer in (*REVERTIBLE_LAYERS, CLICKS, ROUGH):
            if self[layer]:
                result = result.written(layer, box, where, UNTOUCHED)
        return self if result is self else result._still_taught(self.taught and self.taught.cleared(box, where))

    def _still_taught(self, lessons: "Corrections | None") -> "Corrections":
        """Return them with the lessons that are left after clearing. Verified pixels alone do not go on teaching."""
        layers = {layer: edits for layer, edits in lessons.layers.items() if edits} if lessons else {}
        return replace(self, taught=Corrections(layers) if lessons and any(lessons.marks) else None)

    def all_cleared(self) -> "Corrections":
        """Return these without any correction of the masks.

        Marked materials, verified pixels and the letters are no corrections of the masks, and stay.
        """
        if self.imported is None and not any(self[layer] for layer in REVERTIBLE_LAYERS):
            return self  # so that it is no undo step
        staying = SAMPLES, VERIFIED, VERIFIERS, MOVED_INK
        kept = replace(self, layers={layer: self[layer] for layer in staying}, imported=None)
        return kept._still_taught(self.taught and self.taught.all_cleared())

    def touched(self, box: Box, layers: tuple[str, ...] = FINAL_LAYERS) -> Mask:
        touched = np.zeros(size_of(box), bool)
        for layer in filter(self.__getitem__, layers):
            touched |= self[layer].read(box) != UNTOUCHED
        return touched

    def changed_box(self, other: "Corrections", layers: tuple[str, ...], shape: Shape) -> Box | None:
        """Return a box that holds every difference between the two in some layers."""
        if self.imported is not other.imported:
            return whole(shape)
        keys = [key for layer in layers for key in self[layer].keys_changed(other[layer])]
        if not keys:
            return None
        rows, columns = (
            slice(min(indices) * TILE, min((max(indices) + 1) * TILE, size))
            for indices, size in zip(zip(*keys, strict=True), shape, strict=True)
        )
        return rows, columns
