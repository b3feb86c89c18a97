"""A figure for an article: the photograph with a scale bar, and what is asked for beside and below it."""

import contextlib
import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure as Canvas
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path as Outline
from matplotlib.textpath import text_to_path

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.letters.lettering import Glyph
from napari_mtem.core.letters.measuring import line_middle, turn_of, writing_on
from napari_mtem.core.letters.transcription import is_right_to_left, printed_lines
from napari_mtem.core.rendering.tracing import Curve
from napari_mtem.core.values.arrays import Array, Mask, bounding_box, parts_touching
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.appearance import Appearance, appearance_of
from napari_mtem.io.exports.drawing import layers_of, line_width
from napari_mtem.io.exports.exported import Aligned, Exported, Subject
from napari_mtem.io.exports.figure_photograph import Crop, photograph_of
from napari_mtem.io.images.encoding import encode_figure
from napari_mtem.io.names import file_stem

# Lengths are in millimetres on the page, from its top left corner, and sizes of type in points.
_LEAST_WIDTHS = 22.0, 50.0  # for the scale bar, and for a caption
_COLUMN, _BORDER, _GAP, _NUMBERS, _BAR = 85.0, 1.0, 3.0, 5.0, 0.7
_TEXT, _SMALL, _TRANSCRIPTION, _LEADING = 8.0, 6.5, 11.0, 1.35
_MM_A_POINT = MM_AN_INCH / 72
_RESOLUTIONS, _MOST_PIXELS = (600, 1250), 50e6  # type needs the first, whatever the photograph has
_FONT = "DejaVu Sans"  # which matplotlib brings. It lacks the editors' Hebrew dots and circlet, but has their like
_IN_FONT = str.maketrans({"\u05af": "\u030a", "\u05c4": "\u0307", "\u05c5": "\u0323", "\t": " "})
_NOT_PRINTED = re.compile("[\x00-\x1f\u0591-\u05ae\ud800-\udfff]")  # with the cantillation marks
_DRAWING = threading.Lock()


def _printable(text: str, is_from_the_right: bool) -> str:
    return "\u200e\u200f"[is_from_the_right] + _NOT_PRINTED.sub("", text.translate(_IN_FONT))


def _width_of(text: str, size: float) -> float:
    font = FontProperties(family=_FONT, size=size)
    return text_to_path.get_text_width_height_descent(_printable(text, False), font, False)[0] * _MM_A_POINT


def _wrapped(text: str, size: float, width: float) -> list[str]:
    for characters in range(int(width / (0.4 * size * _MM_A_POINT)), 1, -2):
        lines = [line for paragraph in text.splitlines() for line in textwrap.wrap(paragraph, characters)]
        if all(_width_of(line, size) <= width for line in lines):
            return lines
    return list(text)


