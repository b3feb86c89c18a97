"""Keeps track of what teaching changes in one fragment, to say so and to mark it in the review."""

from typing import Any

from psygnal import Signal

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.changes import Changes, changes_between
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Box, overlap
from napari_mtem.core.values.numbers import counted
from napari_mtem.core.values.segmentation import FINAL_LAYERS
from napari_mtem.plugin.session.app_state import AppState

_MOST_MARKS = 8  # in one view


def _in_words(changes: Changes) -> str:
    count = len(changes.places)
    if count:
        return f"The rest of the picture followed: {counted(count, 'place')} changed."
    return "Elsewhere, only outlines moved a little."


class LearnedChanges:
    """The places of one fragment that have changed because the method has learned from corrections."""

    followed = Signal(object, object)  # the state before a lesson, and its `Changes`

    def __init__(self, app: AppState, work: Work) -> None:
        self._app = app
        self._work = work
        self._last: Snapshot | None = None  # whose masks were up to date
        self._start: dict[str, Any] = {}  # the masks before any teaching at these settings
        self._places: list[Box] = []
        self.notice_change()

    @property
    def is_under_way(self) -> bool:
        """Whether the masks are out of date for no other reason than teaching."""
        return self._last is not None and self._work.state.recipe.differs_by_teaching(self._last.recipe)

    def places_in(self, box: Box) -> list[Box]:
        inside = (place for place in self._places if overlap(place, box))
        return [place for place in inside if not self._work.state.has_verified(place)][:_MOST_MARKS]

    def notice_change(self) -> None:
        """Find out what a lesson has changed, once the masks have followed it."""
        state = self._work.state
        last = self._last
        lane = (self._work, "following")
        if Stage.FINAL in state.out_of_date:
            return
        is_taught = self.is_under_way
        self._last = state
        if last is None or not is_taught:
            if last is None or last.computed["S_I"] is not state.computed["S_I"]:
                self._start = {layer: state.computed[layer] for layer in FINAL_LAYERS}
                self._places = []
                self._app.runner.cancel(lane)
            return
        start = self._start
        relative_scale = self._work.relative_scale

        def compare(_: Any) -> list[Changes]:
            return [
                changes_between(old, state.computed, state.recipe.corrections, relative_scale)
                for old in (last.computed, start)
            ]

        def show(found: list[Changes]) -> None:
            self._places = found[1].places
            if found[0].pixels:
                self._app.mention(_in_words(found[0]), "following")
            else:
                self._app.withdraw("following")
            self.followed.emit(last, found[0])

        self._app.runner.submit(lane, "", compare, show)
