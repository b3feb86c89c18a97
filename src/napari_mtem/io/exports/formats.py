"""The final masks in the forms that other programs take."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.values.arrays import Array, bounding_box, whole
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.core.values.threads import in_threads
from napari_mtem.io.exports.alto import alto_files
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.chart import chart_files
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.facsimile import facsimile_files
from napari_mtem.io.exports.layered import as_open_raster
from napari_mtem.io.exports.letters import letter_files
from napari_mtem.io.exports.measurements import as_measurements
from napari_mtem.io.exports.outlines import as_geojson, as_wkt
from napari_mtem.io.exports.pieces import piece_files
from napari_mtem.io.exports.text import as_plain_text, as_word_document
from napari_mtem.io.images.encoding import encode_png, encode_tiff
from napari_mtem.io.names import file_stem

_PAPER_COLOURS = np.array([(0, 0, 255), (0, 255, 0), (255, 0, 0)], np.uint8)


# A picture's pixels are encoded by the file's ending, and get its resolution.
_Content = Callable[[Exported], bytes | Array | None]


class Format(NamedTuple):
    title: str
    files: Callable[[Exported, Path, Control], dict[Path, bytes]]
    needs_bands: bool = False
    is_of_pieces: bool = False
    uses_text: bool = False
    needs_scale: bool = False


def _named(contents: dict[str, _Content]) -> Callable[[Exported, Path, Control], dict[Path, bytes]]:
    """Return what makes some files, given by their paths within the folder. There, {} is the fragment's name."""

    def files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
        """Make the contents one after another, and encode the pictures side by side."""
        made = {}
        for pattern, make in contents.items():
            control.check()
            if (content := make(work)) is not None:
                made[folder / pattern.format(file_stem(work.name))] = content

        def encode(path: Path) -> bytes:
            control.check()
            if isinstance(content := made[path], bytes):
                return content
            return (encode_tiff if path.suffix == ".tif" else encode_png)(content, work.ppi)

        return dict(zip(made, in_threads(encode, made), strict=True))

    return files


def _paper_picture(work: Exported) -> Array:
    labels = label_image(work.ink, work.parchment)
    return cv2.merge([cv2.LUT(labels, np.resize(channel, 256)) for channel in _PAPER_COLOURS.T])


def _cut_out(work: Exported) -> bytes:
    box = bounding_box(work.parchment) or whole(work.parchment.shape)
    appearance = appearance_of(work.with_bands(), prefers_composite=True).visible()
    return encode_png(appearance.with_alpha(work.parchment[box], box), work.ppi, profile=appearance.profile)


def _band(work: Exported, place: str) -> bytes | Array | None:
    """Return what goes in one place: two bands as TIFFs, and a lone grey or colour picture as itself."""
    fragment = work.with_bands()
    if fragment.first is not None and not fragment.is_colour:
        return {"first": fragment.first, "last": fragment.last}.get(place)
    if place != ("colour" if fragment.is_colour else "alone"):
        return None
    appearance = appearance_of(fragment)
    is_data = not fragment.is_colour and fragment.last.dtype == np.uint16  # a data set wants the values as measured
    return encode_png(fragment.last if is_data else appearance.pixels, work.ppi, profile=appearance.profile)


def _first_normalized(work: Exported) -> Array | None:
    first = work.with_bands().first
    return None if first is None else normalize(first)