def _round_length(most: float) -> float:
    """Return the longest of 1, 2 or 5 times a power of ten that is not above a length."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(factor for factor in (1, 2, 5) if factor * power <= most * (1 + 1e-9)) * power


def _outline_of(curve: Curve) -> Outline:
    points = np.vstack(
        [curve.ends[-1:], np.stack([curve.vertices, curve.ends], axis=1).reshape(-1, 2), curve.ends[-1:]]
    )
    steps = np.repeat(np.where(curve.is_corner, Outline.LINETO, Outline.CURVE3), 2)
    return Outline(points, [Outline.MOVETO, *steps, Outline.CLOSEPOLY])


def _subject_of(name: str, sheet: Mask) -> Subject:
    box = bounding_box(sheet) or (slice(0, 1), slice(0, 1))
    return Subject(name, box, sheet[box])


def _matches_of(work: Exported, subject: Subject) -> tuple[list[Aligned], Subject]:
    """Return the other pictures with their pieces that go with a subject, and a subject that covers them all."""
    own = np.zeros_like(work.parchment)
    own[subject.box] = subject.sheet
    if not (others := work.others()):
        raise MtemError(f"{subject.name}: no other picture is matched with it. Choose one under Other photographs.")
    if work.chosen is not None:
        others = [other._replace(sheet=parts_touching(other.sheet, own)) for other in others]
        others = [other for other in others if other.sheet.any()]
    return others, _subject_of(subject.name, np.any([own, *(other.sheet for other in others)], axis=0))


class _Figure:
    """One figure. It lays out its parts from the top, and learns its own height on the way."""

    def __init__(self, work: Exported, subject: Subject) -> None:
        self._work, self._subject, options = work, subject, work.figure
        glyphs = writing_on(work.letters(), subject.box, subject.sheet)
        others, framed = _matches_of(work, subject) if options.beside == "matches" else ([], subject)
        self._crop = crop = Crop.around(framed, turn_of(glyphs) or 0)
        self._canvas, self._is_from_the_right = Canvas(facecolor="white"), work.letters().is_right_to_left
        self._axes = self._canvas.add_axes((0, 0, 1, 1), frame_on=False, xticks=[], yticks=[])
        numbers = _NUMBERS * options.line_numbers
        panels = 1 + len(others) + (options.beside in ("facsimile", "transcription"))
        room = (_COLUMN - 2 * _BORDER - numbers - _GAP * (panels - 1)) / panels
        enlargement = {"true": 1, "double": 2, "column": 0}[options.size] if work.ppi else 0
        self._mm_a_pixel = enlargement * MM_AN_INCH / (work.ppi or 1) or room / crop.width
        width, height = crop.width * self._mm_a_pixel, crop.height * self._mm_a_pixel
        self._corner = np.array([_BORDER + numbers * (not self._is_from_the_right), _BORDER])
        rows, right = self._rows_of(glyphs), _BORDER + numbers + width
        if numbers:  # where the lines begin
            self._write_numbers(rows, right - numbers / 2 if self._is_from_the_right else _BORDER + numbers / 2)
        if options.beside == "facsimile":
            self._draw_facsimile(right + _GAP)
            right += _GAP + width
        elif options.beside == "transcription":
            right += _GAP + self._write_transcription(right + _GAP, rows, np.inf if enlargement else width)
        lefts = right + _GAP + (_GAP + width) * np.arange(len(others))
        right += len(others) * (_GAP + width)
        least = _LEAST_WIDTHS[bool(options.caption or options.credit)]
        self.width = max(right + _BORDER, least) if enlargement else _COLUMN
        bottom = self._draw_scale_bar(_BORDER + height, width)
        for other, left in zip(others, lefts, strict=True):
            bottom = max(bottom, self._write_name(other, left, _BORDER + height, width))
        self.height = (
            self._write_below(options.credit or "", _SMALL, self._write_below(options.caption or "", _TEXT, bottom))
            + _BORDER
        )
        ppi = min(max(MM_AN_INCH / self._mm_a_pixel, _RESOLUTIONS[0]), _RESOLUTIONS[1])
        self.ppi = max(round(min(ppi, MM_AN_INCH * math.sqrt(_MOST_PIXELS / (self.width * self.height)))), 1)
        self._photographs: list[tuple[Array, Array]] = []  # each with its top left corner
        self.tones = self._add_photograph(appearance_of(work.with_bands()), subject, self._corner)
        for other, left in zip(others, lefts, strict=True):
            tones = self._add_photograph(other.appearance, _subject_of(other.name, other.sheet), (left, _BORDER))
            way = "mirrored and aligned" if other.is_mirrored else "aligned"
            self.tones += f" The next picture was {way} with the first, which may have bent it. {tones}"

    def _add_photograph(self, source: Appearance, subject: Subject, corner: Any) -> str:
        """Add a photograph, and return a sentence on what was done to its tones."""
        pixels, tones = photograph_of(self._work, source, subject, self._crop, self._mm_a_pixel * self.ppi / MM_AN_INCH)
        self._photographs.append((pixels, np.array(corner)))
        return tones

    def _write_name(self, other: Aligned, left: float, top: float, width: float) -> float:
        """Write another picture's name below it, and return where that ends."""
        lines = _wrapped(other.name + ", mirrored" * other.is_mirrored, _SMALL, width)
        step = _LEADING * _SMALL * _MM_A_POINT
        for number, line in enumerate(lines):
            self._write(line, left, top + _GAP + number * step, _SMALL, "left")
        return top + _GAP + (len(lines) - 0.3) * step

    def _rows_of(self, glyphs: list[Glyph]) -> dict[int, float]:
        """Return how far down the page each line begins, by its number."""
        starts = {number: list(line)[:5] for number, line in groupby(glyphs, lambda glyph: glyph.line)}
        places = {n: self._crop.place_of(np.array(list(map(line_middle, own)))[:, ::-1]) for n, own in starts.items()}
        return {number: _BORDER + float(np.median(own[:, 1])) * self._mm_a_pixel for number, own in places.items()}

    def _write_numbers(self, rows: dict[int, float], x: float) -> None:
        """Write the edition's own numbers if its text has them, and else count from 1."""
        lines = printed_lines(self._work.text)
        for line, row in rows.items():
            own = lines and re.match(r"[\s\u200e\u200f]*(\d{1,3}[a-z]?)", lines[line - 1])
            self._write(own[1] if own else str(line - min(rows) + 1), x, row, _SMALL, "center")

    def _write_below(self, words: str, size: float, top: float) -> float:
        """Write a paragraph, and return where it ends."""
        is_hebrew, step = is_right_to_left(words), _LEADING * size * _MM_A_POINT
        x, side = (self.width - _BORDER, "right") if is_hebrew else (_BORDER, "left")
        lines = _wrapped(words, size, self.width - 2 * _BORDER)
        for number, line in enumerate(lines):
            self._write(line, x, top + (number + 0.5) * step, size, side, is_hebrew)
        return top + len(lines) * step

    def _write(self, text: str, x: float, y: float, size: float, side: str, is_from_the_right: bool = False) -> None:
        style: dict[str, Any] = {
            "size": size,
            "family": _FONT,
            "ha": side,
            "va": "center_baseline",
            "parse_math": False,
        }
        self._axes.text(x, y, _printable(text, is_from_the_right), **style)

    def _draw_facsimile(self, left: float) -> None:
        points = line_width(self._work, self._subject) * self._mm_a_pixel / _MM_A_POINT
        for _, is_filled, grey, shapes in layers_of(self._work, self._subject):
            if curves := [_outline_of(curve) for shape in shapes for curve in shape.curves]:
                outline = Outline.make_compound_path(*curves)
                placed = Outline(
                    self._crop.place_of(np.asarray(outline.vertices)) * self._mm_a_pixel + (left, _BORDER),
                    outline.codes,
                )
                width = 0 if is_filled else max(points, 0.25)
                self._axes.add_artist(
                    PathPatch(placed, fill=is_filled, color=str(grey), linewidth=width, joinstyle="round")
                )

    def _write_transcription(self, left: float, rows: dict[int, float], most: float) -> float:
        """Write each line level with its ink, and return the width that they take."""
        lines = printed_lines(self._work.text)
        if not (shown := [(lines[line - 1], row) for line, row in rows.items() if lines]):
            raise MtemError(f"{self._subject.name}: it has no transcription to show. Give it one on the Letters tab.")
        spacing = np.median(np.diff(sorted(rows.values()))) if len(shown) > 1 else np.inf
        widest = max(_width_of(text, 10) / 10 for text, _ in shown)
        size = max(min(_TRANSCRIPTION, spacing / _LEADING / _MM_A_POINT, most / widest), 1)
        x, side = (left + size * widest, "right") if self._is_from_the_right else (left, "left")
        for text, row in shown:
            self._write(text, x, row, size, side, self._is_from_the_right)
        return size * widest

    def _draw_scale_bar(self, top: float, width: float) -> float:
        """Draw it below the photograph, and return where it ends."""
        left, middle = self._corner[0], top + _GAP
        if ppi := self._work.ppi:
            enlargement = self._mm_a_pixel * ppi / MM_AN_INCH
            length = _round_length(width / enlargement / 2.5)
            self._axes.add_artist(Rectangle((left, middle - _BAR / 2), length * enlargement, _BAR, color="black", lw=0))
            self._write(f"{length:g} mm", left + length * enlargement + _BORDER, middle, _SMALL, "left")
        else:
            self._write("The scale is not known.", left, middle, _SMALL, "left")
        return middle + _GAP * 0.7

    def _fit_page(self, width: float, height: float) -> None:
        self._canvas.set_size_inches(width / MM_AN_INCH, height / MM_AN_INCH)
        self._axes.set(xlim=(0, width), ylim=(height, 0))

    def as_pixels(self) -> Array:
        a_millimetre = self.ppi / MM_AN_INCH
        self._canvas.set_dpi(self.ppi)
        self._fit_page(*((math.ceil(side * a_millimetre) + 0.01) / a_millimetre for side in (self.width, self.height)))
        canvas = FigureCanvasAgg(self._canvas)
        canvas.draw()
        is_colour = any(photograph.ndim == 3 for photograph, _ in self._photographs)
        page = np.asarray(canvas.buffer_rgba())[..., : 3 if is_colour else 1].copy()
        for photograph, corner in self._photographs:  # matplotlib would resample them
            left, top = np.rint(corner * a_millimetre).astype(int)
            place = page[top : top + len(photograph), left : left + photograph.shape[1]]
            place[:] = np.atleast_3d(photograph)[: len(place), : place.shape[1]]
        return page if is_colour else page[..., 0]

    def as_pdf(self) -> bytes:
        for photograph, (left, top) in self._photographs:
            height, width = np.array(photograph.shape[:2]) * MM_AN_INCH / self.ppi
            extent = left, left + width, top + height, top
            self._axes.imshow(photograph, "gray", vmin=0, vmax=255, interpolation="none", extent=extent, aspect="auto")
        self._fit_page(self.width, self.height)
        file, about = io.BytesIO(), {"Title": self._subject.name, "Subject": self.tones, "CreationDate": None}
        self._canvas.savefig(file, format="pdf", metadata=about)
        return file.getvalue()


@contextlib.contextmanager
def _plain_style() -> Iterator[None]:
    """Keep a user's own style for plots from the figure. That style is global, so threads take turns."""
    style: Any = {key: value for key, value in rcParamsDefault.items() if key != "backend"} | {"pdf.fonttype": 42}
    with _DRAWING, rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as a box
        yield


def figure_pixels(work: Exported) -> tuple[Array, int]:
    """Return the first figure as its PNG would have it, and its pixels an inch."""
    with _plain_style():
        figure = _Figure(work, work.subjects()[0])
        return figure.as_pixels(), figure.ppi


def figure_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    files, file_type = {}, work.figure.file_type
    for done, subject in enumerate(subjects := work.subjects()):
        control.report("Drawing the figure", done / len(subjects))
        path = folder / f"{file_stem(subject.name)}_figure.{file_type[:3]}"
        with _plain_style():
            figure = _Figure(work, subject)
            if file_type == "pdf":
                files[path] = figure.as_pdf()
            else:
                files[path] = encode_figure(figure.as_pixels(), figure.ppi, figure.tones, file_type == "tiff")
    return files
