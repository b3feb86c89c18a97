"""What the user has decided about a manuscript: its siglum, and each fragment's label and place."""

import math
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from napari_mtem.core.letters.frame import levelling
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.figure_options import LONGEST_WORDS
from napari_mtem.core.values.settings import Value

LONGEST_NAME = 100  # characters of a siglum or a label
MOST_FRAGMENTS = 2000
FARTHEST = 1e6  # millimetres from the table's origin
_Name = Annotated[str, Field(max_length=LONGEST_NAME)]
_Words = Annotated[str, Field(max_length=LONGEST_WORDS)]
_Coordinate = Annotated[float, Field(ge=-FARTHEST, le=FARTHEST)]


class Pose(NamedTuple):
    """The way from some points to the table: a turn around their origin, and then a move."""

    at: Array
    turn: float  # in degrees clockwise

    @property
    def matrix(self) -> Array:
        return levelling(-math.radians(self.turn))

    def to_table(self, points: Array) -> Array:
        return points @ self.matrix.T + self.at

    def from_table(self, points: Array) -> Array:
        return (points - self.at) @ self.matrix


class Rewording(NamedTuple):
    """A restoration that was typed on the table. It stands in for a lost stretch of the fragment's own text."""

    place: int  # how many signs with ink come before that stretch
    old: str
    new: str


class Placement(Value):
    """One fragment of a manuscript."""

    number: PositiveInt  # it tells the fragment from all others that have lain on this table
    label: _Name
    work: str = Field(default="", pattern="^[^\x00]*$")  # the path of its saved work, if it has any yet
    picture: str  # the checksum of that work's last band
    is_piece: bool  # it is only the piece that lies at `pixel`
    pixel: tuple[NonNegativeInt, NonNegativeInt]  # a (row, column) deep in its parchment
    at: tuple[_Coordinate, _Coordinate] = (0, 0)  # where that pixel lies on the table
    turn: float = 0  # degrees clockwise by which the picture is turned
    is_placed_by_user: bool = False
    rewordings: tuple[Rewording, ...] = ()

    def lying(self, at: Array, turn: float) -> "Placement":
        """Return it at another place, with the picture turned by so many degrees."""
        return self.replace(at=tuple(np.round(at, 4).tolist()), turn=round(turn % 360, 4))


class Layout(Value):
    """It is the undo step, and it is what a manuscript's file stores."""

    siglum: _Name = ""
    placements: tuple[Placement, ...] = Field(default=(), max_length=MOST_FRAGMENTS)
    caption: _Words = ""
    credit: _Words = ""

    @model_validator(mode="after")
    def _check_numbers(self) -> Self:
        if len({placement.number for placement in self.placements}) < len(self.placements):
            raise ValueError("two fragments have the same number")
        return self

    def with_changed(self, *changed: Placement) -> "Layout":
        by_number = {placement.number: placement for placement in changed}
        return self.replace(placements=tuple(by_number.get(each.number, each) for each in self.placements))

    def without(self, *numbers: int) -> "Layout":
        return self.replace(placements=tuple(each for each in self.placements if each.number not in numbers))
