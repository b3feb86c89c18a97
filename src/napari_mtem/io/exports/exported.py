"""What an export is made from."""

import math
from collections.abc import Callable, Collection
from typing import Literal, NamedTuple

from napari_mtem.core.letters.courses import lines_on, turn_of
from napari_mtem.core.letters.lettering import Glyph, Lettering
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import Box, Mask, bounding_box, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.figure_options import FigureOptions
from napari_mtem.core.values.scale import Scale
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.exports.appearance import Appearance

ChosenPieces = Collection[int] | Literal["verified"] | None  # None is all


class Subject(NamedTuple):
    """What one drawing or figure shows."""

    name: str
    box: Box
    sheet: Mask  # covers the box


class Aligned(NamedTuple):
    """Another picture of the fragment, in this one's frame."""

    name: str
    appearance: Appearance
    sheet: Mask  # the pieces of it that lie on the fragment, or all of them in a join
    is_mirrored: bool


class Exported(NamedTuple):
    name: str
    ink: Mask
    parchment: Mask
    verified: Mask
    unsure: Mask
    fragment: Fragment | None
    scale: Scale | None
    pieces: Callable[[], list[Piece]]
    letters: Callable[[], Lettering]
    chosen: ChosenPieces = None
    turn: float | None = None  # the user's, in degrees clockwise
    dotted: bool = False  # a chart shows the letters that the editor has dotted too
    figure: FigureOptions = FigureOptions()
    others: Callable[[], list[Aligned]] = list

    @property
    def ppi(self) -> float | None:
        return self.scale.ppi if self.scale else None

    def with_bands(self) -> Fragment:
        if self.fragment is None:
            raise MtemError(f"{self.name}: this export needs the bands, which are missing. Say where they are.")
        return self.fragment

    def is_verified(self, piece: Piece) -> bool:
        return bool(self.verified[piece.box][piece.mask].all())

    def chosen_pieces(self) -> list[Piece]:
        pieces = self.pieces()
        if self.chosen is None:
            return pieces
        if self.chosen == "verified":
            if not (verified := list(filter(self.is_verified, pieces))):
                raise MtemError(f"{self.name}: none of its pieces is verified. Review one, or export all.")
            return verified
        if unknown := [each for each in self.chosen if each not in {piece.number for piece in pieces}]:
            raise MtemError(
                f"{self.name}: it has no piece {unknown[0]!r}. Export all {len(pieces)} to see their numbers."
            )
        return [piece for piece in pieces if piece.number in self.chosen]

    def writing_on(self, subject: Subject) -> list[list[Glyph]]:
        """Return the lines of writing on a subject, whether the text has them or not."""
        return lines_on(self.letters(), subject.box, subject.sheet)

    def turn_of(self, subject: Subject) -> float:
        """Return how far a subject's writing lies clockwise from upright, in radians.

        The user's turn is of the whole picture, so it counts for one of several pieces only if that has no writing.
        """
        found = turn_of(self.writing_on(subject))
        is_one_of_several = self.chosen is not None and len(self.pieces()) > 1
        if self.turn is None or (is_one_of_several and found is not None):
            return found or 0
        return -math.radians(self.turn)

    def subjects(self) -> list[Subject]:
        """Return each chosen piece; or with no choice, all of them together as they lie."""
        if self.chosen is not None:
            return [Subject(f"{self.name}_{piece.number:03}", piece.box, piece.mask) for piece in self.chosen_pieces()]
        box = bounding_box(self.parchment) or whole(self.parchment.shape)
        return [Subject(self.name, box, self.parchment[box])]
