"""A page for print, with type, curves and pictures. Lengths are in millimetres from its top left corner."""

import contextlib
import io
import math
import textwrap
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Circle, PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.text import Text

from napari_mtem.core.text.model import is_right_to_left
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.fonts import font_at
from napari_mtem.io.exports.typesetting import SetLine, set_words

Side = Literal["left", "center", "right"]
MM_A_POINT = MM_AN_INCH / 72  # sizes of type are in points
LEADING = 1.35
_MIDDLE = 0.3  # of a line of type, in ems above its baseline
_RING = 0.035  # the width of a circlet's line, in ems
_DRAWING = threading.Lock()


@contextlib.contextmanager
def plain_style() -> Iterator[None]:
    """Keep a user's own style for plots from the page. That style is global, so threads take turns."""
    style: Any = {key: value for key, value in rcParamsDefault.items() if key != "backend"}
    with _DRAWING, rc_context(style | {"pdf.fonttype": 42, "text.hinting": "no_hinting"}):
        yield


def wrapped(words: str, size: float, width: float) -> list[SetLine]:
    """Return a paragraph as lines that are no wider than a width."""
    em = size * MM_A_POINT
    is_from_the_right = is_right_to_left(words)
    for characters in range(int(width / (0.4 * em)), 1, -1):
        lines = [line for paragraph in words.splitlines() for line in textwrap.wrap(paragraph, characters)]
        if all(set_words(line, is_from_the_right).width * em <= width for line in lines):
            return [set_words(line, is_from_the_right) for line in lines]
    return [set_words(character) for character in words]


class Page:
    """It is used within `plain_style`. Its size can be given last."""

    def __init__(self) -> None:
        self.width = 0.0
        self.height = 0.0
        self.ppi = 600  # of its pictures
        self._canvas = Canvas(facecolor="white")
        self._axes = self._canvas.add_axes((0, 0, 1, 1))
        self._axes.set_axis_off()
        self._pictures: list[tuple[Array, float, float]] = []

    def write(self, line: SetLine, x: float, middle: float, size: float, side: Side = "left") -> None:
        em = size * MM_A_POINT
        left = x - {"left": 0, "center": 0.5, "right": 1}[side] * line.width * em
        baseline = middle + _MIDDLE * em
        for piece in line.pieces:
            if piece.text.strip():
                font = font_at(piece.font, size * piece.size)
                place = left + piece.left * em, baseline - piece.rise * em
                self._axes.add_artist(Text(*place, piece.text, fontproperties=font, parse_math=False, clip_on=False))
        for mark in line.marks:
            centre = left + mark.x * em, baseline - mark.rise * em
            ring = _RING * size if mark.is_hollow else 0
            self._axes.add_artist(Circle(centre, mark.radius * em, fill=not mark.is_hollow, color="black", lw=ring))

    def write_lines(self, lines: Sequence[SetLine], x: float, top: float, size: float, side: Side = "left") -> float:
        """Write some lines one below another, and return where they end."""
        step = LEADING * size * MM_A_POINT
        for number, line in enumerate(lines):
            self.write(line, x, top + (number + 0.5) * step, size, side)
        return top + len(lines) * step

    def fill(self, left: float, top: float, width: float, height: float, grey: float = 0) -> None:
        self._axes.add_artist(Rectangle((left, top), width, height, color=str(grey), lw=0))

    def draw(self, outline: Outline, grey: float, points: float) -> None:
        """Draw an outline with a line of some width, or with none fill it."""
        patch = PathPatch(outline, fill=not points, color=str(grey), linewidth=points, joinstyle="round")
        self._axes.add_artist(patch)

    def add_picture(self, pixels: Array, left: float, top: float) -> None:
        """Add a grey or RGB picture that has the page's resolution."""
        self._pictures.append((pixels, left, top))

    def _fit(self, width: float, height: float) -> None:
        self._canvas.set_size_inches(width / MM_AN_INCH, height / MM_AN_INCH)
        self._axes.set(xlim=(0, width), ylim=(height, 0))

    def as_pixels(self) -> Array:
        """Return the page in grey, or in RGB if any of its pictures is."""
        a_millimetre = self.ppi / MM_AN_INCH
        self._canvas.set_dpi(self.ppi)
        self._fit(*((math.ceil(side * a_millimetre) + 0.01) / a_millimetre for side in (self.width, self.height)))
        canvas = FigureCanvasAgg(self._canvas)
        canvas.draw()
        is_colour = any(picture.ndim == 3 for picture, _, _ in self._pictures)
        page = np.asarray(canvas.buffer_rgba())[..., : 3 if is_colour else 1].copy()
        for picture, left, top in self._pictures:  # matplotlib would resample them
            row = round(top * a_millimetre)
            column = round(left * a_millimetre)
            place = page[row : row + len(picture), column : column + picture.shape[1]]
            np.minimum(place, np.atleast_3d(picture)[: len(place), : place.shape[1]], out=place)  # under the lines
        return page if is_colour else page[..., 0]

    def finished(self) -> Canvas:
        """Return it as a page for a PDF."""
        for picture, left, top in self._pictures:
            height, width = np.array(picture.shape[:2]) * MM_AN_INCH / self.ppi
            extent = left, left + width, top + height, top
            self._axes.imshow(picture, "gray", vmin=0, vmax=255, interpolation="none", extent=extent, aspect="auto")
        self._fit(self.width, self.height)
        return self._canvas


def as_pdf(pages: Iterable[Page], title: str, subject: str = "") -> bytes:
    from matplotlib.backends.backend_pdf import PdfPages  # it is slow to import

    file = io.BytesIO()
    with PdfPages(file, metadata={"Title": title, "Subject": subject, "CreationDate": None}) as pdf:
        for page in pages:
            pdf.savefig(page.finished())
    return file.getvalue()
