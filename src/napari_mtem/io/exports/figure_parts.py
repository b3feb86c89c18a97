"""What the figure of a fragment and the plate of a manuscript both have."""

import math
from pathlib import Path

from napari_mtem.core.text.model import is_right_to_left
from napari_mtem.core.values.figure_options import FigureOptions
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.drawing import bar_length
from napari_mtem.io.exports.page import Page, as_pdf, wrapped
from napari_mtem.io.exports.typesetting import set_words
from napari_mtem.io.images.encoding import encode_figure
from napari_mtem.io.names import file_stem

# In millimetres on the page.
LEAST_WIDTH = 22.0  # for the scale bar
LEAST_WIDTH_WITH_WORDS = 50.0
COLUMN = 85.0
BORDER = 1.0
GAP = 3.0
_BAR = 0.7
# In points.
TEXT = 8.0
SMALL = 6.5
_RESOLUTIONS = 600, 1250  # type needs the first, whatever the photograph has
_MOST_PIXELS = 50e6


def resolution_for(page: Page, photographs_ppi: float) -> int:
    """Return the pixels an inch for a page that has its size."""
    wanted = min(max(photographs_ppi, _RESOLUTIONS[0]), _RESOLUTIONS[1])
    most = MM_AN_INCH * math.sqrt(_MOST_PIXELS / (page.width * page.height))
    return max(round(min(wanted, most)), 1)


def write_below(page: Page, words: str, size: float, top: float) -> float:
    """Write a paragraph, and return where it ends."""
    lines = wrapped(words, size, page.width - 2 * BORDER)
    if is_right_to_left(words):
        return page.write_lines(lines, page.width - BORDER, top, size, "right")
    return page.write_lines(lines, BORDER, top, size)


def draw_scale_bar(page: Page, left: float, top: float, width: float, enlargement: float | None) -> float:
    """Draw it below a photograph of some width, and return where it ends."""
    middle = top + GAP
    if enlargement:
        length = bar_length(width / enlargement)
        page.fill(left, middle - _BAR / 2, length * enlargement, _BAR)
        page.write(set_words(f"{length:g} mm"), left + length * enlargement + BORDER, middle, SMALL)
    else:
        page.write(set_words("The scale is not known."), left, middle, SMALL)
    return middle + GAP * 0.7


def figure_file(page: Page, folder: Path, name: str, description: str, options: FigureOptions) -> dict[Path, bytes]:
    path = folder / f"{file_stem(name)}_figure.{options.file_type[:3]}"
    if options.file_type == "pdf":
        return {path: as_pdf([page], name, description)}
    return {path: encode_figure(page.as_pixels(), page.ppi, description, options.file_type == "tiff")}
