"""All that a table needs of one fragment, so that its picture need not be opened."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from pydantic import PositiveFloat

from napari_mtem.core.manuscript.columns import columns_of
from napari_mtem.core.manuscript.forms import Form, Point, Ring
from napari_mtem.core.manuscript.hand import Hand
from napari_mtem.core.manuscript.writing import Writing
from napari_mtem.core.text.running import GAP
from napari_mtem.core.values.arrays import Array

PIXELS_A_MILLIMETRE = 16.0  # of its photograph, unless it is very large
_TOUCHING = 0.15  # millimetres by which two edges may overlap
_SQUARE = ((-5.0, -5.0), (-5.0, 5.0), (5.0, 5.0), (5.0, -5.0))


class Level(NamedTuple):
    """The middle of a line of writing."""

    down: float
    left: float
    right: float


class Join(NamedTuple):
    """Another picture that the user has laid beside this one, under Other photographs."""

    digest: str
    matrix: tuple[tuple[float, float, float], tuple[float, float, float]]  # from this one's (x, y, 1) to the other's


@dataclass(frozen=True, eq=False)
class CutOut:
    """A fragment, upright. Its points are counted from the pixel by which it is placed.

    With no arguments it is a blank square, which keeps the place of one that is not known.
    """

    made_from: Any = None  # the checksum of the saved work that it shows, or else a key to unsaved work
    digest: str = ""  # of the picture
    mm_a_pixel: PositiveFloat = 1
    upright: float = 0  # degrees clockwise by which the picture is turned
    edges: tuple[Ring, ...] = (_SQUARE,)
    holes: tuple[Ring, ...] = ()
    writing: Writing = field(default_factory=Writing)
    levels: tuple[Level, ...] = ()
    margins: dict[int, float] = field(default_factory=dict)  # where its lines end at one: -1 is left, and 1 right
    has_top_margin: bool = False
    has_bottom_margin: bool = False
    forms: dict[str, Form] = field(default_factory=dict)
    joins: tuple[Join, ...] = ()
    photograph: bytes = field(default=b"", repr=False)  # a JPEG
    corner: Point = (0, 0)  # of the photograph
    pixels_a_millimetre: PositiveFloat = PIXELS_A_MILLIMETRE

    @cached_property
    def hull(self) -> Array:
        """Return the corners of the least convex shape that holds it."""
        points = np.concatenate([np.zeros((1, 2)), *(ring for ring in self.edges if ring)])
        return shapely.get_coordinates(shapely.convex_hull(shapely.multipoints(points)))

    @cached_property
    def reach(self) -> Array:
        """Return the corners of its hull, and about where its restored lines begin and end."""
        hand = Hand.of([self.writing])
        points = [self.hull]
        for column in columns_of(0, self.writing, hand, lambda *_: None) if hand else ():
            for run in column.runs:
                line = column.line_around(run)
                before = column.hand.length_of(column.characters[line.start : run.start].rpartition(GAP)[2])
                after = column.hand.length_of(column.characters[run.stop : line.stop].partition(GAP)[0])
                points.append(column.on_cut_out(np.add([run.begins_at, run.ends_at], [(0, -before), (0, after)])))
        return np.concatenate(points)

    @cached_property
    def middle(self) -> Array:
        return (self.hull.min(axis=0) + self.hull.max(axis=0)) / 2

    @cached_property
    def body(self) -> shapely.Geometry:
        """Return the room that no other fragment can have."""
        parts = [
            shapely.Polygon(ring).simplify(_TOUCHING / 2).buffer(-_TOUCHING) for ring in self.edges if len(ring) > 3
        ]
        return shapely.union_all(parts)
