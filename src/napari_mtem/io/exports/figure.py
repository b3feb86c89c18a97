"""A figure for an article: the photograph with a scale bar, and what is asked for beside and below it."""

import math
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Outline

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.rendering.tracing import Curve
from napari_mtem.core.values.arrays import Array, Mask, bounding_box, parts_touching
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.appearance import Appearance, appearance_of
from napari_mtem.io.exports.drawing import layers_of, line_width
from napari_mtem.io.exports.exported import Aligned, Exported, Subject
from napari_mtem.io.exports.figure_parts import (
    BORDER,
    COLUMN,
    GAP,
    LEAST_WIDTH,
    LEAST_WIDTH_WITH_WORDS,
    SMALL,
    TEXT,
    draw_scale_bar,
    figure_file,
    resolution_for,
    write_below,
)
from napari_mtem.io.exports.figure_photograph import Crop, photograph_of
from napari_mtem.io.exports.figure_text import SetTranscription
from napari_mtem.io.exports.line_rows import LineRow, numbers_by_side, rows_on
from napari_mtem.io.exports.page import MM_A_POINT, Page, plain_style, wrapped
from napari_mtem.io.exports.typesetting import MissingSignError, set_words

# In millimetres on the page.
_NUMBERS = 5.0


def outline_of(curve: Curve) -> Outline:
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
    if not (others := [other for other in others if (other.sheet & work.parchment).any()]):
        raise MtemError(
            f"{subject.name}: the other picture lies beside it, as in a join. Add both to a manuscript, where they "
            "keep that place, and export its plate."
        )
    if work.chosen is not None:
        others = [other._replace(sheet=parts_touching(other.sheet, own)) for other in others]
        others = [other for other in others if other.sheet.any()]
    return others, _subject_of(subject.name, np.any([own, *(other.sheet for other in others)], axis=0))


