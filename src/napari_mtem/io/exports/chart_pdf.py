"""The script chart on pages of A4. Lengths are in millimetres."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.letters.chart import ENLARGED, ChartColumn, Example, characters_in, letter_heights
from napari_mtem.core.values.arrays import Array, bounding_box
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.page import LEADING, MM_A_POINT, Page, as_pdf, plain_style, wrapped
from napari_mtem.io.exports.typesetting import SetLine, set_words

_WIDTH = 210
_HEIGHT = 297
_MARGIN = 12
_CHARACTERS = 12  # the width of the first column
_GAP = 1.5
_RULE = 0.15
_LABEL_WIDTH = 17
_MOST_COLUMNS = 3  # on a page
_PPI = 400
# In points.
_CHARACTER = 18
_HEAD = 9
_LABEL = 4.5


class _Tile(NamedTuple):
    """An example with its label."""

    example: Example
    height: float
    width: float
    rise: float  # from the line that it stands on to its top
    label: list[SetLine]

    @property
    def room(self) -> float:
        return max(self.width, *(line.width * _LABEL * MM_A_POINT for line in self.label))


@lru_cache(maxsize=256)
def _name_lines(name: str) -> list[SetLine]:
    return wrapped(name, _LABEL, _LABEL_WIDTH)


def _tile(example: Example, name: str, letter_height: float) -> _Tile:
    height, width = (ENLARGED * letter_height * side for side in example.size)
    rise = height - ENLARGED * letter_height * example.below
    return _Tile(example, height, width, rise, [*_name_lines(example.fragment or name), set_words(example.label)])


def _in_rows(tiles: Sequence[_Tile], width: float) -> list[list[_Tile]]:
    rows: list[list[_Tile]] = []
    used = np.inf
    for tile in tiles:
        if used + tile.room + _GAP > width:
            rows.append([])
            used = _GAP
        rows[-1].append(tile)
        used += tile.room + _GAP
    return rows


class _Sheet:
    """One page. The examples of a row are put together as one picture, since each picture costs much time."""

    def __init__(self, columns: Sequence[ChartColumn]) -> None:
        self.page = Page()
        self.page.width = _WIDTH
        self.page.height = _HEIGHT
        self.page.ppi = _PPI
        self.cell = (_WIDTH - 2 * _MARGIN - _CHARACTERS) / len(columns)
        self._pixels: Array = np.full([round(side * _PPI / MM_AN_INCH) for side in (_HEIGHT, _WIDTH)], 255, np.uint8)
        self.bottom: float = _MARGIN
        if any(column.letter_mm for column in columns):
            self.page.fill(_MARGIN, _MARGIN, 10 * ENLARGED, 0.8)
            self.page.write(set_words("10 mm, at twice true size"), _MARGIN + 10 * ENLARGED + _GAP, _MARGIN + 0.4, 7)
        if any(each.is_doubtful for column in columns for row in column.examples for each in column.kept(row)):
            self.page.write(set_words("A grey example is doubtful."), _WIDTH - _MARGIN, _MARGIN + 0.4, 7, "right")
        self.bottom += 4
        top = self.bottom
        for place, column in enumerate(columns):
            left = self._left_of(place) + _GAP
            end = self.page.write_lines(wrapped(column.name, _HEAD, self.cell - 2 * _GAP), left, top, _HEAD)
            end = self.page.write_lines(wrapped(column.remarks, 6, self.cell - 2 * _GAP), left, end, 6)
            self.bottom = max(self.bottom, end + _GAP)
        self.is_empty = True

    def _left_of(self, place: int) -> float:
        return _MARGIN + _CHARACTERS + place * self.cell

    def _paste(self, tile: _Tile, left: float, top: float) -> None:
        row, column, height, width = (round(each * _PPI / MM_AN_INCH) for each in (top, left, tile.height, tile.width))
        picture = cv2.resize(tile.example.shape, (max(width, 1), max(height, 1)), interpolation=cv2.INTER_CUBIC)
        if tile.example.is_doubtful:
            picture = 255 - (255 - picture) // 2
        place = self._pixels[row : row + len(picture), column : column + picture.shape[1]]
        place[:] = picture[: len(place), : place.shape[1]]

    def _show_strip(self, top: float, bottom: float) -> None:
        """Put the examples between two heights on the page, without the blank around them."""
        first, stop = (round(each * _PPI / MM_AN_INCH) for each in (top, bottom))
        if used := bounding_box(self._pixels[first:stop] < 255):
            corner = (side * MM_AN_INCH / _PPI for side in (used[1].start, first + used[0].start))
            self.page.add_picture(self._pixels[first:stop][used], *corner)

    def add_row(self, character: str | None, cells: Sequence[Sequence[_Tile]]) -> None:
        """Add a row of examples. The first of a character's has that character, and a rule above it."""
        rise, drop, height = _extent(cells)
        top = self.bottom
        if character:
            self.page.fill(_MARGIN, top, _WIDTH - 2 * _MARGIN, _RULE, 0.6)
            middle = _MARGIN + _CHARACTERS / 2
            self.page.write(set_words(character, is_serif=True), middle, top + height / 2, _CHARACTER, "center")
        for place, tiles in enumerate(cells):
            left = self._left_of(place)
            self.page.fill(left, top, _RULE, height, 0.6)
            for tile in tiles:
                middle = left + _GAP + tile.room / 2
                self._paste(tile, middle - tile.width / 2, top + _GAP + rise - tile.rise)
                self.page.write_lines(tile.label, middle, top + _GAP + rise + drop + 0.4, _LABEL, "center")
                left += tile.room + _GAP
        self._show_strip(top, top + height)
        self.bottom += height
        self.is_empty = False


def _extent(cells: Sequence[Sequence[_Tile]]) -> tuple[float, float, float]:
    """Return how far a row's examples reach above and below their line, and the row's whole height."""
    tiles = [tile for cell in cells for tile in cell]
    rise = max(tile.rise for tile in tiles)
    drop = max(tile.height - tile.rise for tile in tiles)
    label = max(len(tile.label) for tile in tiles) * LEADING * _LABEL * MM_A_POINT
    return rise, drop, max(rise + drop + label + 1.6 * _GAP, _CHARACTER * MM_A_POINT + _GAP)


def _pages(columns: Sequence[ChartColumn], heights: Sequence[float]) -> Iterator[Page]:
    sheet = _Sheet(columns)
    for character in characters_in(columns):
        cells = []
        for column, height in zip(columns, heights, strict=True):
            cells.append(
                _in_rows([_tile(example, column.name, height) for example in column.kept(character)], sheet.cell)
            )
        for number, row in enumerate(zip_longest(*cells, fillvalue=())):
            if sheet.bottom + _extent(row)[2] > _HEIGHT - _MARGIN and not sheet.is_empty:
                yield sheet.page
                sheet = _Sheet(columns)
            sheet.add_row(character if number == 0 or sheet.is_empty else None, row)
    yield sheet.page


def as_chart_pdf(columns: Sequence[ChartColumn], control: Control) -> bytes:
    heights = letter_heights(columns)

    def pages() -> Iterator[Page]:
        for start in range(0, len(columns), _MOST_COLUMNS):
            for page in _pages(columns[start : start + _MOST_COLUMNS], heights[start : start + _MOST_COLUMNS]):
                control.report("Writing the chart", start / len(columns))
                yield page

    with plain_style():
        return as_pdf(pages(), "Script chart")
