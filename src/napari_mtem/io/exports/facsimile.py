"""The facsimile: an upright drawing at true size, as SVG and as PDF, each with named layers."""

import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.rendering.tracing import GRID, Curve
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.exports.drawing import Layer, Shape, bar_length, layers_of, line_width
from napari_mtem.io.exports.exported import Exported, Subject
from napari_mtem.io.exports.figure_photograph import Crop
from napari_mtem.io.exports.line_rows import numbers_by_side, rows_on
from napari_mtem.io.exports.markup import escaped, fit_for_xml
from napari_mtem.io.names import file_stem

_PPI_WITH_NO_SCALE = 300  # a PDF's page must have some size
_POINTS_AN_INCH = 72
_TYPE_POINTS = 7
_DIGIT = 0.56  # its width, in ems
_HELVETICA = {"/Type": "/Font", "/Subtype": "/Type1", "/BaseFont": "/Helvetica", "/Encoding": "/WinAnsiEncoding"}
_SCALE_BAR = "Scale bar"
_LINE_NUMBERS = "Line numbers"


class Label(NamedTuple):
    text: str
    left: float
    baseline: float


class Drawing(NamedTuple):
    """What one drawing shows. Lengths are in the picture's pixels."""

    title: str
    description: str
    view: tuple[int, int, int, int]  # left, top, width and height
    line: float
    ppi: float | None
    layers: list[Layer]
    type_size: float
    labels: dict[str, list[Label]]  # by the name of their layer


def _upright(layer: Layer, turning: Array) -> Layer:
    def turned(curve: Curve) -> Curve:
        return curve._replace(vertices=curve.vertices @ turning.T)

    return layer._replace(shapes=[Shape(shape.name, list(map(turned, shape.curves))) for shape in layer.shapes])


def scale_bar(left: float, top: float, width: float, ppi: float, type_size: float) -> tuple[Layer, Label]:
    """Return the bar for a drawing of some width that ends at `top`, and its label."""
    millimetres = bar_length(width * MM_AN_INCH / ppi)
    right = left + millimetres * ppi / MM_AN_INCH
    upper = top + type_size
    lower = upper + 0.3 * type_size
    corners = np.array([(left, upper), (right, upper), (right, lower), (left, lower)])
    curve = Curve(vertices=corners, is_corner=np.ones(4, bool))
    label = Label(f"{millimetres:g} mm", right + type_size / 2, top + 1.5 * type_size)
    return Layer(_SCALE_BAR, True, 0, [Shape("", [curve])]), label


def _page_of(work: Exported, subject: Subject) -> Drawing:
    """Return a subject's drawing, turned upright about the picture's top left corner."""
    line = line_width(work, subject)
    crop = Crop.around(subject, work.turn_of(subject))
    layers = layers_of(work, subject)
    rows, columns = subject.box
    corners = np.array([(columns.start, rows.start), (columns.stop, rows.stop)])
    if crop.turn:
        layers = [_upright(layer, crop.matrix[:, :2]) for layer in layers]
        edges = [curve.vertices for shape in layers[0].shapes for curve in shape.curves]
        corners = np.concatenate(edges or [corners @ crop.matrix[:, :2].T])
    left, top = corners.min(axis=0)
    right, bottom = corners.max(axis=0)
    size = _TYPE_POINTS * (work.ppi / _POINTS_AN_INCH if work.ppi else max(right - left, bottom - top) / 250)
    labels: dict[str, list[Label]] = {}
    if work.figure.scale_bar and work.ppi:
        bar, label = scale_bar(left, bottom, right - left, work.ppi, size)
        layers.append(bar)
        labels[bar.name] = [label]
        right = max(right, label.left + 4 * size)
        bottom += 1.7 * size
    if work.figure.line_numbers:
        layers.append(Layer(_LINE_NUMBERS, True, 0, []))
        on_the_left, on_the_right = numbers_by_side(rows_on(work, subject, crop), crop, work.letters().is_right_to_left)
        widest = max((len(row.number) for row in on_the_left + on_the_right), default=0)
        room = size * (1 + _DIGIT * widest)
        lowering = 0.35 * size - crop.matrix[1, 2]
        numbers = [Label(row.number, left - room, row.y + lowering) for row in on_the_left]
        numbers += [Label(row.number, right + size, row.y + lowering) for row in on_the_right]
        labels[_LINE_NUMBERS] = numbers
        left -= room if on_the_left else 0
        right += room if on_the_right else 0
        top = min([top, *(label.baseline - size for label in numbers)])
        bottom = max([bottom, *(label.baseline for label in numbers)])
    margin = int(line / 2) + 2
    corner = math.floor(left) - margin, math.floor(top) - margin
    view = *corner, math.ceil(right) + margin - corner[0], math.ceil(bottom) + margin - corner[1]
    return Drawing(subject.name, _description(work, crop.turn), view, line, work.ppi, layers, size, labels)


