"""What is drawn on the table. The scene is in millimetres, with x to the right and y down."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from qtpy.QtCore import QBuffer, QByteArray, QPointF, QRectF, Qt
from qtpy.QtGui import QBrush, QColor, QImageReader, QPainter, QPainterPath, QPen, QPixmap, QPolygonF, QTransform
from qtpy.QtWidgets import QGraphicsItem

from napari_mtem.core.manuscript.cut_out import CutOut
from napari_mtem.core.manuscript.gap import Gap
from napari_mtem.core.rendering.colours import BLUE, VERMILION
from napari_mtem.core.values.arrays import Array

_COARSE = 4  # times fewer pixels, for a view from afar
_LEGIBLE = 4  # screen pixels of a letter's height; smaller ones are drawn as a line
_HOLLOW = 20  # in smaller ones the outlines run together, so they are pale, and cannot pass for ink
_RESTORED = "#3a3a3a"


def point_of(place: Sequence[float] | Array) -> QPointF:
    return QPointF(float(place[1]), float(place[0]))


def path_of(rings: Iterable[Any], is_closed: bool = True) -> QPainterPath:
    path = QPainterPath()
    for ring in rings:
        path.addPolygon(QPolygonF([QPointF(right, down) for down, right in np.asarray(ring, float).tolist()]))
        if is_closed:
            path.closeSubpath()
    return path


def thin_pen(colour: str, width: float = 1, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    """Return a pen that is as wide on the screen at any zoom."""
    pen = QPen(QColor(colour), width, style)
    pen.setCosmetic(True)
    return pen


def _zoom_of(painter: QPainter) -> float:
    """Return the screen's pixels in a millimetre."""
    return abs(painter.worldTransform().determinant()) ** 0.5


class FragmentItem(QGraphicsItem):
    """A cut-out. Its photograph is decoded only when it is seen, and only as finely as it is seen."""

    def __init__(self, number: int, cut_out: CutOut) -> None:
        super().__init__()
        self.number = number
        self.cut_out = cut_out
        self._is_chosen = False
        self._is_missing = False
        self._edges = path_of(cut_out.edges)
        self._sheet = QPainterPath(self._edges)
        self._sheet.addPath(path_of(cut_out.holes))
        self._bounds = self._edges.boundingRect().adjusted(-2, -2, 2, 2)
        self._brush: tuple[int, QBrush] | None = None
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def show_as(self, is_chosen: bool, is_missing: bool) -> None:
        if (is_chosen, is_missing) != (self._is_chosen, self._is_missing):
            self._is_chosen = is_chosen
            self._is_missing = is_missing
            self.setZValue(1 if is_chosen else 0)
            self.update()

    def boundingRect(self) -> QRectF:
        return self._bounds

    def shape(self) -> QPainterPath:
        return self._edges

    def _decoded(self, step: int) -> QBrush:
        """Return the photograph with so many times fewer pixels, as a brush that lies in its place."""
        source = QBuffer()
        source.setData(QByteArray(self.cut_out.photograph))
        reader = QImageReader(source, b"jpeg")
        size = reader.size()
        reader.setScaledSize(size / step)
        image = reader.read()
        if image.isNull():
            return QBrush(QColor("lightgrey"))
        brush = QBrush(QPixmap.fromImage(image))
        down, right = self.cut_out.corner
        a_millimetre = self.cut_out.pixels_a_millimetre
        scales = size.width() / image.width() / a_millimetre, size.height() / image.height() / a_millimetre
        brush.setTransform(QTransform().translate(right, down).scale(*scales))
        return brush

    def paint(self, painter: QPainter, *_: Any) -> None:
        step = _COARSE if _zoom_of(painter) * _COARSE < 1.4 * self.cut_out.pixels_a_millimetre else 1
        if self._brush is None or self._brush[0] != step:
            self._brush = step, self._decoded(step)
        painter.setOpacity(0.3 if self._is_missing else 1)
        painter.fillPath(self._sheet, self._brush[1])
        painter.setOpacity(1)
        if self._is_chosen or self._is_missing:
            painter.strokePath(self._edges, thin_pen(BLUE if self._is_chosen else VERMILION, 2))


class GapItem(QGraphicsItem):
    """The hollow letters of one gap, or a dotted line if it has none. They are red if they do not fit."""

    def __init__(
        self, gap: Gap, outline_of: Callable[[str], QPainterPath], letter_height: float, is_chosen: bool
    ) -> None:
        super().__init__()
        self.gap = gap
        self._letter_height = letter_height
        self._colour = BLUE if is_chosen else _RESTORED
        if gap.misfits:
            self._colour = VERMILION
        self.is_chosen = is_chosen
        self._ends = gap.ends
        self._turn = gap.turn
        self._letters = [(outline_of(character), point_of(at)) for character, at in gap.letters]
        points = QPolygonF([*map(point_of, gap.ends), *(at for _, at in self._letters)])
        reach = 2.5 * letter_height
        self._bounds = points.boundingRect().adjusted(-reach, -reach, reach, reach)
        self.setZValue(2)
        self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)

    def boundingRect(self) -> QRectF:
        return self._bounds

    def shape(self) -> QPainterPath:
        start, end = self._ends
        half = np.array([0.7 * self._letter_height, 0])
        return path_of([[start - half, end - half, end + half, start + half]])

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.is_chosen:
            painter.fillPath(self.shape(), QColor(86, 180, 233, 70))
        if not self._letters or _zoom_of(painter) * self._letter_height < _LEGIBLE:
            painter.strokePath(path_of([self._ends], False), thin_pen(self._colour, 1, Qt.PenStyle.DotLine))
            return
        painter.setPen(thin_pen(self._colour))
        painter.setOpacity(min(_zoom_of(painter) * self._letter_height / _HOLLOW, 1))
        on_table = painter.worldTransform()
        for outline, at in self._letters:
            painter.setWorldTransform(QTransform().translate(at.x(), at.y()).rotate(self._turn) * on_table)
            painter.drawPath(outline)
