"""The passages of some pictures, as a table and as a page that shows each piece beside its text."""

import base64
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path

import cv2
import numpy as np

from napari_mtem.core.identifying.identified import Identified, IdentifiedPiece
from napari_mtem.core.identifying.passage import Passage
from napari_mtem.core.letters.blocks import Block
from napari_mtem.core.text.parsing import parse
from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.exported import Subject
from napari_mtem.io.exports.figure_photograph import Crop
from napari_mtem.io.exports.markup import escaped
from napari_mtem.io.exports.writing import Destination, Leave, Outcome
from napari_mtem.io.files import as_csv

TABLE = "passages.csv"
PAGE = "passages.html"
_COLUMNS = (
    *("name", "piece", "column", "left", "top", "width_px", "height_px"),
    *("first", "last", "certainty", "evidence", "variants", "source", "picture"),
)
_LETTER_PIXELS, _MOST_PIXELS = 20, 1100  # of a letter's height on the page, and of a piece's longer side
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Passages</title><style>
body { font: 11pt sans-serif; margin: 8mm; background: white; color: black }
section { display: flex; gap: 6mm; align-items: flex-start; margin-bottom: 8mm; break-inside: avoid }
section > div { flex: 1 } section > .photograph { flex: 0 0 40%; text-align: right } img { max-width: 100% }
h2, h3 { font-size: 11pt; margin: 0 0 2mm } ol { font: 13pt/1.6 "SBL Hebrew", "Ezra SIL", serif; margin: 0 0 2mm }
.lost { color: #888 } p { margin: 0 0 3mm }
</style></head><body>
<p>A search has found these passages, and nobody has checked them. Grey text in square brackets is lost, and comes from
the book. A dot or a circlet marks a letter that the ink does not bear out. Where the ink reads otherwise, its reading
follows a slash.</p>"""


def picture_of(block: Block, photograph: Array) -> str:
    """Return a piece of an 8-bit photograph as a JPEG in Base64, turned upright and with its tones spread."""
    crop = Crop.around(Subject("", block.box, block.sheet), block.frame.turn)
    zoom = min(_LETTER_PIXELS / block.frame.height, _MOST_PIXELS / max(crop.width, crop.height))
    part = photograph[block.box]
    darkest, brightest = np.percentile(part[::3, ::3][block.sheet[::3, ::3]], (0.5, 99.5))
    spread = np.interp(np.arange(256), (darkest, max(brightest, darkest + 1)), (10, 240)).astype(np.uint8)
    shown = cv2.LUT(part, spread)
    shown[~block.sheet] = 255
    upright = crop.of(shown, (block.box[1].start, block.box[0].start), zoom, 255)
    content = cv2.imencode(".jpg", upright[..., ::-1] if upright.ndim == 3 else upright, [cv2.IMWRITE_JPEG_QUALITY, 80])
    return base64.b64encode(content[1].tobytes()).decode()


def _lines(passage: Passage) -> Iterator[str]:
    text = parse(passage.text)
    yield f'<ol dir="{"rtl" if text.is_right_to_left else "ltr"}">'
    for line in text.lines:
        typed = escaped(str(line)).replace("[", '<span class="lost">[').replace("]", "]</span>")
        yield f"<li>{typed}</li>"
    yield "</ol>"


def _named(passage: Passage) -> str:
    return f"<bdi>{escaped(passage.reference)}</bdi> in <bdi>{escaped(passage.source)}</bdi> ({passage.certainty})"


def _section(piece: IdentifiedPiece) -> Iterator[str]:
    """Yield a piece with the best passage of each of its columns, and the references of the others."""
    yield f'<section><div class="photograph"><img alt="" src="data:image/jpeg;base64,{escaped(piece.picture)}"></div>'
    yield f"<div><h2>Piece {piece.number}</h2>"
    by_column = sorted(piece.passages, key=lambda passage: passage.column)
    for column, (best, *others) in groupby(by_column, lambda passage: passage.column):
        yield f"<h3>Column {column}: {_named(best)}</h3>" if column else f"<h3>{_named(best)}</h3>"
        yield from _lines(best)
        if others:
            yield f"<p>Also: {'; '.join(map(_named, others))}</p>"
    yield "</div></section>"


def _page(pictures: Mapping[str, Identified]) -> Iterator[str]:
    yield _HEAD
    for name, identified in pictures.items():
        yield f"<h1><bdi>{escaped(name)}</bdi></h1>"
        if not identified.pieces:
            yield "<p>No passage was found.</p>"
        for piece in identified.pieces:
            yield from _section(piece)
    yield "</body></html>\n"


def _rows(pictures: Mapping[str, Identified]) -> Iterator[list[object]]:
    for name, identified in pictures.items():
        for piece in identified.pieces:
            box = piece.left, piece.top, piece.width, piece.height
            for passage in piece.passages:
                where = passage.first, passage.last
                how_well = passage.certainty, round(passage.evidence, 1), passage.variants
                files = passage.source, identified.picture
                yield [name, piece.number, passage.column or None, *box, *where, *how_well, *files]


def check_way_for_passages(folder: Path, replaces: Leave) -> None:
    """Raise an error if the table or the page could not be written, before a search is spent on them."""
    for name in (TABLE, PAGE):
        Destination(folder, TABLE, replaces).check_way(folder / name)


def write_passages(folder: Path, pictures: Mapping[str, Identified], replaces: Leave) -> Outcome:
    files = {folder / TABLE: as_csv(_COLUMNS, _rows(pictures)), folder / PAGE: "\n".join(_page(pictures)).encode()}
    return Destination(folder, TABLE, replaces).write({"passages": files})
