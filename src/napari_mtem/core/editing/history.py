"""Undo and redo over immutable corrections, the scale that the user sets, and the alignment of other pictures."""

from collections import deque
from collections.abc import Iterable, MutableSequence
from typing import NamedTuple

from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.matching.other_picture import OtherPictures
from napari_mtem.core.values.scale import Scale

_STEPS = 500


class UsersScale(NamedTuple):
    """The pixels an inch that the user has typed, and those that they have since measured or taken from a match."""

    typed: float | None
    measured: Scale | None


Step = Corrections | UsersScale | OtherPictures  # what stood before a change of that kind


class History:
    def __init__(self) -> None:
        self.past: deque[Step] = deque(maxlen=_STEPS)
        self.future: list[Step] = []
        self.in_stroke = False
        self.stroke_has_step = False

    def begin_stroke(self) -> None:
        """Make one undo step of all changes until `end_stroke`."""
        self.in_stroke, self.stroke_has_step = True, False

    def end_stroke(self) -> None:
        self.in_stroke = self.stroke_has_step = False

    def remember(self, before: Step) -> None:
        if not self.stroke_has_step:
            self.past.append(before)
        self.stroke_has_step = self.in_stroke
        self.future.clear()

    def undo(self, present: Iterable[Step]) -> Step | None:
        """Take each kind of the present state, and return the earlier state that is to replace one of them."""
        self.stroke_has_step = False
        return _move_one(self.past, self.future, present)

    def redo(self, present: Iterable[Step]) -> Step | None:
        return _move_one(self.future, self.past, present)


def _move_one(source: MutableSequence[Step], target: MutableSequence[Step], present: Iterable[Step]) -> Step | None:
    if not source:
        return None
    target.append(next(each for each in present if type(each) is type(source[-1])))
    return source.pop()