class _Figure:
    """One figure. It lays out its parts from the left and from the top, and learns its own size on the way."""

    def __init__(self, work: Exported, subject: Subject) -> None:
        self._work = work
        self._subject = subject
        self.page = Page()
        options = work.figure
        others, framed = _matches_of(work, subject) if options.beside == "matches" else ([], subject)
        self._crop = Crop.around(framed, work.turn_of(subject))
        self._columns = rows_on(work, subject, self._crop)
        numbers: tuple[list[LineRow], list[LineRow]] = [], []
        if options.line_numbers and options.beside != "transcription":  # which has them itself
            numbers = numbers_by_side(self._columns, self._crop, work.letters().is_right_to_left)
        margins = [_NUMBERS if rows else 0 for rows in numbers]
        panels = 1 + len(others)
        if options.beside in ("facsimile", "transcription"):
            panels += 1
        enlargement = {"true": 1, "double": 2, "column": 0}[options.size] if work.ppi else 0
        if work.ppi and enlargement:
            self._mm_a_pixel = enlargement * MM_AN_INCH / work.ppi
        else:
            room = COLUMN - 2 * BORDER - sum(margins) - GAP * (panels - 1)
            self._mm_a_pixel = room / panels / self._crop.width
        self._width = self._crop.width * self._mm_a_pixel
        self._left = BORDER + margins[0]
        self._top = BORDER
        right = self._left + self._width + margins[1]
        bottom = 0.0
        if options.beside == "facsimile":
            self._draw_facsimile(right + GAP)
            right += GAP + self._width
        elif options.beside == "transcription":
            right, bottom = self._write_transcription(right + GAP, math.inf if enlargement else self._width)
        self._write_numbers(numbers[0], self._left - _NUMBERS / 2)
        self._write_numbers(numbers[1], self._left + self._width + _NUMBERS / 2)
        lefts = right + GAP + (GAP + self._width) * np.arange(len(others))
        right += len(others) * (GAP + self._width)
        least = LEAST_WIDTH_WITH_WORDS if options.caption or options.credit else LEAST_WIDTH
        self.page.width = max(right + BORDER, least) if enlargement else COLUMN
        below = self._top + self._crop.height * self._mm_a_pixel
        times_true_size = self._mm_a_pixel * work.ppi / MM_AN_INCH if work.ppi else None
        bottom = max(bottom, draw_scale_bar(self.page, self._left, below, self._width, times_true_size))
        for other, left in zip(others, lefts, strict=True):
            bottom = max(bottom, self._write_name(other, left, below))
        bottom = write_below(self.page, options.caption or "", TEXT, bottom)
        if options.beside == "transcription":
            lines = [row.line for column in self._columns for row in column.rows if row.line]
            bottom = write_below(self.page, "\n".join(work.letters().text.sources(lines)), SMALL, bottom)
        self.page.height = write_below(self.page, options.credit or "", SMALL, bottom) + BORDER
        self.page.ppi = resolution_for(self.page, MM_AN_INCH / self._mm_a_pixel)
        self.tones = self._add_photograph(appearance_of(work.with_bands()), subject, self._left)
        for other, left in zip(others, lefts, strict=True):
            tones = self._add_photograph(other.appearance, _subject_of(other.name, other.sheet), left)
            way = "mirrored and aligned" if other.is_mirrored else "aligned"
            self.tones += f" The next picture was {way} with the first, which may have bent it. {tones}"

    def _add_photograph(self, source: Appearance, subject: Subject, left: float) -> str:
        """Add a photograph, and return a sentence on what was done to its tones."""
        zoom = self._mm_a_pixel * self.page.ppi / MM_AN_INCH
        pixels, tones = photograph_of(self._work, source, subject, self._crop, zoom)
        self.page.add_picture(pixels, left, self._top)
        return tones

    def _write_name(self, other: Aligned, left: float, top: float) -> float:
        """Write another picture's name below it, and return where that ends."""
        name = f"{other.name}, mirrored" if other.is_mirrored else other.name
        return self.page.write_lines(wrapped(name, SMALL, self._width), left, top + GAP / 2, SMALL) + BORDER

    def _write_numbers(self, rows: list[LineRow], x: float) -> None:
        for row in rows:
            self.page.write(set_words(row.number), x, self._top + row.y * self._mm_a_pixel, SMALL, "center")

    def _draw_facsimile(self, left: float) -> None:
        points = max(line_width(self._work, self._subject) * self._mm_a_pixel / MM_A_POINT, 0.25)
        for _, is_filled, grey, shapes in layers_of(self._work, self._subject):
            if curves := [outline_of(curve) for shape in shapes for curve in shape.curves]:
                outline = Outline.make_compound_path(*curves)
                vertices = self._crop.place_of(np.asarray(outline.vertices)) * self._mm_a_pixel + (left, self._top)
                self.page.draw(Outline(vertices, outline.codes), grey, 0 if is_filled else points)

    def _write_transcription(self, left: float, most_width: float) -> tuple[float, float]:
        """Write each line level with its ink, and return where they end to the right and below."""
        lettering = self._work.letters()
        if lettering.is_guess or not self._columns:
            raise MtemError(f"{self._subject.name}: it has no transcription to show. Give it one on the Letters tab.")
        is_numbered = self._work.figure.line_numbers
        text = SetTranscription(self._columns, lettering.is_right_to_left, is_numbered, self._mm_a_pixel, most_width)
        self._top = BORDER + max(-text.top, 0)
        text.write_on(self.page, left, self._top)
        return left + text.width, self._top + text.bottom + BORDER


def _figure_of(work: Exported, subject: Subject) -> _Figure:
    try:
        return _Figure(work, subject)
    except MissingSignError as error:
        raise MtemError(f"{subject.name}: its figure was not made. {error}") from error


def figure_pixels(work: Exported) -> tuple[Array, int]:
    """Return the first figure as its PNG would have it, and its pixels an inch."""
    with plain_style():
        page = _figure_of(work, work.subjects()[0]).page
        return page.as_pixels(), page.ppi


def figure_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    files: dict[Path, bytes] = {}
    for done, subject in enumerate(subjects := work.subjects()):
        control.report("Drawing the figure", done / len(subjects))
        with plain_style():
            figure = _figure_of(work, subject)
            files |= figure_file(figure.page, folder, subject.name, figure.tones, work.figure)
    return files
