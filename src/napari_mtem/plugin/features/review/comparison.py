"""Another labelling of the open picture: a colleague's, or ground truth."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from napari_mtem.annotation.state import Snapshot
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.editing.review import Area
from napari_mtem.core.values.arrays import Array, Box
from napari_mtem.core.values.labelling import KINDS, Agreement, Kind, Labelling, agreement
from napari_mtem.core.values.segmentation import BACKGROUND, INK
from napari_mtem.plugin.canvas.roles import errors_role
from napari_mtem.plugin.jobs.runner import Job
from napari_mtem.plugin.session.derived import Derived
from napari_mtem.plugin.session.feature import Part
from napari_mtem.plugin.session.session import Session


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


class Comparing(Part):
    """The labelling that the open picture is compared with, if there is one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.comparison: Comparison | None = None
        self._scores: Derived[dict[Kind, Agreement | None]] = session.derived("score")
        session.changed.connect(self._score)

    def start(self) -> None:
        fragment = self._work.fragment
        if fragment and (truth := fragment.truth) is not None:
            self.compare_with(Comparison("the ground truth", Labelling(truth == INK, truth != BACKGROUND), False))

    @property
    def place(self) -> Area | None:
        """Return the disagreement that is on show."""
        return self.comparison.place if self.comparison else None

    @property
    def holds_the_view(self) -> bool:
        return self.place is not None

    @property
    def leads_review(self) -> bool:
        return self.comparison is not None and self.comparison.leads_review

    def leave_disagreements(self) -> None:
        if self.comparison:
            self.comparison.left = []

    def compare_with(self, comparison: Comparison | None) -> None:
        self.comparison = comparison
        self._layers.masks.define("errors", errors_role(comparison.other) if comparison else None)
        self._scores.forget()
        self._score()
        self._app.announce()

    def _score(self) -> None:
        state = self._work.state
        comparison = self.comparison
        if comparison is None or self._work.history.in_stroke:
            return

        def compute(_: Job) -> dict[Kind, Agreement | None]:
            mine = state.labelling()
            return {kind: agreement(mine, comparison.other, kind) for kind in KINDS}

        self._scores.ask((state.masks_key, state.recipe.corrections), compute, comparison.agreements.update)


def comparison_of(session: Session) -> Comparison | None:
    return Comparing.of(session).comparison
