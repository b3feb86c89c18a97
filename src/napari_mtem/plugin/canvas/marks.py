"""Lines over a fragment that stay thin at any zoom: outlines, rings, and what a click would change."""

from typing import Any

import cv2
import numpy as np
from vispy.color import Color
from vispy.scene.visuals import Line, Markers, Text

from napari_mtem.core.rendering.colours import YELLOW
from napari_mtem.core.values.arrays import Array, Box, Mask, as_bytes
from napari_mtem.plugin.canvas.captions import Captions
from napari_mtem.plugin.canvas.view import View

Strokes = list[tuple[Array, str]]  # segments, as count x 2 ends x (row, column), and their colour
_ABOVE_ALL_LAYERS = 10**5
_DISC, _WIDTH = 22, 1.5  # screen pixels


def _pixels_of(mask: Mask) -> Array:
    """Return what `np.argwhere` does, several times as quickly."""
    return np.column_stack(np.divmod(np.flatnonzero(mask), mask.shape[1]))


def edges(mask: Mask, box: Box, step: int = 1, *, closed: bool = True) -> Array:
    """Return the pixel edges around a mask that holds every `step`-th pixel of a box."""
    padded = np.pad(mask, 1, "constant" if closed else "edge")
    below = _pixels_of(padded[1:, 1:-1] != padded[:-1, 1:-1])[:, None] + np.array([(0, 0), (0, 1)])
    beside = _pixels_of(padded[1:-1, 1:] != padded[1:-1, :-1])[:, None] + np.array([(0, 0), (1, 0)])
    return (np.concatenate([below, beside]) - 0.5) * step + (box[0].start, box[1].start)


def dashed(segments: Array) -> Array:
    return segments[segments[:, 0].sum(axis=1) // 3 % 2 == 0]


def loop(corners: Array) -> Array:
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


def edged(segments: Array, colour: str, zoom: float) -> Strokes:
    """Return a line between two black ones, so that it shows on a white mount too. `zoom` is the view's."""
    along = segments[:, 1] - segments[:, 0]
    across = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None] * (_WIDTH / zoom)
    return [(segments + across[:, None], "black"), (segments - across[:, None], "black"), (segments, colour)]


def ring(place: tuple[int, int], radius: float) -> Array:
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    return loop(place + radius * np.column_stack([np.sin(angles), np.cos(angles)]))


def contour(mask: Mask, box: Box) -> Array:
    """Return the line around a mask that covers a box, in fewer and longer segments than its `edges`."""
    outlines, _ = cv2.findContours(as_bytes(mask), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    loops = [loop(cv2.approxPolyDP(outline, 1, True)[:, 0, ::-1]) for outline in outlines]
    return np.add(np.concatenate([np.zeros((0, 2, 2)), *loops]), (box[0].start, box[1].start))


def frame(box: Box) -> Array:
    (top, bottom), (left, right) = ((side.start, side.stop) for side in box)
    return loop(np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5)


class Marks:
    """The lines over one fragment. They are no layers, so nothing in the layer list can move, copy or save them."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._groups: dict[str, Strokes] = {}
        self.words: dict[str, tuple[int, int]] = {}  # and the pixel that each stands on
        self.captions = Captions(viewer, _ABOVE_ALL_LAYERS + 1)
        self.is_muted = False  # then only what follows the mouse is drawn
        self._line: Any = None
        self._labels: list[Any] = []

    def put(self, name: str, strokes: Strokes) -> bool:
        """Whether that changed anything. They show at the next `draw`."""
        had_any = bool(self._groups.get(name))
        self._groups[name] = [(segments, colour) for segments, colour in strokes if len(segments)]
        return had_any or bool(self._groups[name])

    def draw(self, view: View) -> None:
        groups = [self._groups.get("hover", [])] if self.is_muted else self._groups.values()
        strokes = [stroke for group in groups for stroke in group]
        self.hide()
        if self._viewer.canvas.grid.enabled:  # they would lie across all its parts
            return
        if self.words and view.is_flat and not self.is_muted:
            self._write(view)
        if view.is_flat and not self.is_muted:
            self.captions.draw(view)
        if strokes and view.is_flat:
            self._draw_lines(view, strokes)

    @property
    def _scene(self) -> Any:
        return self._viewer.window._qt_viewer.canvas.view.scene

    def _write(self, view: View) -> None:
        """Write in yellow on dark discs, which stand just above their pixels, so that they cover no writing."""
        self._labels = self._labels or [
            Markers(parent=self._scene),
            Text(color=YELLOW, bold=True, font_size=8, parent=self._scene),
        ]
        discs, text = self._labels
        places = view.in_scene(np.array(list(self.words.values())) - (_DISC / 2 / view.zoom, 0))
        discs.set_data(places, size=_DISC, face_color="black", edge_width=0)
        text.text = list(self.words)
        text.pos = places
        for order, visual in enumerate(self._labels, 1):
            visual.order = _ABOVE_ALL_LAYERS + order
            visual.visible = True
            visual.set_gl_state("translucent", depth_test=False)

    def _draw_lines(self, view: View, strokes: Strokes) -> None:
        points = view.in_scene(np.concatenate([segments.reshape(-1, 2) for segments, _ in strokes]))
        colours = np.repeat([Color(colour).rgba for _, colour in strokes], [2 * len(s) for s, _ in strokes], axis=0)
        if self._line is None:
            self._line = Line(parent=self._scene)
            self._line.order = _ABOVE_ALL_LAYERS
            self._line.set_gl_state("translucent", depth_test=False)
        self._line.set_data(points.astype(np.float32), colours, width=_WIDTH, connect="segments")
        self._line.visible = True

    def hide(self) -> None:
        self.captions.hide()
        for visual in filter(None, (self._line, *self._labels)):
            visual.visible = False

    def remove(self) -> None:
        self.captions.remove()
        for visual in filter(None, (self._line, *self._labels)):
            visual.parent = None
        self._line = None
        self._labels = []
        self._groups = {}
        self.words = {}
