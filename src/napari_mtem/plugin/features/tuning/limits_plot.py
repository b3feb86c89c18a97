"""A histogram of D above a density plot of I1 against D, on which the limits can be dragged.

matplotlib draws the plots once for a picture. Only the limits, which follow the mouse, are painted over them.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QImage, QPainter, QPen
from qtpy.QtWidgets import QWidget

from napari_mtem.core.values.bands import Bands, finite_pair
from napari_mtem.core.values.same import Same
from napari_mtem.core.values.settings import Limits
from napari_mtem.plugin.features.tuning.sliders import COLOURS
from napari_mtem.plugin.session.derived import LastKey

_LEFT, _BOTTOM, _HISTOGRAM = 42, 20, 62  # screen pixels
_BINS = (150, 80)
_GRAB = 6
_DPI = 96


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
        self._density = np.zeros(_BINS)
        self._drawn = LastKey()
        self._plots = QImage()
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
        self._density = np.log1p(np.histogram2d(last - first, first, _BINS, self._ranges)[0])
        self._histogram = np.log1p(np.histogram(last - first, _BINS[0], tuple(self._ranges[0]))[0])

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

    def _draw_plots(self) -> QImage:
        """Return the histogram and the density plot with their axes, at the widget's size."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg  # it is slow to import
        from matplotlib.figure import Figure

        size = np.array([self.width(), self.height()])
        area = self._area()
        colour = self.palette().windowText().color().name()
        figure = Figure(tuple(size / _DPI), dpi=_DPI * self.devicePixelRatioF(), facecolor="none")
        above = figure.add_axes(tuple((_LEFT, size[1] - _HISTOGRAM, area.width(), _HISTOGRAM) / np.tile(size, 2)))
        edges = np.linspace(self._ranges[0, 0], self._ranges[0, 1], _BINS[0] + 1)
        above.stairs(self._histogram, edges, fill=True, color="#808080")
        above.set(xlim=self._ranges[0], xticks=[], yticks=[], facecolor="#141414")
        below = figure.add_axes(tuple((_LEFT, _BOTTOM, area.width(), area.height()) / np.tile(size, 2)))
        below.imshow(self._density.T**0.8, "gray", aspect="auto", origin="lower", extent=tuple(self._ranges.ravel()))
        below.locator_params(nbins=5)
        below.tick_params(colors=colour, labelsize=8, length=2, pad=2)
        below.text(0.99, 0.02, "D", color="white", size=9, ha="right", transform=below.transAxes)
        below.text(0.01, 0.98, "I1", color="white", size=9, va="top", transform=below.transAxes)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = np.asarray(canvas.buffer_rgba())
        return QImage(pixels.tobytes(), pixels.shape[1], len(pixels), QImage.Format.Format_RGBA8888).copy()

    def paintEvent(self, event: Any) -> None:
        if self._drawn.is_new((Same(self._density), self.size(), self.devicePixelRatioF())):
            self._plots = self._draw_plots()
        painter = QPainter(self)
        painter.drawImage(self.rect(), self._plots)
        if self._limits is not None:
            self._paint_regions(painter, self._area(), self._limits)
        painter.end()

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
