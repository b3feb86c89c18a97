"""Undo and redo over immutable corrections, and over the scale that the user sets."""

from collections import deque
from typing import NamedTuple

from napari_mtem.core.editing.corrections import Corrections

_STEPS = 500


class UsersScale(NamedTuple):
    """The pixels an inch that the user has typed, and those that they have measured since."""

    typed: float | None
    measured: float | None


Step = Corrections | UsersScale  # what stood before a change of that kind


class History:
    def __init__(self) -> None:
        self.past: deque[Step] = deque(maxlen=_STEPS)
        self.future: list[Step] = []
        self.in_stroke = False
        self.stroke_has_step = False

    def begin_stroke(self) -> None:
        """Until `end_stroke`, all changes make one step."""
        self.in_stroke, self.stroke_has_step = True, False

    def end_stroke(self) -> None:
        self.in_stroke = self.stroke_has_step = False

    def remember(self, before: Step) -> None:
        if not self.stroke_has_step:
            self.past.append(before)
        self.stroke_has_step = self.in_stroke
        self.future.clear()

    def undo(self, corrections: Corrections, scale: UsersScale) -> Step:
        """Take the present state, and return the part of it that is to be put back."""
        self.stroke_has_step = False
        if not self.past:
            return corrections
        self.future.append(scale if isinstance(self.past[-1], UsersScale) else corrections)
        return self.past.pop()

    def redo(self, corrections: Corrections, scale: UsersScale) -> Step:
        if not self.future:
            return corrections
        self.past.append(scale if isinstance(self.future[-1], UsersScale) else corrections)
        return self.future.pop()
