"""The table, with what the mouse and the keys do on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QKeySequence, QPainter, QPainterPath
from qtpy.QtWidgets import QApplication, QGraphicsItem, QGraphicsScene, QGraphicsView

from napari_mtem.core.manuscript.gap import Gap
from napari_mtem.core.manuscript.layout import FARTHEST
from napari_mtem.core.manuscript.rulings import ruled_lines
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.rendering.colours import BLUE, ORANGE
from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.drawing import bar_length
from napari_mtem.io.exports.restored_letters import outline_for
from napari_mtem.plugin.features.manuscript.desk import Desk, Findings
from napari_mtem.plugin.features.manuscript.items import FragmentItem, GapItem, path_of, point_of, thin_pen

HINT = (
    "Drag a fragment to move it, with Ctrl so that its lines do not snap, or with the right button to turn it. "
    "Arrows nudge it, and [ and ] turn it. A double click opens its work. Click on hollow letters to try others."
)
_GROUND = "#f4f1ea"
_ZOOMS = 0.05, 80.0  # screen pixels in a millimetre
_FIRST_ZOOM = 8.0  # the most, when all is brought into view
_SNAP = 7  # screen pixels
_NUDGE, _TURN = 0.1, 0.25  # millimetres and degrees. With Shift they are ten times that
_ARROWS = {Qt.Key.Key_Up: (-1, 0), Qt.Key.Key_Down: (1, 0), Qt.Key.Key_Left: (0, -1), Qt.Key.Key_Right: (0, 1)}
_TURNS = {Qt.Key.Key_BracketLeft: -1, Qt.Key.Key_BracketRight: 1, Qt.Key.Key_BraceLeft: -1, Qt.Key.Key_BraceRight: 1}


@dataclass
class _Drag:
    table: Table  # as it was when the button went down
    start: QPointF  # on the screen
    last: QPointF
    place: Array  # on the table
    holds_fragments: bool
    turns: bool
    has_moved: bool = False


class TableView(QGraphicsView):
    """`act` makes a slot of a function, which reports bad input."""

    chose = Signal()  # the user has chosen other fragments, or a gap
    opened = Signal(int)

    def __init__(self, desk: Desk, act: Callable[[Callable[..., Any]], Callable[..., None]]) -> None:
        super().__init__()
        self._desk = desk
        self._on_key = act(self._take_key)
        self._scene = QGraphicsScene(-2 * FARTHEST, -2 * FARTHEST, 4 * FARTHEST, 4 * FARTHEST, self)
        self._scene.setItemIndexMethod(QGraphicsScene.ItemIndexMethod.NoIndex)
        self.setScene(self._scene)
        self.setBackgroundBrush(QColor(_GROUND))
        self.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.FullViewportUpdate)
        self.setTransformationAnchor(QGraphicsView.ViewportAnchor.NoAnchor)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.chosen: set[int] = set()
        self.gap: Gap | None = None  # the chosen one
        self.shows_restorations = True
        self.shows_rulings = False
        self._fragments: dict[int, FragmentItem] = {}
        self._gaps: list[GapItem] = []
        self._findings: Findings | None = None
        self._outline_of: Callable[[str], QPainterPath] = lambda _: QPainterPath()
        self._drag: _Drag | None = None
        self._nudging = object()
        self._keeps_all_in_view = True  # until the user has moved or zoomed the view

    @property
    def zoom(self) -> float:
        return self.transform().m11()

    def on_table(self, point: QPointF) -> Array:
        place = self.viewportTransform().inverted()[0].map(point)
        return np.array([place.y(), place.x()])

    # What is shown

    def show_table(self) -> None:
        """Bring the items up to date with the table and with the findings."""
        table = self._desk.table
        self.chosen &= table.placements.keys()
        for number, item in list(self._fragments.items()):
            if number not in table.placements or item.cut_out is not table.cut_outs[number]:
                self._scene.removeItem(self._fragments.pop(number))
        for number in table.placements:
            if number not in self._fragments:
                self._fragments[number] = FragmentItem(number, table.cut_outs[number])
                self._scene.addItem(self._fragments[number])
            self._fragments[number].show_as(number in self.chosen, number in table.missing)
            self._lay(table, number)
        if self._desk.findings is not self._findings:
            self._show_findings(self._desk.findings)
        self._hide_stale_gaps(table)
        self.viewport().update()

    def _lay(self, table: Table, number: int) -> None:
        pose = table.pose_of(number)
        self._fragments[number].setPos(point_of(pose.at))
        self._fragments[number].setRotation(pose.turn)

    def _hide_stale_gaps(self, table: Table) -> None:
        """Hide the restorations of fragments that have moved, until they have been worked out again."""
        before = self._findings.table.placements if self._findings else {}
        moved = {number for number, each in before.items() if table.placements.get(number) != each}
        for item in self._gaps:
            item.setVisible(self.shows_restorations and moved.isdisjoint(item.gap.fragments))

    def _gap_item(self, gap: Gap, is_chosen: bool) -> GapItem:
        assert self._findings is not None
        item = GapItem(gap, self._outline_of, self._findings.reconstruction.letter_height, is_chosen)
        self._scene.addItem(item)
        return item

    def _show_findings(self, findings: Findings | None) -> None:
        """Draw the gaps anew, but for those that are as they were. The chosen one stays chosen."""
        is_same_text = bool(findings and self._findings and findings.reconstruction is self._findings.reconstruction)
        self._findings = findings
        if findings and not is_same_text:
            self._outline_of = cache(lambda character: path_of(outline_for(character, findings.reconstruction)))
        gaps = findings.gaps if findings else []
        if chosen := self.gap:
            near = [each for each in gaps if each.column.fragment == chosen.column.fragment]
            self.gap = min(near, key=lambda each: np.abs(each.ends - chosen.ends).sum(axis=1).min(), default=None)
        old = {_key_of(item.gap): item for item in self._gaps if is_same_text and not item.is_chosen}
        items = []
        for gap in gaps:
            item = None if gap is self.gap else old.pop(_key_of(gap), None)
            items.append(item or self._gap_item(gap, gap is self.gap))
            items[-1].gap = gap
        for item in set(self._gaps) - set(items):
            self._scene.removeItem(item)
        self._gaps = items
        if self._keeps_all_in_view:
            self.show_all()

    def show_in_gap(self, gap: Gap | None, words: Gap | None = None) -> None:
        """Choose a gap or none, and draw it as it is or with other words."""
        for place, item in enumerate(self._gaps):
            if item.gap is gap or item.is_chosen:
                self._scene.removeItem(item)
                self._gaps[place] = self._gap_item(words if words and item.gap is gap else item.gap, item.gap is gap)
                self._gaps[place].gap = item.gap
        self.gap = gap

    def show_all(self) -> None:
        self._keeps_all_in_view = True
        bounds = QRectF()
        for item in (*self._fragments.values(), *(self._gaps if self.shows_restorations else ())):
            bounds |= item.sceneBoundingRect()
        room = self.viewport().size()
        zoom = min((room.width() - 20) / max(bounds.width(), 1), (room.height() - 50) / max(bounds.height(), 1))
        self._zoom_by(min(zoom, _FIRST_ZOOM) / self.zoom)
        self.centerOn(bounds.center())

    def _zoom_by(self, factor: float) -> None:
        factor = float(np.clip(factor * self.zoom, *_ZOOMS)) / self.zoom
        if not math.isclose(factor, 1):
            self.scale(factor, factor)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        if self._keeps_all_in_view:
            self.show_all()

    def drawForeground(self, painter: QPainter, _: QRectF) -> None:
        """Draw the rulings, and then the labels and the scale bar, which keep their size on the screen."""
        table = self._desk.table
        if self.shows_rulings:
            painter.strokePath(path_of(ruled_lines(table), False), thin_pen(f"#70{BLUE[1:]}"))
            painter.strokePath(path_of(self._findings.margins if self._findings else (), False), thin_pen(ORANGE, 2))
        painter.save()
        painter.resetTransform()
        for number, item in self._fragments.items():
            words = f"{table.label_of(number)} (missing)" if number in table.missing else table.label_of(number)
            bounds = self.mapFromScene(item.sceneBoundingRect()).boundingRect()
            place = painter.fontMetrics().boundingRect(words).adjusted(-3, 0, 3, 0)
            place.moveCenter(bounds.center())
            place.moveTop(bounds.bottom() - round(self.zoom))
            painter.fillRect(place, QColor(_GROUND))
            painter.setPen(QColor(BLUE if number in self.chosen else "black"))
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, words)
        length = bar_length(self.viewport().width() / self.zoom / 2)
        bottom = self.viewport().height() - 10
        painter.fillRect(QRectF(10, bottom - 3, length * self.zoom, 3), QColor("black"))
        painter.setPen(QColor("black"))
        painter.drawText(QPointF(16 + length * self.zoom, bottom + 2), f"{length:g} mm")
        painter.restore()

    # The mouse

    def _item_at(self, point: QPointF, kind: type[QGraphicsItem]) -> Any:
        return next((item for item in self.items(point.toPoint()) if isinstance(item, kind)), None)

    def wheelEvent(self, event: Any) -> None:
        self._keeps_all_in_view = False
        before = self.on_table(event.position())
        self._zoom_by(1.0015 ** event.angleDelta().y())
        self._pan(self.zoom * (self.on_table(event.position()) - before))

    def _pan(self, pixels: Array) -> None:
        for bar, step in zip((self.verticalScrollBar(), self.horizontalScrollBar()), pixels, strict=True):
            bar.setValue(bar.value() - round(step))

    def mousePressEvent(self, event: Any) -> None:
        self.setFocus()  # which ends any typing first
        self._nudging = object()
        point = event.position()
        item = self._item_at(point, FragmentItem)
        if item and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.chosen ^= {item.number}
        elif item and item.number not in self.chosen:
            self.chosen = {item.number}
        holds_fragments = bool(item and item.number in self.chosen)
        turns = event.button() == Qt.MouseButton.RightButton
        self._drag = _Drag(self._desk.table, point, point, self.on_table(point), holds_fragments, turns)
        self.show_table()

    def _motion_to(self, drag: _Drag, event: Any) -> tuple[Array, float]:
        """Return how far a drag has moved the chosen fragments, and by how many degrees it has turned them."""
        place = self.on_table(event.position())
        if drag.turns:
            middle = drag.table.middle_of(self.chosen)
            return np.zeros(2), math.degrees(math.atan2(*(place - middle)) - math.atan2(*(drag.place - middle)))
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            return place - drag.place, 0
        return drag.table.snapped(self.chosen, place - drag.place, _SNAP / self.zoom), 0

    def mouseMoveEvent(self, event: Any) -> None:
        """Show where a drag would leave the chosen fragments, or else move the view."""
        drag = self._drag
        if drag is None:
            return
        if (event.position() - drag.start).manhattanLength() >= QApplication.startDragDistance() / 2:
            drag.has_moved = True
            self._keeps_all_in_view = False
        if drag.has_moved and drag.holds_fragments:
            table = Table(drag.table.moved(self.chosen, *self._motion_to(drag, event)), drag.table.cut_outs)
            for number in self.chosen & table.placements.keys():
                self._lay(table, number)
            self._hide_stale_gaps(table)
        elif drag.has_moved:
            step = event.position() - drag.last
            self._pan(np.array([step.y(), step.x()]))
            drag.last = event.position()

    def mouseReleaseEvent(self, event: Any) -> None:
        """End a drag as one undo step. A click chooses the gap under it."""
        drag = self._drag
        self._drag = None
        if drag is None:
            return
        if not drag.has_moved:
            item = self._item_at(event.position(), GapItem)
            self.show_in_gap(item.gap if item else None)
            if item or not drag.holds_fragments:
                self.chosen = set()
        elif drag.holds_fragments and self.chosen:
            self._desk.work.decide(self._desk.table.moved(self.chosen, *self._motion_to(drag, event)))
        self.show_table()
        self.chose.emit()

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if item := self._item_at(event.position(), FragmentItem):
            self.opened.emit(item.number)
        else:
            self.show_all()

    # The keys

    def event(self, event: QEvent) -> bool:
        """Keep napari's menus from taking the keys, as they would Ctrl+S."""
        if event.type() == QEvent.Type.ShortcutOverride:
            event.accept()
            return True
        return super().event(event)

    def keyPressEvent(self, event: Any) -> None:
        event.accept()  # or napari would hand it to its own canvas
        if self._drag is None:
            self._on_key(event)

    def _take_key(self, event: Any) -> None:
        """Do what a key asks for."""
        work = self._desk.work
        times = 10 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
        if event.matches(QKeySequence.StandardKey.Undo):
            work.undo()
        elif event.matches(QKeySequence.StandardKey.Redo) or (event.key() == Qt.Key.Key_Z and times > 1):
            work.redo()
        elif event.matches(QKeySequence.StandardKey.Save) or (event.key() == Qt.Key.Key_S and times > 1):
            self._desk.keeper.save()
        elif event.matches(QKeySequence.StandardKey.SelectAll):
            self.chosen = set(work.table.placements)
            self.show_table()
        elif self.chosen and event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            work.decide(work.layout.without(*self.chosen))
        elif self.chosen and (event.key() in _ARROWS or event.key() in _TURNS):
            self._keeps_all_in_view = False
            step = times * _NUDGE * np.array(_ARROWS.get(event.key(), (0, 0)))
            work.decide(work.table.moved(self.chosen, step, times * _TURN * _TURNS.get(event.key(), 0)), self._nudging)


def _key_of(gap: Gap) -> tuple[object, ...]:
    return gap.column, gap.characters, gap.turn, gap.misfits, gap.ends.tobytes()
