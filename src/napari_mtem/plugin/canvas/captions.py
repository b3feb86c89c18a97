"""Characters beside their ink. Qt draws them, since vispy's font has no Hebrew."""

from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QFont, QImage, QPainter
from vispy.scene.visuals import Image
from vispy.visuals.transforms import STTransform

from napari_mtem.plugin.canvas.view import View

_SHARE, _SMALLEST, _LARGEST = 0.62, 9, 24  # of the writing's height on screen, and in screen pixels
_LEGIBLE = 14  # screen pixels; on smaller writing, captions would hide it


class Caption(NamedTuple):
    text: str
    place: tuple[float, float]  # its middle, as (row, column)
    height: float  # of the writing, in pixels
    colour: str
    ground: str
    is_italic: bool = False


class Captions:
    def __init__(self, viewer: Any, order: int) -> None:
        self._viewer = viewer
        self._order = order
        self.wanted: list[Caption] = []
        self._visual: Any = None
        self._drawn: object = None

    def draw(self, view: View) -> None:
        """Show the captions that are on screen. They are painted again only if they or the view have changed."""
        if not self.wanted:
            return
        camera = self._viewer.scene.camera
        canvas = self._viewer.window._qt_viewer.canvas
        size = np.array(canvas.size[::-1])
        corner = np.array(camera.center[:0:-1]) - size / camera.zoom / 2
        places = (view.in_scene(np.array([each.place for each in self.wanted])) - corner) * camera.zoom
        mirrors = tuple(str(axis) in ("up", "left") for axis in camera.orientation2d[::-1])
        if self._visual is None:
            self._visual = Image(parent=canvas.view.scene, interpolation="linear")
            self._visual.order = self._order
            self._visual.set_gl_state("translucent", depth_test=False)
        if (drawn := (self.wanted, places.tobytes(), view.zoom, *size, mirrors)) != self._drawn:
            self._drawn = drawn
            ratio = canvas.native.devicePixelRatioF()
            self._visual.set_data(self._painted(places, size, ratio, view.zoom, mirrors))
            self._visual.transform = STTransform(scale=(1 / camera.zoom / ratio,) * 2, translate=corner)
        self._visual.visible = True

    def _painted(self, places: Any, size: Any, ratio: float, zoom: float, mirrors: tuple[bool, ...]) -> Any:
        """Return the screen's RGBA. Along a mirrored axis the characters are mirrored too, and so come out right."""
        width, height = np.maximum(size * ratio, 1).astype(int).tolist()
        image = QImage(width, height, QImage.Format.Format_RGBA8888)
        image.fill(0)
        painter = QPainter(image)
        font = QFont()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for place in np.flatnonzero(((places > -_LARGEST) & (places < size + _LARGEST)).all(axis=1)):
            if (caption := self.wanted[place]).height * zoom < _LEGIBLE:
                continue
            side = round(min(max(_SHARE * caption.height * zoom, _SMALLEST), _LARGEST))
            painter.resetTransform()
            painter.translate(QPointF(*places[place] * ratio))
            painter.scale(*(-ratio if is_mirrored else ratio for is_mirrored in mirrors))
            length = side * (0.35 + 0.55 * len(caption.text))
            box = QRectF(-length / 2, -0.55 * side, length, 1.1 * side)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(caption.ground))
            painter.drawRoundedRect(box, side / 5, side / 5)
            font.setPixelSize(side)
            font.setItalic(caption.is_italic)
            painter.setFont(font)
            painter.setPen(QColor(caption.colour))
            painter.drawText(box.adjusted(-side, -side, side, side), Qt.AlignmentFlag.AlignCenter, caption.text)
        painter.end()
        bits = image.constBits()
        content = bits.asstring(image.sizeInBytes()) if hasattr(bits, "asstring") else bytes(bits)  # PyQt, or PySide
        return np.frombuffer(content, np.uint8).reshape(height, width, 4)

    def hide(self) -> None:
        if self._visual is not None:
            self._visual.visible = False

    def remove(self) -> None:
        if self._visual is not None:
            self._visual.parent = None
        self._visual = None
        self._drawn = None
        self.wanted = []
