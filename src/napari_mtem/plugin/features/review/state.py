"""Where a fragment's review stands, and the marks that go with it."""

from collections.abc import Callable, Hashable, Iterator
from functools import partial

from napari_mtem.annotation.matching import doubts_of
from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.changes import Changes
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.editing.review import Area, ReviewView
from napari_mtem.core.pipeline.clicks import Fix
from napari_mtem.core.rendering.colours import CLASS_COLOURS, VIOLET, YELLOW
from napari_mtem.core.values.arrays import Array, Box, holds
from napari_mtem.plugin.canvas import marks
from napari_mtem.plugin.features.review.comparison import Comparing, comparison_of
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session

_RING_RADIUS = 30
_MOST_RINGS, _WORTH_A_RING = 5, 0.2  # in one view; and the least likelihood
# The network is seldom as doubtful of a worn letter as of the fragment's edge, but the letter matters more.
_RINGS_FOR_MISSED_INK = 3
_WORTH_ONE_FOR_MISSED_INK = 0.1


class Review(Part):
    """One fragment's views, its doubtful places, and what is drawn over the picture for them."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.views: list[ReviewView] = []
        self.place: int | None = None  # None while no review is under way
        self.area: Area | None = None  # of the view at that place
        self.areas: dict[str, Area] = {}  # as they were last shown, by their views
        self.planned_on: Hashable = None  # the key of the masks
        self.doubts: list[Doubt] = []
        self.visited: list[Doubt] = []
        self.ringed: list[Doubt] = []
        self.readings: dict[Doubt, Fix] = {}  # the network's second ones, of what is ringed
        self._doubts: Derived[list[Doubt]] = session.derived("doubt", "Looking for doubts")
        self._after_doubts: Callable[[], None] = lambda: None
        self._marked_at_zoom = 0.0  # the dark edges of the marks are as wide on screen at any zoom
        session.changed.connect(self.draw)
        session.learned_changes.followed.connect(self._on_followed)
        session.layers.looked.connect(self._on_looked)

    def stop(self) -> None:
        self._layers.looked.disconnect(self._on_looked)

    @property
    def holds_the_view(self) -> bool:
        return self.place is not None

    @property
    def view(self) -> ReviewView | None:
        return None if self.place is None else self.views[self.place]

    def open_doubts(self, state: Snapshot) -> list[Doubt]:
        return [doubt for doubt in self.doubts if not state.is_settled(doubt)]

    def doubts_in(self, state: Snapshot, box: Box) -> list[Doubt]:
        """Return those that get a ring in the view on show, which has this box."""
        is_in_view = self.area.holds if self.area else partial(holds, box)
        inside = [d for d in self.doubts if is_in_view(d.row, d.column) and not state.is_settled(d)]
        missed_ink = [d for d in inside if d.other_reading == "ink" and d.likelihood > _WORTH_ONE_FOR_MISSED_INK]
        likely = (doubt for doubt in inside if doubt.likelihood > _WORTH_A_RING)
        return list(dict.fromkeys([*missed_ink[:_RINGS_FOR_MISSED_INK], *likely]))[:_MOST_RINGS]

    def with_doubts(self, then: Callable[[], None]) -> None:
        """Act once the doubts are those of the masks."""
        state = self._work.state
        key = state.masks_key, state.decisions.others
        if state.fragment is None or self._doubts.is_current(key):
            then()
            return
        self._after_doubts = then
        if not self._session.is_running("doubt"):  # the last search may have failed
            self._doubts.forget()
        find = partial(doubts_of, state, self._work.pipeline, self._session.other_pictures)
        self._doubts.ask(key, find, self._keep_doubts)

    def _keep_doubts(self, doubts: list[Doubt]) -> None:
        self.doubts = doubts
        self._after_doubts()

    def end(self) -> None:
        self.place = None
        self.area = None
        self.ringed = []
        Comparing.of(self._session).leave_disagreements()
        self.draw()
        self._app.announce()

    def _strokes(self) -> Iterator[tuple[Array, str]]:
        """Yield the rings, the second readings, and the border of the view or the disagreement."""
        session = self._session
        zoom = self._layers.view.zoom
        for doubt in self.ringed:
            yield from marks.edged(marks.ring(doubt[:2], _RING_RADIUS * session.relative_scale), YELLOW, zoom)
        for fix in self.readings.values():
            yield marks.dashed(marks.edges(fix.region, fix.box)), CLASS_COLOURS[fix.target]
        if self.view:
            for changed in session.learned_changes.places_in(self.view.box):
                yield marks.frame(changed), VIOLET
            border = marks.contour(self.area.mask, self.area.box) if self.area else marks.frame(self.view.box)
            yield from marks.edged(border, "white", zoom)
        comparison = comparison_of(session)
        if comparison and (place := comparison.place):
            _, theirs = comparison.usual_classes(self._work.shown, place)
            yield from marks.edged(marks.edges(place.mask, place.box), CLASS_COLOURS[theirs], zoom)

    def draw(self) -> None:
        self.ringed = [doubt for doubt in self.ringed if not self._work.state.is_settled(doubt)]
        self.readings = {doubt: fix for doubt, fix in self.readings.items() if doubt in self.ringed}
        self._marked_at_zoom = self._layers.view.zoom
        self._layers.mark("review", list(self._strokes()))
        self._session.show_scale()
        if not self.ringed:
            self._app.withdraw("ring")

    def _on_followed(self, before: Snapshot, changes: Changes) -> None:
        if not changes.places and self.planned_on == before.masks_key:
            self.planned_on = self._work.state.masks_key
        self.draw()

    def _on_looked(self) -> None:
        """Drop a ring when the user leaves its place outside a review."""
        if self.view is None and self.ringed:
            in_view = self._layers.view.box()
            self.ringed = [doubt for doubt in self.ringed if holds(in_view, *doubt[:2])]
            self.draw()
        elif self._session.is_reviewing and self._layers.view.zoom != self._marked_at_zoom:
            self.draw()
