"""What has been taught, as plain numbers that can go on to other pictures."""

from collections.abc import Iterable
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from napari_mtem.core.methods.teaching.band_set import BandSet
from napari_mtem.core.methods.teaching.features import feature_count
from napari_mtem.core.methods.teaching.likeness import Look, look_length, unlikeness
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.settings import Value

Matrix = tuple[tuple[float, ...], ...]
HIDDEN = 24
_MOST_CARRIED = 12


def check_matrices(widths: Iterable[tuple[Matrix, int]]) -> None:
    for matrix, width in widths:
        if any(len(row) != width for row in matrix):
            raise ValueError("its matrices do not fit each other")
        if np.abs(matrix).max(initial=0) > 1e6:
            raise ValueError("its numbers are too large")


class Adjustment(Value):
    """One hidden layer, from a pixel's features to what is added to its two log-odds."""

    bands: BandSet
    looks: tuple[Look, ...] = Field(min_length=1)  # of the pictures that taught it, the latest first
    hidden: Matrix = Field(min_length=HIDDEN, max_length=HIDDEN)  # a row's last number is its bias
    output: Matrix = Field(min_length=2, max_length=2)  # the sheet against the background, and ink against the sheet
    knows_specialists: bool = False  # or else it corrects the general network, even where a specialist would read

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = len(self.bands.wavelengths)
        check_matrices(
            ((self.hidden, feature_count(count) + 1), (self.output, HIDDEN), (self.looks, look_length(count)))
        )
        return self

    def unlikeness(self, look: Look) -> float:
        return min(unlikeness(look, own) for own in self.looks)


class Model(Value):
    """An adjustment for each kind of picture, the latest first."""

    format_version: ClassVar[int] = 3
    adjustments: tuple[Adjustment, ...] = ()
    is_afresh: bool = False  # the user has asked to forget what came before it

    @property
    def pictures(self) -> int:
        return sum(len(adjustment.looks) for adjustment in self.adjustments)

    @property
    def needs_general_network(self) -> bool:
        """Whether it gives what it was taught to give only if the general network reads the IAA's two bands."""
        older = (adjustment.bands for adjustment in self.adjustments if not adjustment.knows_specialists)
        return any(len(bands.wavelengths) > 1 and not bands.is_colour for bands in older)

    def refusal(self, bands: Bands) -> str:
        """Return why none of it suits these bands; empty if some does."""
        refusals = [adjustment.bands.refusal(bands) for adjustment in self.adjustments]
        return refusals[0] if refusals and all(refusals) else ""

    def without_lessons(self) -> Self:
        """Return only what a result depends on, which in this format is all of it."""
        return self

    def for_picture(self, bands: Bands, look: Look) -> Adjustment | None:
        """Return the latest adjustment that was taught on a picture like this one."""
        suited = (adjustment for adjustment in self.adjustments if not adjustment.bands.refusal(bands))
        return next((each for each in suited if each.unlikeness(look) < 1), None)

    def before(self, earlier: "Model | None") -> "Model":
        """Return this model with those adjustments of an earlier one that none of its own has grown from."""
        if earlier is None or self.is_afresh:
            return self
        known = {look for adjustment in self.adjustments for look in adjustment.looks}
        others = tuple(adjustment for adjustment in earlier.adjustments if adjustment.looks[0] not in known)
        kept = (self.adjustments + others)[: max(_MOST_CARRIED, len(earlier.adjustments))]
        return Model(adjustments=kept, is_afresh=earlier.is_afresh)


def own_of(carried: object, in_effect: Adjustment | None) -> Adjustment | None:
    """Return the adjustment in effect if the picture's own lessons made it, and not a carried one, perhaps weakened."""
    others = carried.adjustments if isinstance(carried, Model) else ()
    return in_effect if in_effect and all(in_effect.hidden != other.hidden for other in others) else None


def with_own(carried: object, own: Adjustment | None) -> Model | None:
    """Return a model with a picture's own adjustment before those that it was handed."""
    earlier = carried if isinstance(carried, Model) else None
    return Model(adjustments=(own,)).before(earlier) if own else earlier
