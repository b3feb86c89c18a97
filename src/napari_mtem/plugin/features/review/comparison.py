"""Another labelling of the open picture: a colleague's, or ground truth."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.editing.review import Area
from napari_mtem.core.values.arrays import Array, Box
from napari_mtem.core.values.labelling import Agreement, Kind, Labelling


class Verdict(NamedTuple):
    place: Area
    before: Decisions
    after: Decisions  # the same, if the user kept what was verified already


@dataclass
class Comparison:
    name: str
    other: Labelling
    leads_review: bool  # Enter then goes through the disagreements, and not through all the views
    agreements: dict[Kind, Agreement | None] = field(default_factory=dict)
    left: list[Area] = field(default_factory=list)  # while they are gone through; the first is on show
    verdicts: list[Verdict] = field(default_factory=list)

    @property
    def place(self) -> Area | None:
        return self.left[0] if self.left else None

    def their_labels(self, state: Snapshot, box: Box) -> Array:
        return self.other.labels(box, state.mask("S_P", box))

    def usual_classes(self, state: Snapshot, place: Area) -> tuple[int, int]:
        """Return the class that most of a place has: for the user, and for the other."""
        mine, theirs = (
            int(np.bincount(labels[place.mask]).argmax())
            for labels in (state.labels(place.box), self.their_labels(state, place.box))
        )
        return mine, theirs

    def is_decided(self, place: Area) -> bool:
        return any(each.place.box == place.box for each in self.verdicts)
