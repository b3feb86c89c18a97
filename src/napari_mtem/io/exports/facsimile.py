"""The facsimile: a drawing at true size, as SVG and as PDF, each with named layers."""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.rendering.tracing import GRID, Curve
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.drawing import Layer, layers_of, line_width
from napari_mtem.io.exports.exported import Exported, Subject
from napari_mtem.io.exports.markup import escaped
from napari_mtem.io.names import file_stem

_PPI_WITH_NO_SCALE = 300  # a PDF's page must have some size
_POINTS_AN_INCH = 72


class _Page(NamedTuple):
    """What one drawing shows. Lengths are in the picture's pixels."""

    title: str
    description: str
    view: tuple[int, int, int, int]  # left, top, width and height
    line: float
    ppi: float | None
    layers: list[Layer]


def _page_of(work: Exported, subject: Subject) -> _Page:
    line, (rows, columns) = line_width(work, subject), subject.box
    margin = int(line / 2) + 2
    height, width = (side + 2 * margin for side in subject.sheet.shape)
    view = columns.start - margin, rows.start - margin, width, height
    scale = f"At true size, from {work.scale.origin}." if work.scale else "The scale is not known."
    guess = " The letters' names are a network's guess." * (work.letters().is_guess and bool(work.letters().inked))
    return _Page(subject.name, scale + guess, view, line, work.ppi, layers_of(work, subject))


def _svg_path(curves: Sequence[Curve]) -> str:
    """Return path data in steps of the curves' grid. Whole and relative numbers keep the file small."""
    parts = []
    for curve in curves:
        vertices, ends = (np.rint(GRID * each).astype(int) for each in (curve.vertices, curve.ends))
        starts, last = np.roll(ends, 1, axis=0), None
        steps = np.hstack([vertices - starts, ends - np.where(curve.is_corner[:, None], vertices, starts)])
        parts.append("M{} {}".format(*starts[0]))
        for is_corner, numbers in zip(curve.is_corner.tolist(), steps.tolist(), strict=True):
            parts.append((" " if is_corner == last else "l" if is_corner else "q") + "{} {} {} {}".format(*numbers))
            last = is_corner
        parts.append("z")
    return "".join(parts).replace(" -", "-")


def _svg(page: _Page) -> Iterator[str]:
    width, height = (f"{side * MM_AN_INCH / page.ppi:.4f}mm" if page.ppi else side for side in page.view[2:])
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield '<svg xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
    yield f' width="{width}" height="{height}" viewBox="{" ".join(map(str, page.view))}">'
    yield f"<title>{escaped(page.title)}</title><desc>{escaped(page.description)}</desc>"
    for name, is_filled, grey, shapes in page.layers:
        colour = "#" + f"{round(255 * grey):02x}" * 3
        outline = f'fill="none" stroke="{colour}" stroke-width="{GRID * page.line:.1f}" stroke-linejoin="round"'
        style = f'fill="{colour}" fill-rule="evenodd"' if is_filled else outline
        layer = f'id="{name.lower().replace(" ", "-")}" inkscape:groupmode="layer" inkscape:label="{name}"'
        yield f'<g {layer} transform="scale({1 / GRID})" {style}>'
        for shape in shapes:
            label = f' inkscape:label="{escaped(shape.name)}"' * bool(shape.name)
            yield f'<path{label} d="{_svg_path(shape.curves)}"/>'
        yield "</g>"
    yield "</svg>\n"


def _pdf_path(curve: Curve, origin: Array) -> Iterator[str]:
    """Yield a curve as PDF's operators.

    PDF has only cubic curves, whose controls lie two thirds of the way to a quadratic one's.
    """
    vertices, ends = 3 * GRID * curve.vertices, 3 * GRID * curve.ends
    starts = np.roll(ends, 1, axis=0)
    points = np.rint(np.hstack([(starts + 2 * vertices) / 3, (ends + 2 * vertices) / 3, vertices, ends])).astype(int)
    points -= np.tile(origin, 4)
    yield "{} {} m".format(*points[-1, 6:])
    for is_corner, numbers in zip(curve.is_corner.tolist(), points.tolist(), strict=True):
        yield ("{4} {5} l {6} {7} l" if is_corner else "{0} {1} {2} {3} {6} {7} c").format(*numbers)
    yield "h"


def _pdf_drawing(page: _Page, points_a_pixel: float) -> Iterator[str]:
    (left, top, _, height), step = page.view, points_a_pixel / (3 * GRID)
    yield f"{step:.9f} 0 0 {-step:.9f} {-left * points_a_pixel:.4f} {(top + height) * points_a_pixel:.4f} cm"
    yield f"{3 * GRID * page.line:.1f} w 1 j"
    for number, (_, is_filled, grey, shapes) in enumerate(page.layers):
        yield f"/OC /L{number} BDC {grey} g {grey} G"
        for shape in shapes:
            origin = 3 * GRID * shape.curves[0].vertices[0].astype(int)  # small numbers keep the file small
            yield "q 1 0 0 1 {} {} cm".format(*origin)
            yield from (part for curve in shape.curves for part in _pdf_path(curve, origin))
            yield "f* Q" if is_filled else "S Q"
        yield "EMC"


def _pdf(page: _Page) -> bytes:
    def string(text: str) -> str:
        return f"<feff{text.encode('utf-16-be', 'replace').hex()}>"

    points_a_pixel = _POINTS_AN_INCH / (page.ppi or _PPI_WITH_NO_SCALE)
    width, height = (f"{side * points_a_pixel:.3f}" for side in page.view[2:])
    drawing = zlib.compress("\n".join(_pdf_drawing(page, points_a_pixel)).encode()).decode("latin-1")
    groups = [f"{6 + number} 0 R" for number in range(len(page.layers))]
    listed, named = " ".join(groups), " ".join(f"/L{number} {group}" for number, group in enumerate(groups))
    objects = [
        f"<< /Type /Catalog /Pages 2 0 R /OCProperties << /OCGs [{listed}] /D << /Order [{listed}] >> >> >>",
        "<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {width} {height}] /Contents 4 0 R "
        f"/Resources << /Properties << {named} >> >> >>",
        f"<< /Length {len(drawing)} /Filter /FlateDecode >>\nstream\n{drawing}\nendstream",
        f"<< /Title {string(page.title)} /Subject {string(page.description)} /Creator (napari-mtem) >>",
        *(f"<< /Type /OCG /Name {string(layer.name)} >>" for layer in page.layers),
    ]
    file, table = "%PDF-1.5\n%\xe2\xe3\xcf\xd3\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table, file = f"{table}{len(file):010} 00000 n \n", f"{file}{number} 0 obj\n{content}\nendobj\n"
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R /Info 5 0 R >>\nstartxref\n{len(file)}\n%%EOF\n"
    return (file + table + trailer).encode("latin-1")


def facsimile_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    files: dict[Path, bytes] = {}
    for done, subject in enumerate(subjects := work.subjects()):
        control.report("Drawing the facsimile", done / len(subjects))
        page, stem = _page_of(work, subject), f"{file_stem(subject.name)}_facsimile"
        files |= {folder / f"{stem}.svg": "\n".join(_svg(page)).encode(), folder / f"{stem}.pdf": _pdf(page)}
    return files
