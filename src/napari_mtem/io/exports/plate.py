"""What a manuscript's plate has beside its fragments: their labels, and any restorations. Points are the table's."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from napari_mtem.core.manuscript.layout import Pose
from napari_mtem.core.manuscript.reconstruction import Reconstruction
from napari_mtem.core.manuscript.restoring import gaps_of
from napari_mtem.core.manuscript.table import Table, bounds_of
from napari_mtem.core.text.model import UNCHECKED_SOURCE
from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.restored_letters import outline_for
from napari_mtem.io.exports.typesetting import set_words

_STEPS = 1.2 * np.arange(1, 500)  # millimetres from a fragment, at which a label is tried
_NEAR = 4.0  # a label that is farther off stands level with its fragment, so that it is plain whose it is
_ROOM = 0.5  # ems around a label


class Outlined(NamedTuple):
    """A restored letter, or the edge of a fragment that is missing."""

    name: str
    rings: list[Array]


class PlateLabel(NamedTuple):
    words: str
    middle: Array
    size: Array  # its height and width


class Plate:
    """With no reconstruction, it has no restorations."""

    def __init__(self, table: Table, reconstruction: Reconstruction | None) -> None:
        self.table = table
        self.title = table.layout.siglum or "manuscript"
        self.outlines: dict[str, list[Outlined]] = {"Restorations": [], "Stand-ins": [], "Missing fragments": []}
        self._sources = [column.source for column in reconstruction.columns] if reconstruction else []
        if reconstruction:
            self._restore(reconstruction)
            self.title += "_restored"
        for number in table.placements.keys() & table.missing.keys():
            rings = [table.pose_of(number).to_table(np.array(ring)) for ring in table.cut_outs[number].edges]
            self.outlines["Missing fragments"].append(Outlined(table.label_of(number), rings))
        self._all_bounds = [bounds_of(np.concatenate(each.rings)) for own in self.outlines.values() for each in own]

    def _restore(self, reconstruction: Reconstruction) -> None:
        outline_of = cache(lambda character: outline_for(character, reconstruction))
        for gap in gaps_of(self.table, reconstruction):
            for character, at in gap.letters:
                rings = [Pose(at, gap.turn).to_table(ring) for ring in outline_of(character)]
                layer = "Restorations" if character in reconstruction.forms else "Stand-ins"
                self.outlines[layer].append(Outlined(character, rings))

    @property
    def legend(self) -> str:
        """Return what a reader must know of the outlines."""
        sentences = []
        if self.outlines["Restorations"]:
            sentences.append("Hollow letters are restorations, drawn from the scribe's own.")
        if self.outlines["Stand-ins"]:
            sentences.append("A letter in a box is restored in type, since no good example of it is preserved.")
        if any(source.startswith(UNCHECKED_SOURCE) for source in self._sources):
            sentences.append("Some follow a passage that a search has found, and that nobody has checked.")
        return " ".join(sentences)

    def _places_for(self, number: int, size: Array) -> Iterator[Array]:
        """Yield the middles that a label might have, the nearest to its fragment first."""
        points = self.table.pose_of(number).to_table(self.table.cut_outs[number].hull)
        lowest, rightmost = points[points.argmax(axis=0)]
        highest, leftmost = points[points.argmin(axis=0)]
        for step in _STEPS:
            down, right = np.diag(size / 2 + step)
            if step < _NEAR:
                yield from (lowest + down, highest - down)
            yield from (rightmost + right, leftmost - right)

    def labels(self, em: float) -> list[PlateLabel]:
        """Return each fragment's label in type of some size, at the nearest place where it covers nothing."""
        table = self.table
        letters = [shapely.box(*bounds.ravel()).buffer(em / 3) for bounds in self._all_bounds]
        taken = shapely.STRtree([*map(table.body_of, table.placements), *letters])
        labels: list[PlateLabel] = []
        for number, placement in table.placements.items():
            words = f"{placement.label} (missing)" if number in table.missing else placement.label
            size = em * np.array([1, set_words(words).width])
            for middle in self._places_for(number, size):
                reach = size / 2 + _ROOM * em
                is_on_a_label = any((np.abs(middle - each.middle) < reach + each.size / 2).all() for each in labels)
                if not (is_on_a_label or len(taken.query(shapely.box(*middle - reach, *middle + reach), "intersects"))):
                    break
            labels.append(PlateLabel(words, middle, size))
        return labels

    def bounds(self, labels: list[PlateLabel]) -> Array:
        points = [*map(self.table.bounds_of, self.table.placements), *self._all_bounds]
        points += [np.array([each.middle - each.size / 2, each.middle + each.size / 2]) for each in labels]
        return bounds_of(np.concatenate(points))
