"""Where a fragment's review stands, and the marks that go with it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.doubt import Doubt
from napari_mtem.core.editing.review import Area, ReviewView
from napari_mtem.core.pipeline.clicks import Fix
from napari_mtem.core.values.arrays import Box, holds

_MOST_RINGS, _WORTH_A_RING = 5, 0.2  # in one view; and the least likelihood
# The network is seldom as doubtful of a worn letter as of the fragment's edge, but the letter matters more.
_RINGS_FOR_MISSED_INK, _WORTH_ONE_FOR_MISSED_INK = 3, 0.1


def basis_of(state: Snapshot) -> Hashable:
    """Return what a plan and the doubts follow from, corrections aside."""
    return id(state.computed["S_I"]), id(state.computed["S_P"]), id(state.recipe.corrections.imported)


@dataclass
class Review:
    views: list[ReviewView] = field(default_factory=list)
    place: int | None = None  # None while no review is under way
    area: Area | None = None  # of the view at that place
    areas: dict[str, Area] = field(default_factory=dict)  # as they were last shown, by their views
    planned_on: Hashable = None
    doubts: list[Doubt] = field(default_factory=list)
    doubted_on: Hashable = None
    visited: list[Doubt] = field(default_factory=list)
    ringed: list[Doubt] = field(default_factory=list)
    readings: dict[Doubt, Fix] = field(default_factory=dict)  # the network's second ones, of what is ringed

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
