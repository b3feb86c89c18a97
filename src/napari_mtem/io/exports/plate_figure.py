"""A manuscript's plate as a photograph, on a white ground."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Outline

from napari_mtem.core.manuscript.layout import Placement
from napari_mtem.core.values.arrays import Array, overlap, relative, whole
from napari_mtem.core.values.figure_options import FigureOptions
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported, Subject
from napari_mtem.io.exports.figure_parts import (
    BORDER,
    COLUMN,
    LEAST_WIDTH_WITH_WORDS,
    SMALL,
    TEXT,
    draw_scale_bar,
    figure_file,
    resolution_for,
    write_below,
)
from napari_mtem.io.exports.figure_photograph import Crop, photograph_of
from napari_mtem.io.exports.page import MM_A_POINT, Page, plain_style
from napari_mtem.io.exports.plate import Plate
from napari_mtem.io.exports.typesetting import set_words

_LINE = 0.3  # points, the least that journals print


class PlateFigure:
    """It is laid out first, and then takes its fragments one by one, so that only one picture is open at a time."""

    def __init__(self, plate: Plate, options: FigureOptions) -> None:
        self._plate = plate
        self._options = options
        self._told: list[str] = []
        self._enlargement = 2.0 if options.size == "double" else 1.0
        for _ in range(3 if options.size == "column" else 0):  # the labels take room, which depends on the size
            width = np.ptp(plate.bounds(plate.labels(self._em)), axis=0)[1]
            self._enlargement = (COLUMN - 2 * BORDER) / width
        self._labels = plate.labels(self._em)
        self._bounds = plate.bounds(self._labels)
        with plain_style():
            self._page = self._laid_out()
        size = self._on_page(self._bounds[1]) * self._page.ppi / MM_AN_INCH
        self._pixels: Array = np.full((*np.ceil(size).astype(int), 1), 255, np.uint8)

    @property
    def _em(self) -> float:
        """Return the size of the labels on the table."""
        return TEXT * MM_A_POINT / self._enlargement

    def _on_page(self, points: Array) -> Array:
        return (points - self._bounds[0]) * self._enlargement + BORDER

    def _laid_out(self) -> Page:
        """Return the page with all but the photographs."""
        plate = self._plate
        page = Page()
        bottom, right = self._on_page(self._bounds[1])
        page.width = COLUMN if self._options.size == "column" else max(right + BORDER, LEAST_WIDTH_WITH_WORDS)
        for label in self._labels:
            down, across = self._on_page(label.middle)
            page.write(set_words(label.words), across, down, TEXT, "center")
        rings = [ring for own in plate.outlines.values() for each in own for ring in each.rings]
        outlines = [Outline(self._on_page(np.vstack([ring, ring[:1]]))[:, ::-1], closed=True) for ring in rings]
        if outlines:
            page.draw(Outline.make_compound_path(*outlines), 0.15, _LINE * min(self._enlargement, 1))
        bottom = draw_scale_bar(page, BORDER, bottom, right - BORDER, self._enlargement)
        bottom = write_below(page, self._options.caption or "", TEXT, bottom)
        bottom = write_below(page, plate.legend, SMALL, bottom)
        page.height = write_below(page, self._options.credit or "", SMALL, bottom) + BORDER
        finest = min(plate.table.cut_outs[number].mm_a_pixel for number in plate.table.placements)
        page.ppi = resolution_for(page, MM_AN_INCH / finest / self._enlargement)
        return page

    def add(self, work: Exported, subject: Subject, placement: Placement) -> None:
        """Lay a fragment's photograph in its place."""
        a_millimetre = self._page.ppi / MM_AN_INCH
        zoom = self._plate.table.cut_outs[placement.number].mm_a_pixel * self._enlargement * a_millimetre
        crop = Crop.around(subject, -math.radians(placement.turn))
        on_white = work._replace(figure=replace(work.figure, white_ground=True))
        picture, tones = photograph_of(on_white, appearance_of(work.with_bands()), subject, crop, zoom)
        self._told.append(f"{placement.label}: {tones}")
        if picture.ndim == 3 and self._pixels.shape[2] == 1:
            self._pixels = self._pixels.repeat(3, axis=2)
        pixel_in_picture = zoom * crop.place_of(np.add(placement.pixel[::-1], 0.5))[::-1]
        top, left = (
            np.rint(self._on_page(np.array(placement.at)) * a_millimetre - pixel_in_picture).astype(int).tolist()
        )
        box = slice(top, top + len(picture)), slice(left, left + picture.shape[1])
        if shown := overlap(box, whole(self._pixels.shape)):
            np.minimum(self._pixels[shown], np.atleast_3d(picture)[relative(shown, box)], out=self._pixels[shown])

    def files(self, folder: Path) -> dict[Path, bytes]:
        self._page.add_picture(self._pixels if self._pixels.shape[2] == 3 else self._pixels[..., 0], 0, 0)
        with plain_style():
            return figure_file(self._page, folder, self._plate.title, " ".join(self._told), self._options)
