"""What has been learned, as plain numbers."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from napari_mtem.core.values.cube import Cube
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value

Matrix = tuple[tuple[float, ...], ...]
MOST_PLANES = 12  # more bands are averaged down to this many
FEATURES_A_CHANNEL, FEATURES_OF_MAIN = 3, 10
_IAA_STROKE = 24  # pixels
_SAME_WAVELENGTH = 0.02  # as a share of it


def planes_of(bands: int) -> int:
    return min(bands, MOST_PLANES)


def _described(wavelengths: tuple[float | None, ...], is_colour: bool) -> str:
    if is_colour:
        return "a colour picture"
    known = [f"{wavelength:g}" for wavelength in wavelengths if wavelength]
    listed = ", ".join(known) if len(known) <= MOST_PLANES else f"{known[0]} to {known[-1]}"
    return f"{len(wavelengths)} band{'s' * (len(wavelengths) > 1)}" + (f" ({listed} nm)" if known else "")


class Form(Value):
    """How pictures are turned into features. The first picture fixes it, so that later ones are comparable."""

    wavelengths: tuple[float | None, ...] = Field(min_length=1)
    is_colour: bool
    stroke_width: float = Field(ge=1, le=200)
    channels: Matrix = Field(min_length=1, max_length=MOST_PLANES)  # mixtures of the planes; the first shows ink best

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {len(row) for row in self.channels} != {planes_of(len(self.wavelengths))}:
            raise ValueError("its channels do not match its bands")
        return self

    @property
    def unit(self) -> float:
        """How large its writing is beside that of the IAA's frames."""
        return self.stroke_width / _IAA_STROKE

    @property
    def features(self) -> int:
        return FEATURES_A_CHANNEL * len(self.channels) + FEATURES_OF_MAIN

    def refusal(self, cube: Cube) -> str:
        """Why it does not suit these bands; empty if it does."""
        is_alike = (len(cube.wavelengths), cube.is_colour) == (len(self.wavelengths), self.is_colour) and all(
            abs(ours - theirs) <= _SAME_WAVELENGTH * ours
            for ours, theirs in zip(self.wavelengths, cube.wavelengths, strict=True)
            if ours and theirs
        )
        if is_alike:
            return ""
        return (
            f"The model was taught on {_described(self.wavelengths, self.is_colour)}, and this fragment has "
            f"{_described(cube.wavelengths, cube.is_colour)}. Use the same bands, or teach a model on these."
        )

    def check(self, cube: Cube) -> None:
        if refusal := self.refusal(cube):
            raise MtemError(refusal)


class Remembered(Value):
    """A sample of one picture's lessons, so that teaching can go on with the next."""

    picture: str  # its checksum
    rows: Matrix  # the features; then whether it is the sheet, and whether it is ink, each 0, 1 or -1 for not said


class Model(Value):
    """One hidden layer. In both matrices a row's last number is its bias."""

    form: Form
    hidden: Matrix = Field(min_length=1, max_length=1024)
    output: Matrix = Field(min_length=2, max_length=2)  # the sheet against the background, and ink against the sheet
    lessons: tuple[Remembered, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        rows = [row for remembered in self.lessons for row in remembered.rows]
        widths = (
            (self.hidden, self.form.features + 1),
            (self.output, len(self.hidden) + 1),
            (rows, self.form.features + 2),
        )
        if any(len(row) != width for matrix, width in widths for row in matrix):
            raise ValueError("its matrices do not fit each other")
        if max(np.abs(matrix).max(initial=0) for matrix, _ in widths) > 1e6:
            raise ValueError("its numbers are too large")
        return self

    @property
    def key(self) -> tuple[Form, Matrix, Matrix]:
        """What a result depends on."""
        return self.form, self.hidden, self.output
