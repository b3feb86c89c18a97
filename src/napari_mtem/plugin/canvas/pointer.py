"""The mouse on the canvas."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from psygnal import Signal

_CLICK_SLACK = 4  # screen pixels; a longer drag moves the view


class Pointer:
    pointed = Signal(list)  # world positions: one for a click, or the line of a drag with Shift

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        viewer.mouse_drag_callbacks.append(self._on_press)

    def _on_press(self, _viewer: Any, event: Any) -> Iterator[None]:
        if event.button != 1 or self._viewer.dims.ndisplay != 2:
            return
        is_line, start, farthest = "Shift" in event.modifiers, np.array(event.pos), 0.0
        positions = [event.position]
        yield
        while event.type == "mouse_move":
            farthest = max(farthest, math.dist(start, event.pos))
            positions += [event.position] if is_line else []
            yield
        if is_line or farthest <= _CLICK_SLACK:
            self.pointed.emit(positions)