def _description(work: Exported, turn: float) -> str:
    sentences = [f"At true size, from {work.scale.origin}." if work.scale else "The scale is not known."]
    if turn:
        sentences.append(f"It is turned clockwise by {-math.degrees(turn) % 360:.2f} degrees from the picture.")
    if work.letters().is_guess and work.letters().inked:
        sentences.append("The letters' names are a network's guess.")
    return " ".join(sentences)


def _svg_path(curves: Sequence[Curve]) -> str:
    """Return path data in steps of the curves' grid. Whole and relative numbers keep the file small."""
    parts = []
    for curve in curves:
        vertices, ends = (np.rint(GRID * each).astype(int) for each in (curve.vertices, curve.ends))
        starts = np.roll(ends, 1, axis=0)
        last = None
        steps = np.hstack([vertices - starts, ends - np.where(curve.is_corner[:, None], vertices, starts)])
        parts.append("M{} {}".format(*starts[0]))
        for is_corner, numbers in zip(curve.is_corner.tolist(), steps.tolist(), strict=True):
            command = "l" if is_corner else "q"
            parts.append((" " if is_corner == last else command) + "{} {} {} {}".format(*numbers))
            last = is_corner
        parts.append("z")
    return "".join(parts).replace(" -", "-")


def _svg(page: Drawing) -> Iterator[str]:
    """Yield the lines of an SVG file, with a group for each layer."""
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
            label = f' inkscape:label="{escaped(shape.name)}"' if shape.name else ""
            yield f'<path{label} d="{_svg_path(shape.curves)}"/>'
        for text, left, baseline in page.labels.get(name, ()):
            place = f'x="{GRID * left:.0f}" y="{GRID * baseline:.0f}" font-size="{GRID * page.type_size:.0f}"'
            yield f'<text {place} font-family="Helvetica, Arial, sans-serif">{escaped(text)}</text>'
        yield "</g>"
    yield "</svg>\n"


def _pdf_path(curve: Curve, origin: Array) -> Iterator[str]:
    """Yield a curve as PDF's operators.

    PDF has only cubic curves, whose controls lie two thirds of the way to a quadratic one's.
    """
    vertices = 3 * GRID * curve.vertices
    ends = 3 * GRID * curve.ends
    starts = np.roll(ends, 1, axis=0)
    points = np.rint(np.hstack([(starts + 2 * vertices) / 3, (ends + 2 * vertices) / 3, vertices, ends])).astype(int)
    points -= np.tile(origin, 4)
    yield "{} {} m".format(*points[-1, 6:])
    for is_corner, numbers in zip(curve.is_corner.tolist(), points.tolist(), strict=True):
        yield ("{4} {5} l {6} {7} l" if is_corner else "{0} {1} {2} {3} {6} {7} c").format(*numbers)
    yield "h"


