"""Undo and redo over immutable corrections."""

from collections import deque

from napari_mtem.core.editing.corrections import Corrections

_STEPS = 500


class History:
    def __init__(self) -> None:
        self.past: deque[Corrections] = deque(maxlen=_STEPS)
        self.future: list[Corrections] = []
        self.in_stroke = False
        self.stroke_has_step = False

    def begin_stroke(self) -> None:
        """Until `end_stroke`, all changes make one step."""
        self.in_stroke, self.stroke_has_step = True, False

    def end_stroke(self) -> None:
        self.in_stroke = self.stroke_has_step = False

    def remember(self, before: Corrections) -> None:
        if not self.stroke_has_step:
            self.past.append(before)
        self.stroke_has_step = self.in_stroke
        self.future.clear()

    def undo(self, present: Corrections) -> Corrections:
        self.stroke_has_step = False
        if not self.past:
            return present
        self.future.append(present)
        return self.past.pop()

    def redo(self, present: Corrections) -> Corrections:
        if not self.future:
            return present
        self.past.append(present)
        return self.future.pop()
