"""All of a picture's bands, each read only when it is asked for."""

from collections.abc import Callable
from dataclasses import dataclass

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.bands import Bands


@dataclass(frozen=True, eq=False)
class Cube:
    read: Callable[[int], Array]
    wavelengths: tuple[float | None, ...]  # one for each band
    is_colour: bool = False  # the bands are a picture's blue, green and red

    @classmethod
    def of(cls, bands: Bands) -> "Cube":
        return cls(bands.present.__getitem__, (None,) * len(bands.present))
