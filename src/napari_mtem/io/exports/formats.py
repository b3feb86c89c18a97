"""The final masks in the forms that other programs take."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_mtem.core.pictures.display import normalize
from napari_mtem.core.values.arrays import Array, Mask, bounding_box, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.exports.outlines import as_geojson, as_wkt
from napari_mtem.io.exports.writing import write_all
from napari_mtem.io.images.pictures import encode_png, encode_tiff, read_header, read_picture
from napari_mtem.io.names import file_stem

_PAPER_COLOURS = np.array([(0, 0, 255), (0, 255, 0), (255, 0, 0)], np.uint8)


class Exported(NamedTuple):
    name: str
    ink: Mask
    parchment: Mask
    verified: Mask
    fragment: Fragment | None

    def with_bands(self) -> Fragment:
        if self.fragment is None:
            raise MtemError(f"{self.name}: this export needs the bands, which are missing. Say where they are.")
        return self.fragment


class Format(NamedTuple):
    title: str
    files: dict[str, Callable[[Exported], bytes | None]]  # by path within the folder; {} is the fragment's name
    needs_bands: bool = False


def _appearance(fragment: Fragment) -> Array:
    """The colour composite if it matches the bands, or else the infrared band."""
    if fragment.colour and read_header(fragment.colour)[:2] == (fragment.used.shape, np.dtype(np.uint8)):
        picture = read_picture(fragment.colour)
        if picture.ndim == 3 and picture.shape[2] >= 3:
            return picture[..., :3]
    return np.dstack([normalize(fragment.last)] * 3)


def _cut_out(work: Exported) -> bytes:
    box = bounding_box(work.parchment) or whole(work.parchment.shape)
    opacity = work.parchment[box] * np.uint8(255)
    return encode_png(np.dstack([_appearance(work.with_bands())[box], opacity]))


def _encoded_first(work: Exported, encode: Callable[[Array], bytes]) -> bytes | None:
    first = work.with_bands().first
    return None if first is None else encode(first)


def _encoded_band(work: Exported, place: str) -> bytes | None:
    """Two bands as TIFFs, a lone one as a picture, and a colour picture as itself."""
    fragment = work.with_bands()
    if fragment.is_colour:
        return _as_picture(_colours(fragment)) if place == "colour" else None
    if fragment.first is None:
        return _as_picture(fragment.last) if place == "alone" else None
    return encode_tiff(fragment.first if place == "first" else fragment.last) if place in ("first", "last") else None


def _colours(fragment: Fragment) -> Array:
    return np.dstack([fragment.read(index) for index in (2, 1, 0)])


def _as_picture(values: Array) -> bytes:
    return encode_png(values if values.dtype in (np.uint8, np.uint16) else normalize(values))


FORMATS = {
    "masks": Format(
        "Masks in QSD's layout",
        {
            "ink_masks/{}.png": lambda work: encode_png(work.ink),
            "parchment_masks/{}.png": lambda work: encode_png(work.parchment),
            "background_masks/{}.png": lambda work: encode_png(~work.parchment),
        },
    ),
    "verified": Format("Which pixels are verified", {"verified_masks/{}.png": lambda work: encode_png(work.verified)}),
    "bands": Format(
        "The bands in use, under QSD's names",
        {
            "multispectral_images/{}_001.tif": partial(_encoded_band, place="first"),
            "multispectral_images/{}_012.tif": partial(_encoded_band, place="last"),
            "infrared/{}.png": partial(_encoded_band, place="alone"),
            "colour/{}.png": partial(_encoded_band, place="colour"),
        },
        needs_bands=True,
    ),
    "picture": Format(
        "The paper's red, green and blue picture",
        {"{}_picture.png": lambda work: encode_png(_PAPER_COLOURS[label_image(work.ink, work.parchment)])},
    ),
    "labels": Format("Label TIFF", {"{}_labels.tif": lambda work: encode_tiff(label_image(work.ink, work.parchment))}),
    "ink": Format("Black ink on white, for kraken or eScriptorium", {"{}_ink.png": lambda work: encode_png(~work.ink)}),
    "cutout": Format("The fragment cut out, with transparency", {"{}_cutout.png": _cut_out}, needs_bands=True),
    "wkt": Format(
        "Outlines as WKT",
        {
            "{}_ink.wkt": lambda work: as_wkt(work.ink),
            "{}_parchment.wkt": lambda work: as_wkt(work.parchment),
        },
    ),
    "geojson": Format(
        "Outlines as GeoJSON",
        {"{}.geojson": lambda work: as_geojson(work.name, {"parchment": work.parchment, "ink": work.ink})},
    ),
    "normalized": Format(
        "The bands in use, with the paper's display normalization",
        {
            "{}_first_normalized.png": lambda work: _encoded_first(work, lambda band: encode_png(normalize(band))),
            "{}_last_normalized.png": lambda work: encode_png(normalize(work.with_bands().last)),
        },
        needs_bands=True,
    ),
}


def check_formats(formats: Iterable[str]) -> None:
    for name in formats:
        if name not in FORMATS:
            raise MtemError(f"'{name}' is not an export format. Choose from {', '.join(FORMATS)}.")


def encoded(work: Exported, folder: Path, formats: Iterable[str]) -> dict[Path, bytes]:
    contents = {}
    for name in formats:
        check_formats([name])
        for pattern, encode in FORMATS[name].files.items():
            if (content := encode(work)) is not None:
                contents[folder / pattern.format(file_stem(work.name))] = content
    return contents


def export(work: Exported, folder: Path, formats: Iterable[str], overwrite: bool = False) -> list[Path]:
    return write_all(encoded(work, folder, formats), overwrite)
