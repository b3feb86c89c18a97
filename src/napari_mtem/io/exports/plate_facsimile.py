"""A manuscript's plate as a drawing at true size. Its units are the pixels of the IAA's frames."""

import math
from pathlib import Path

import numpy as np

from napari_mtem.core.manuscript.layout import Placement
from napari_mtem.core.rendering.tracing import Curve
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.scale import IAA_PPI, MM_AN_INCH
from napari_mtem.io.exports.drawing import LINE_MM, Layer, Shape, layers_of
from napari_mtem.io.exports.exported import Exported, Subject
from napari_mtem.io.exports.facsimile import Drawing, Label, drawing_files, scale_bar
from napari_mtem.io.exports.plate import Plate, PlateLabel
from napari_mtem.io.exports.typesetting import rings_of, set_words

_A_MILLIMETRE = IAA_PPI / MM_AN_INCH
_EM = 2.8  # millimetres of the labels' type
_BASELINE = 0.35  # ems below a label's middle
_GREY = 0.35  # of restorations. Unsure ink is hollow too, but black


def _polygon(ring: Array) -> Curve:
    return Curve(ring[:, ::-1] * _A_MILLIMETRE, np.ones(len(ring), bool))


class PlateFacsimile:
    """It takes its fragments one by one. Their edges, holes and ink go into the same layers."""

    def __init__(self, plate: Plate) -> None:
        self._plate = plate
        self._layers: dict[str, Layer] = {}

    def add(self, work: Exported, subject: Subject, placement: Placement) -> None:
        def on_plate(curve: Curve) -> Curve:
            points = self._plate.table.pixels_to_table(placement.number, curve.vertices[:, ::-1] - 0.5)
            return curve._replace(vertices=points[:, ::-1] * _A_MILLIMETRE)

        for layer in layers_of(work, subject):
            shapes = self._layers.setdefault(layer.name, layer._replace(shapes=[])).shapes
            shapes += [Shape(shape.name, list(map(on_plate, shape.curves))) for shape in layer.shapes]

    def _lettered(self, labels: list[PlateLabel]) -> tuple[Layer, list[Label]]:
        """Return the labels' layer with its words. Those that a PDF's own font lacks are drawn as outlines."""
        layer = Layer("Labels", True, 0, [])
        words = []
        for label in labels:
            start = label.middle + np.array([_BASELINE * _EM, -label.size[1] / 2])
            if label.words.isascii():
                words.append(Label(label.words, *(start[::-1] * _A_MILLIMETRE)))
            else:
                rings = rings_of(set_words(label.words))
                layer.shapes.append(Shape(label.words, [_polygon(start + _EM * ring) for ring in rings]))
        return layer, words

    def files(self, folder: Path) -> dict[Path, bytes]:
        """Return the SVG and the PDF."""
        plate = self._plate
        layers = list(self._layers.values())
        for name, outlines in plate.outlines.items():
            if outlines:
                shapes = [Shape(each.name, list(map(_polygon, each.rings))) for each in outlines]
                layers.append(Layer(name, False, _GREY, shapes))
        labels = plate.labels(_EM)
        lettered, words = self._lettered(labels)
        (top, left), (bottom, right) = plate.bounds(labels) * _A_MILLIMETRE
        size = _EM * _A_MILLIMETRE
        bar, bars_label = scale_bar(left, bottom, right - left, IAA_PPI, size)
        right = max(right, bars_label.left + 4 * size)
        corner = math.floor(left - size / 2), math.floor(top - size / 2)
        drawing = Drawing(
            title=plate.title,
            description=f"At true size. {plate.legend}".strip(),
            view=(*corner, math.ceil(right + size / 2) - corner[0], math.ceil(bottom + 2 * size) - corner[1]),
            line=LINE_MM * _A_MILLIMETRE,
            ppi=IAA_PPI,
            layers=[*layers, lettered, bar],
            type_size=size,
            labels={lettered.name: words, bar.name: [bars_label]},
        )
        return drawing_files(drawing, folder)