def _pdf_drawing(page: Drawing, points_a_pixel: float) -> Iterator[str]:
    """Yield the operators that draw a page."""
    left, top, _, height = page.view
    step = points_a_pixel / (3 * GRID)
    yield f"{step:.9f} 0 0 {-step:.9f} {-left * points_a_pixel:.4f} {(top + height) * points_a_pixel:.4f} cm"
    yield f"{3 * GRID * page.line:.1f} w 1 j"
    for number, (name, is_filled, grey, shapes) in enumerate(page.layers):
        yield f"/OC /L{number} BDC {grey} g {grey} G"
        for shape in shapes:
            origin = 3 * GRID * shape.curves[0].vertices[0].astype(int)  # small numbers keep the file small
            yield "q 1 0 0 1 {} {} cm".format(*origin)
            yield from (part for curve in shape.curves for part in _pdf_path(curve, origin))
            yield "f* Q" if is_filled else "S Q"
        for label in page.labels.get(name, ()):
            place = f"1 0 0 -1 {3 * GRID * label.left:.0f} {3 * GRID * label.baseline:.0f}"
            words = label.text.encode("cp1252", "ignore").hex()
            yield f"BT /F1 {3 * GRID * page.type_size:.0f} Tf {place} Tm <{words}> Tj ET"
        yield "EMC"


def _pdf_object(value: Any) -> Any:
    """Return a value as pypdf has it. A string that begins with / is a name, and bytes are a stream."""
    from pypdf import generic

    if isinstance(value, dict):
        return generic.DictionaryObject({generic.NameObject(key): _pdf_object(each) for key, each in value.items()})
    if isinstance(value, list):
        return generic.ArrayObject(value)
    if isinstance(value, str):
        return generic.NameObject(value) if value.startswith("/") else generic.TextStringObject(value)
    if isinstance(value, bytes):
        stream = generic.DecodedStreamObject()
        stream.set_data(value)
        return stream.flate_encode()
    return value


def _pdf(page: Drawing) -> bytes:
    """Return a PDF of one page, whose layers can be turned on and off."""
    from pypdf import PdfWriter  # it is slow to import

    points_a_pixel = _POINTS_AN_INCH / (page.ppi or _PPI_WITH_NO_SCALE)
    pdf = PdfWriter()
    pdf.pdf_header = "%PDF-1.5"
    about = {"/Title": page.title, "/Subject": page.description, "/Creator": "napari-mtem"}
    pdf.add_metadata({key: fit_for_xml(words) for key, words in about.items()})
    # A layer must be an indirect object, and pypdf has no public name for making one.
    groups = [pdf._add_object(_pdf_object({"/Type": "/OCG", "/Name": layer.name})) for layer in page.layers]
    pdf.root_object.update(_pdf_object({"/OCProperties": {"/OCGs": groups, "/D": {"/Order": groups}}}))
    resources: dict[str, Any] = {"/Properties": {f"/L{number}": group for number, group in enumerate(groups)}}
    if page.labels:
        resources["/Font"] = {"/F1": _HELVETICA}
    sheet = pdf.add_blank_page(*(round(side * points_a_pixel, 3) for side in page.view[2:]))
    contents = pdf._add_object(_pdf_object("\n".join(_pdf_drawing(page, points_a_pixel)).encode()))
    sheet.update(_pdf_object({"/Resources": resources, "/Contents": contents}))
    file = io.BytesIO()
    pdf.write(file)
    return file.getvalue()


def drawing_files(page: Drawing, folder: Path) -> dict[Path, bytes]:
    stem = f"{file_stem(page.title)}_facsimile"
    return {folder / f"{stem}.svg": "\n".join(_svg(page)).encode(), folder / f"{stem}.pdf": _pdf(page)}


def facsimile_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    files: dict[Path, bytes] = {}
    for done, subject in enumerate(subjects := work.subjects()):
        control.report("Drawing the facsimile", done / len(subjects))
        files |= drawing_files(_page_of(work, subject), folder)
    return files
