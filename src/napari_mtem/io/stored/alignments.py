"""The other pictures of an annotation, as its file stores them."""

from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field

from napari_mtem.core.matching.alignment import Alignment
from napari_mtem.core.matching.other_picture import FoundBy, OtherPicture, PatchVerdict
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.settings import Value
from napari_mtem.io.files import relative_path, resolve_path

_STEPS_A_CELL, _ZERO = 128, 2**15  # of a bend's 16-bit picture
_MOST_CELLS = 4_000_000
_Row = tuple[float, float, float]


def _invertible(rows: tuple[_Row, _Row]) -> tuple[_Row, _Row]:
    if np.abs(rows).max() > 1e9 or not 1e-12 < abs(np.linalg.det(np.array(rows)[:, :2])) < 1e12:
        raise ValueError("the matrix cannot be undone")
    return rows


def _few_enough(cells: tuple[int, int]) -> tuple[int, int]:
    if min(cells) < 1 or cells[0] * cells[1] > _MOST_CELLS:
        raise ValueError(f"a bend has from 1 to {_MOST_CELLS} cells")
    return cells


_Coordinate = Annotated[int, Field(gt=-(2**24), lt=2**24)]
_Matrix = Annotated[tuple[_Row, _Row], AfterValidator(_invertible)]


class StoredPicture(Value):
    """An `OtherPicture` without its bend, which is a member of its own."""

    name: str
    path: str | None = Field(pattern="^[^\x00]*$")
    fingerprint: str
    matrix: _Matrix
    to_cells: _Matrix
    cells: Annotated[tuple[int, int], AfterValidator(_few_enough)]
    found_by: FoundBy
    is_sure: bool
    verdicts: tuple[tuple[_Coordinate, _Coordinate, bool], ...] = Field((), max_length=10_000)

    @classmethod
    def of(cls, other: OtherPicture, folder: Path) -> "StoredPicture":
        alignment = other.alignment
        fields = {name: getattr(other, name) for name in ("name", "fingerprint", "found_by", "is_sure", "verdicts")}
        fields |= {"matrix": alignment.matrix[:2].tolist(), "to_cells": alignment.to_cells[:2].tolist()}
        path = other.path and relative_path(other.path, folder)
        return cls.model_validate({**fields, "path": path, "cells": alignment.bend.shape[:2]})

    @property
    def image_shape(self) -> tuple[int, int]:
        """Return the rows and columns of what `bend_as_image` gives."""
        return 2 * self.cells[0], self.cells[1]

    def with_bend(self, image: Array, folder: Path) -> OtherPicture:
        bend = (np.dstack(np.vsplit(image, 2)).astype(np.float32) - _ZERO) / _STEPS_A_CELL
        alignment = Alignment(np.array([*self.matrix, (0, 0, 1)]), np.array([*self.to_cells, (0, 0, 1)]), bend)
        path = resolve_path(self.path, folder) if self.path else None
        verdicts = tuple(PatchVerdict(*each) for each in self.verdicts)
        return OtherPicture(self.name, path, self.fingerprint, alignment, self.found_by, self.is_sure, verdicts)


def bend_as_image(alignment: Alignment) -> Array:
    """Return a bend's moves in x above its moves in y, in 16 bits."""
    moves = np.vstack([alignment.bend[..., 0], alignment.bend[..., 1]])
    return np.rint(moves * _STEPS_A_CELL + _ZERO).clip(0, 2**16 - 1).astype(np.uint16)
