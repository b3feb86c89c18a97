"""A histogram of D above a density plot of I1 against D, on which the limits can be dragged.

Qt paints it. matplotlib needs some 50 ms for each drawing, on the thread that must also threshold at each step.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QWidget

from napari_mtem.core.values.bands import Bands, finite_pair
from napari_mtem.core.values.settings import Limits
from napari_mtem.plugin.features.tuning.sliders import COLOURS

_LEFT, _BOTTOM, _HISTOGRAM = 34, 18, 62  # screen pixels
_BINS = (150, 80)
_GRAB = 6


def _ticks(lowest: float, highest: float) -> list[float]:
    from matplotlib.ticker import MaxNLocator  # it is slow to import

    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(lowest, highest)
    return [float(tick) for tick in ticks if lowest <= tick < highest]


class _Handle(NamedTuple):
    field: str
    end: int | None  # of an interval
    line: QLineF

    @property
    def is_difference(self) -> bool:
        return self.field.endswith("difference")


class LimitsPlot(QWidget):
    pressed = Signal()
    released = Signal()

    def __init__(self, on_limits: Callable[[Limits], None]) -> None:
        super().__init__()
        self._on_limits = on_limits
        self._bands: Bands | None = None
        self._limits: Limits | None = None
        self._held: _Handle | None = None
        self._ranges = np.array([[0.0, 1.0], [0.0, 1.0]])  # of D and of I1
        self._density = QImage()
        self._histogram = np.zeros(_BINS[0])
        self.setMinimumSize(260, 215)
        self.setMouseTracking(True)
        self.setToolTip("Drag an edge to set that limit. D is the last band less the first; I1 is the first.")

    def show_limits(self, bands: Bands, limits: Limits) -> None:
        self._limits = limits
        if bands is not self._bands:
            self._bands = bands
            self._measure(bands)
        self.update()

    def _measure(self, bands: Bands) -> None:
        first, last = finite_pair(*bands.sample)
        top = max(float(np.percentile(last - first, 99.5)), 1e-6)
        dark = bands.dark_level or 1.0
        self._ranges = np.array([[-0.08 * top, max(top, 5 * dark)], [0.4 * dark, 2.8 * dark]])
        counts = np.log1p(np.histogram2d(last - first, first, _BINS, self._ranges)[0])
        shades = np.ascontiguousarray((counts.T[::-1] / (counts.max() or 1)) ** 0.8 * 235 + 20, np.uint8)
        self._density = QImage(shades.tobytes(), *_BINS, _BINS[0], QImage.Format.Format_Grayscale8).copy()
        heights = np.log1p(np.histogram(last - first, _BINS[0], tuple(self._ranges[0]))[0])
        self._histogram = heights / (heights.max() or 1)

    def _area(self) -> QRectF:
        return QRectF(_LEFT, _HISTOGRAM + 4, self.width() - _LEFT - 4, self.height() - _HISTOGRAM - 4 - _BOTTOM)

    def x_of(self, difference: float) -> float:
        return float(np.interp(difference, self._ranges[0], (self._area().left(), self._area().right())))

    def y_of(self, first: float) -> float:
        return float(np.interp(first, self._ranges[1], (self._area().bottom(), self._area().top())))

    def _handles(self) -> Iterator[_Handle]:
        if self._limits is None:
            return
        x = self.x_of(self._limits.parchment_difference)
        yield _Handle("parchment_difference", None, QLineF(x, 0, x, self._area().bottom()))
        for region in ("ink", "contour"):
            left, right = map(self.x_of, getattr(self._limits, f"{region}_difference"))
            bottom, top = map(self.y_of, getattr(self._limits, f"{region}_first"))
            for end, (x, y) in enumerate(((left, bottom), (right, top))):
                yield _Handle(f"{region}_difference", end, QLineF(x, 0, x, _HISTOGRAM))
                yield _Handle(f"{region}_difference", end, QLineF(x, top, x, bottom))
                yield _Handle(f"{region}_first", end, QLineF(left, y, right, y))

    def _handle_at(self, point: QPointF) -> _Handle | None:
        def distance(handle: _Handle) -> float:
            line = handle.line
            across = max(line.x1() - point.x(), point.x() - line.x2(), 0)
            return float(np.hypot(across, max(line.y1() - point.y(), point.y() - line.y2(), 0)))

        return min((handle for handle in self._handles() if distance(handle) <= _GRAB), key=distance, default=None)

    def mousePressEvent(self, event: Any) -> None:
        self._held = self._handle_at(event.position())
        if self._held:
            self.pressed.emit()

    def mouseMoveEvent(self, event: Any) -> None:
        """Show which edge would be taken, or move the one that is held."""
        point = event.position()
        area = self._area()
        handle = self._held or self._handle_at(point)
        shapes = Qt.CursorShape
        if handle is None:
            self.setCursor(shapes.ArrowCursor)
        else:
            self.setCursor(shapes.SizeHorCursor if handle.is_difference else shapes.SizeVerCursor)
        if self._held and self._limits:
            if self._held.is_difference:
                value = np.interp(point.x(), (area.left(), area.right()), self._ranges[0])
            else:
                value = np.interp(point.y(), (area.top(), area.bottom()), self._ranges[1][::-1])
            self._on_limits(self._limits.moved(self._held.field, self._held.end, float(f"{value:.3g}")))

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._held:
            self._held = None
            self.released.emit()

    def paintEvent(self, event: Any) -> None:
        """Paint the histogram, the density plot, their axes and the limits."""
        painter = QPainter(self)
        area = self._area()
        painter.fillRect(QRectF(_LEFT, 0, area.width(), _HISTOGRAM), QColor("#141414"))
        painter.drawImage(area, self._density)
        xs = np.linspace(area.left(), area.right(), len(self._histogram))
        tops = [QPointF(x, _HISTOGRAM * (1 - 0.95 * h)) for x, h in zip(xs, self._histogram, strict=True)]
        self._paint_axes(painter, area)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor("#808080"))
        painter.drawPolygon(QPolygonF([QPointF(xs[0], _HISTOGRAM), *tops, QPointF(xs[-1], _HISTOGRAM)]))
        if self._limits is not None:
            self._paint_regions(painter, area, self._limits)
        painter.end()

    def _paint_axes(self, painter: QPainter, area: QRectF) -> None:
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        centre = Qt.AlignmentFlag.AlignCenter
        painter.setPen(self.palette().windowText().color())
        painter.drawText(QRectF(0, area.top() - 6, _LEFT - 4, 16), right, "I1")
        painter.drawText(QRectF(area.right() - 20, area.bottom(), 20, _BOTTOM), right, "D")
        for tick in _ticks(*self._ranges[0]):
            if area.left() < self.x_of(tick) < area.right() - 30:
                painter.drawText(QRectF(self.x_of(tick) - 30, area.bottom(), 60, _BOTTOM), centre, f"{tick:g}")
        for tick in _ticks(*self._ranges[1]):
            if area.top() + 18 < self.y_of(tick) < area.bottom():
                painter.drawText(QRectF(0, self.y_of(tick) - 8, _LEFT - 4, 16), right, f"{tick:g}")

    def _paint_regions(self, painter: QPainter, area: QRectF, limits: Limits) -> None:
        """Tint what lies within each material's limits, and draw those."""

        def tint(region: str, left: float, right: float, top: float, bottom: float) -> None:
            colour = QColor(COLOURS[region])
            colour.setAlpha(45)
            painter.fillRect(QRectF(left, top, right - left, bottom - top), colour)

        tint("parchment", self.x_of(limits.parchment_difference), area.right(), 0, area.bottom())
        for region in ("ink", "contour"):
            left, right = map(self.x_of, getattr(limits, f"{region}_difference"))
            bottom, top = map(self.y_of, getattr(limits, f"{region}_first"))
            tint(region, left, right, 0, _HISTOGRAM)
            tint(region, left, right, top, bottom)
        for handle in self._handles():
            painter.setPen(QPen(QColor(COLOURS[handle.field.split("_")[0]]), 2))
            painter.drawLine(handle.line)
