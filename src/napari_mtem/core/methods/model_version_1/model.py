"""A model of format version 1, as plain numbers."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from napari_mtem.core.methods.teaching.band_set import BandSet
from napari_mtem.core.methods.teaching.model import Matrix, check_matrices
from napari_mtem.core.methods.teaching.planes import MOST_PLANES, planes_of
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.settings import Value

_FEATURES_A_CHANNEL, _FEATURES_OF_MAIN = 3, 10
_IAA_STROKE = 24  # pixels


class Form(BandSet):
    """How pictures are turned into features."""

    stroke_width: float = Field(ge=1, le=200)
    channels: Matrix = Field(min_length=1, max_length=MOST_PLANES)  # mixtures of the planes; the first shows ink best

    @model_validator(mode="after")
    def _check(self) -> Self:
        if {len(row) for row in self.channels} != {planes_of(len(self.wavelengths))}:
            raise ValueError("its channels do not match its bands")
        return self

    @property
    def relative_scale(self) -> float:
        """Return how large its writing is beside that of the IAA's frames."""
        return self.stroke_width / _IAA_STROKE


class Remembered(Value):
    """A sample of one picture's lessons. Nothing reads it, but it is the user's, and is saved again."""

    picture: str
    rows: Matrix


class OldModel(Value):
    """One hidden layer. In both matrices a row's last number is its bias."""

    format_version: ClassVar[int] = 1
    form: Form
    hidden: Matrix = Field(min_length=1, max_length=1024)
    output: Matrix = Field(min_length=2, max_length=2)  # the sheet against the background, and ink against the sheet
    lessons: tuple[Remembered, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        features = _FEATURES_A_CHANNEL * len(self.form.channels) + _FEATURES_OF_MAIN
        check_matrices(((self.hidden, features + 1), (self.output, len(self.hidden) + 1)))
        return self

    def refusal(self, bands: Bands) -> str:
        return self.form.refusal(bands)

    def without_lessons(self) -> Self:
        """Return only what a result depends on."""
        return self.model_copy(update={"lessons": ()})
