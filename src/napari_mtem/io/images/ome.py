"""What the OME-XML in a TIFF file says of its images and their channels."""

import math
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

from napari_mtem.io.names import composed, folded, wavelength_in

_PREFIXES = {"f": -15, "p": -12, "n": -9, "µ": -6, "μ": -6, "u": -6, "m": -3, "c": -2, "d": -1, "": 0, "k": 3}
_NANOMETRES = {f"{prefix}m": 10.0 ** (power + 9) for prefix, power in _PREFIXES.items()}
_NANOMETRES |= {"\u00c5": 0.1, "\u212b": 0.1, "in": 2.54e7, "thou": 2.54e4}


class OmeImage(NamedTuple):
    name: str
    shape: tuple[int, int]
    sizes: tuple[int, ...]  # of those of Z, C and T that are over 1
    wavelengths: list[float | None]  # of the channels that are in this file
    fellows: tuple[str, ...]  # the files that hold its planes, if there are several


def _wavelength(channel: dict[str, str]) -> float | None:
    for key in ("EmissionWavelength", "ExcitationWavelength"):
        if key in channel and (unit := _NANOMETRES.get(channel.get(f"{key}Unit", "nm"))):
            return round(float(channel[key]) * unit, 6)
    return wavelength_in(channel.get("Name", ""))


def _image(image: ElementTree.Element, own_id: str | None, path: Path) -> OmeImage | None:
    pixels = image.find("{*}Pixels")
    if pixels is None:
        return None
    channels = pixels.findall("{*}Channel")
    wavelengths = [_wavelength(channel.attrib) for channel in channels]
    samples = int(channels[0].get("SamplesPerPixel", 1)) if channels else 1
    sizes = [int(pixels.get(f"Size{axis}", 1)) // (samples if axis == "C" else 1) for axis in "ZCT"]
    files, own = {}, []
    for data in pixels.findall("{*}TiffData"):
        if (link := data.find("{*}UUID")) is not None:
            name = composed(PurePosixPath(link.get("FileName", "").replace("\\", "/")).name)
            files[name or link.text or ""] = int(data.get("FirstC", 0))
            own += [int(data.get("FirstC", 0))] * (link.text == own_id or folded(name) == folded(path.name))
    if files and not own and own_id:
        return None  # it lies wholly in other files
    is_set = len(files) > 1
    return OmeImage(
        image.get("Name", ""),
        (int(pixels.get("SizeY", 0)), int(pixels.get("SizeX", 0))),
        tuple(size for size in sizes if size > 1),
        [wavelengths[n] for n in own if n < len(wavelengths)] if is_set else wavelengths,
        tuple(sorted(files, key=files.__getitem__)) if is_set else (),
    )


def ome_images(xml: str, path: Path) -> list[OmeImage]:
    """Return the images that OME's XML describes; nothing if it cannot be read, since the pixels are sound
    without it.
    """
    try:
        root = ElementTree.fromstring(xml)
        images = [_image(image, root.get("UUID"), path) for image in root.findall("{*}Image")]
    except (ElementTree.ParseError, ValueError, ZeroDivisionError):
        return []
    return [image for image in images if image]


def plane_count(image: OmeImage) -> int:
    return math.prod(image.sizes)
