"""Undo and redo over the user's decisions."""

from collections import deque
from typing import Generic, TypeVar

Step = TypeVar("Step")
_STEPS = 500


class History(Generic[Step]):
    """Earlier and undone decisions. The changes of one gesture, such as a stroke or a slider's drag, are one step."""

    def __init__(self) -> None:
        self.past: deque[Step] = deque(maxlen=_STEPS)
        self.future: list[Step] = []
        self._stroke: object = None
        self._last_gesture: object = None

    @property
    def in_stroke(self) -> bool:
        return self._stroke is not None

    def begin_stroke(self) -> None:
        """Make one undo step of all changes until `end_stroke`."""
        self._stroke = object()

    def end_stroke(self) -> None:
        self._stroke = None

    def remember(self, before: Step, gesture: object = None) -> None:
        """Note what stood before a change. Changes in a row that name the same gesture are undone together."""
        gesture = self._stroke or gesture
        if gesture is None or gesture is not self._last_gesture:
            self.past.append(before)
        self._last_gesture = gesture
        self.future.clear()

    def undo(self, present: Step) -> Step:
        """Return the decisions before the last step, or the present ones if there is no step."""
        self._last_gesture = None
        if not self.past:
            return present
        self.future.append(present)
        return self.past.pop()

    def redo(self, present: Step) -> Step:
        self._last_gesture = None
        if not self.future:
            return present
        self.past.append(present)
        return self.future.pop()
