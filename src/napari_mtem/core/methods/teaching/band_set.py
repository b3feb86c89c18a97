"""The bands that something was taught on."""

from pydantic import Field

from napari_mtem.core.methods.teaching.planes import MOST_PLANES
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.settings import Value

_SAME_WAVELENGTH = 0.02  # as a share of it


def _described(wavelengths: tuple[float | None, ...], is_colour: bool) -> str:
    if is_colour:
        return "a colour picture"
    known = [f"{wavelength:g}" for wavelength in wavelengths if wavelength]
    listed = ", ".join(known) if len(known) <= MOST_PLANES else f"{known[0]} to {known[-1]}"
    return f"{len(wavelengths)} band{'s' * (len(wavelengths) > 1)}" + (f" ({listed} nm)" if known else "")


class BandSet(Value):
    wavelengths: tuple[float | None, ...] = Field(min_length=1)
    is_colour: bool

    def refusal(self, bands: Bands) -> str:
        """Return why it does not suit these bands; empty if it does."""
        is_alike = (len(bands.wavelengths), bands.is_colour) == (len(self.wavelengths), self.is_colour) and all(
            abs(ours - theirs) <= _SAME_WAVELENGTH * ours
            for ours, theirs in zip(self.wavelengths, bands.wavelengths, strict=True)
            if ours and theirs
        )
        if is_alike:
            return ""
        return (
            f"The model was taught on {_described(self.wavelengths, self.is_colour)}, and this fragment has "
            f"{_described(bands.wavelengths, bands.is_colour)}. Use the same bands, or teach a model on these."
        )