def _layers(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    return {folder / f"{file_stem(work.name)}.ora": as_open_raster(work, control)}


def _figures(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    from napari_mtem.io.exports.figure import figure_files  # matplotlib is slow to import

    return figure_files(work, folder, control)


def _aligned(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    others = work.others()
    files = {}
    for number, other in enumerate(others, 1):
        control.check()
        is_namesake = [each.name for each in others].count(other.name) > 1
        own_name = f"{other.name}_{number}" if is_namesake else other.name
        name = file_stem(f"{own_name}_on_{work.name}")
        shown = other.appearance.visible()
        files[folder / "aligned" / f"{name}.png"] = encode_png(shown.pixels, work.ppi, True, shown.profile)
    return files


_for_print = partial(Format, is_of_pieces=True, uses_text=True, needs_scale=True)

FORMATS = {
    "masks": Format(
        "Masks in QSD's layout",
        _named(
            {
                "ink_masks/{}.png": lambda work: work.ink,
                "parchment_masks/{}.png": lambda work: work.parchment,
                "background_masks/{}.png": lambda work: ~work.parchment,
            }
        ),
    ),
    "pieces": Format(
        "Each piece cut out at true size, with a table",
        piece_files,
        needs_bands=True,
        is_of_pieces=True,
    ),
    "layers": Format("The pieces as layers, for Krita or GIMP 3", _layers, needs_bands=True, is_of_pieces=True),
    "verified": Format("Which pixels are verified", _named({"verified_masks/{}.png": lambda work: work.verified})),
    "unsure": Format("Which pixels are marked unsure", _named({"unsure_masks/{}.png": lambda work: work.unsure})),
    "bands": Format(
        "The bands in use, under QSD's names",
        _named(
            {
                "multispectral_images/{}_001.tif": partial(_band, place="first"),
                "multispectral_images/{}_012.tif": partial(_band, place="last"),
                "infrared/{}.png": partial(_band, place="alone"),
                "colour/{}.png": partial(_band, place="colour"),
            }
        ),
        needs_bands=True,
    ),
    "picture": Format(
        "The paper's red, green and blue picture",
        _named({"{}_picture.png": _paper_picture}),
    ),
    "labels": Format("Label TIFF", _named({"{}_labels.tif": lambda work: label_image(work.ink, work.parchment)})),
    "ink": Format("Black ink on white, for kraken or eScriptorium", _named({"{}_ink.png": lambda work: ~work.ink})),
    "cutout": Format("The fragment cut out, with transparency", _named({"{}_cutout.png": _cut_out}), needs_bands=True),
    "wkt": Format(
        "Outlines as WKT",
        _named({"{}_ink.wkt": lambda work: as_wkt(work.ink), "{}_parchment.wkt": lambda work: as_wkt(work.parchment)}),
    ),
    "geojson": Format("Outlines as GeoJSON", _named({"{}.geojson": as_geojson})),
    "normalized": Format(
        "The bands in use, with the paper's display normalization",
        _named(
            {
                "{}_first_normalized.png": _first_normalized,
                "{}_last_normalized.png": lambda work: normalize(work.with_bands().last),
            }
        ),
        needs_bands=True,
    ),
    "figure": _for_print("The photograph, with a scale bar", _figures, needs_bands=True),
    "facsimile": _for_print("A drawing at true size, as SVG and PDF", facsimile_files),
    "measurements": _for_print("A table of measurements", _named({"{}_measurements.csv": as_measurements})),
    "aligned": Format("Each matched picture, laid in this one's frame", _aligned),
    "chart": Format("A script chart, as a web page and a PDF", chart_files, uses_text=True),
    "letters": Format(
        "Each letter cut out, with a table", letter_files, needs_bands=True, uses_text=True, needs_scale=True
    ),
    "alto": Format("Lines, words and letters as ALTO", alto_files, uses_text=True),
    "text": Format(
        "The transcription, as plain text and for Word",
        _named({"{}_text.txt": as_plain_text, "{}_text.docx": as_word_document}),
        uses_text=True,
    ),
}
# By what the user wants to do.
PURPOSES = {
    "Ground truth": ("masks", "verified", "unsure", "bands", "labels", "picture", "wkt", "geojson", "normalized"),
    "Cut-outs": ("pieces", "layers", "cutout"),
    "Figures": ("figure", "facsimile", "measurements", "aligned"),
    "Text": ("chart", "letters", "alto", "text", "ink"),
}


def scale_note(work: Exported, formats: Iterable[str]) -> str | None:
    """Return a sentence for the user if some of the formats are made without the scale that they should have."""
    if work.scale or not any(FORMATS[name].needs_scale for name in formats):
        return None
    return (
        f"{work.name}: its scale is not known, so nothing is given in millimetres or at true size. Set it on the "
        "Tune tab, with --ppi, or with tune(ppi=...)."
    )
