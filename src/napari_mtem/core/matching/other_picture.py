"""The other pictures that a fragment's work has been matched with."""

from pathlib import Path
from typing import Literal, NamedTuple

from napari_mtem.core.matching.alignment import Alignment

FoundBy = Literal["writing", "outline", "points", "hand"]


class PatchVerdict(NamedTuple):
    """Whether the user counts the patch of lost or gained parchment or ink at a point of this picture."""

    x: int
    y: int
    is_counted: bool


class OtherPicture(NamedTuple):
    """Another picture, and how it lies on this one."""

    name: str
    path: Path | None  # of one of its files; None if it was made of arrays
    fingerprint: str  # of that file, so that a moved copy is recognised and a namesake is not
    alignment: Alignment
    found_by: FoundBy
    is_sure: bool = True
    verdicts: tuple[PatchVerdict, ...] = ()  # the latest last


class OtherPictures(tuple[OtherPicture, ...]):
    """The pictures that lie on this one, each of them once."""

    def find(self, fingerprint: str | None) -> OtherPicture | None:
        return next((each for each in self if each.fingerprint == fingerprint), None)

    def holding(self, other: OtherPicture) -> "OtherPictures":
        """Return these with one more, or with a new alignment for one of them."""
        return OtherPictures({each.fingerprint: each for each in (*self, other)}.values())

    def without(self, other: OtherPicture) -> "OtherPictures":
        return OtherPictures(each for each in self if each.fingerprint != other.fingerprint)
