"""A small map of the fragment: what is verified, and where the review is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qtpy.QtCore import QRectF, Signal
from qtpy.QtGui import QColor, QPainter, QPen, QPixmap
from qtpy.QtWidgets import QWidget

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Box, Mask, bounding_box, grow, whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.segmentation import label_image
from napari_mtem.plugin.session.widgets import pixmap_of

_STEP = 8
# Background, parchment and ink; then the same, verified.
_COLOURS = np.array([(24, 24, 28), (150, 150, 150), (30, 30, 30), (16, 46, 38), (0, 190, 138), (0, 50, 36)], np.uint8)


class ReviewMap(QWidget):
    clicked = Signal(float, float, float)  # the picture's row and column, and how many of its pixels count as near

    def __init__(self) -> None:
        super().__init__()
        self._area = QRectF()
        self.percent = 0
        self._picture = QPixmap()
        self._part = whole((1, 1))
        self._view: Box | None = None
        self.setMinimumHeight(60)
        self.setToolTip("Green is verified. The frame is the view that you are in.")

    def show_state(self, state: Snapshot, view: Box | None) -> None:
        corrections = state.recipe.corrections
        masks: Mapping[str, Mask | Boxed] = corrections.imported or state.computed
        labels = label_image(*(masks[layer][::_STEP, ::_STEP].copy() for layer in ("S_I", "S_P")))
        held = corrections[VERIFIED].lattice(state.shape, _STEP)
        labels = np.where(held > 0, held - 1, labels)
        share = np.count_nonzero(held[labels > 0]) / (np.count_nonzero(labels) or 1)
        self.percent = 100 if state.is_all_verified else min(int(100 * share), 99)
        self._part = grow(bounding_box(labels > 0) or whole(labels.shape), 8, labels.shape)
        self._picture = pixmap_of(_COLOURS[(labels + np.uint8(3) * (held > 0))[self._part]])
        self._view = view
        self.update()

    def mousePressEvent(self, event: Any) -> None:
        if self._area.contains(event.position()):
            place = event.position() - self._area.topLeft()
            scale = _STEP * self._picture.width() / self._area.width()
            row, column = (
                at * scale + _STEP * part.start for at, part in zip((place.y(), place.x()), self._part, strict=True)
            )
            self.clicked.emit(row, column, 5 * scale)

    def paintEvent(self, event: Any) -> None:
        """Paint the map as large as fits, with a frame around the view."""
        if self._picture.isNull():
            return
        painter = QPainter(self)
        width = self._picture.width()
        height = self._picture.height()
        scale = min(self.width() / width, self.height() / height)
        self._area = area = QRectF((self.width() - scale * width) / 2, 0, scale * width, scale * height)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawPixmap(area, self._picture, QRectF(self._picture.rect()))
        if self._view is not None:
            (top, bottom), (left, right) = (
                (np.array([side.start, side.stop]) / _STEP - part.start) * scale
                for side, part in zip(self._view, self._part, strict=True)
            )
            painter.setPen(QPen(QColor(YELLOW), 2))
            painter.drawRect(QRectF(area.left() + left, top, right - left, bottom - top).intersected(area))
        painter.end()
