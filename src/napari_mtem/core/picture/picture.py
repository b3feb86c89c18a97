"""A picture, with all that is worked out about it once."""

from collections.abc import Callable, Hashable
from functools import cached_property
from operator import call
from typing import Any, TypeVar

import numpy as np

from napari_mtem.core.networks import network
from napari_mtem.core.networks.sampling import from_thumbnail
from napari_mtem.core.picture.locate import locate_fragment, main_box
from napari_mtem.core.picture.overview import Overview, overview_of
from napari_mtem.core.picture.plan import ReadingPlan, plan_reading
from napari_mtem.core.picture.ruler import ruler_ppi
from napari_mtem.core.picture.survey import Survey, survey_step
from napari_mtem.core.values.arrays import Box, Mask, in_threads, whole
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.scale import Scale, frame_ppi, readable_ppi

Fact = TypeVar("Fact")


class Picture(Bands):
    """Bands that know what lies where on them, their scale, and how they are best read.

    Each of those is worked out when it is first asked for, by any thread. A `ppi` is a scale that the user has given.
    """

    @cached_property
    def _facts(self) -> dict[Hashable, Any]:
        return {}

    def _once(self, key: Hashable, work_out: Callable[[], Fact]) -> Fact:
        # A cached_property would make other pictures wait: before Python 3.12 they all share its lock.
        if key not in self._facts:
            self._facts.setdefault(key, work_out())
        return self._facts[key]

    def __getstate__(self) -> dict[str, Any]:
        """Return what a copy for another process needs. It works out the rest again."""
        return {name: value for name, value in vars(self).items() if name != "_facts"}

    @property
    def overview(self) -> Overview:
        return self._once("overview", lambda: overview_of(self))

    def survey(self, ppi: float | None = None) -> Survey:
        step = survey_step(self.shape, ppi)
        return self._once(("survey", step), lambda: Survey(self, step))

    def _is_on_stone(self, ppi: float | None) -> bool:
        """A frame is sure to need its survey too, so that is made meanwhile."""
        if frame_ppi(self.shape) and "overview" not in self._facts:
            in_threads(call, (lambda: self.overview, lambda: self.survey(ppi).furniture))
        return self.overview.is_on_stone

    def overview_and_furniture(self, ppi: float | None, locate: bool) -> tuple[Overview, Mask]:
        """Return what to read by, and what to leave out, on the overview's pixels."""
        is_on_stone = self._is_on_stone(ppi)
        overview = self.overview if locate else self.overview.unfurnished()
        if not (locate and is_on_stone):
            return overview, overview.furniture
        survey, (rows, columns) = self.survey(ppi), overview.furniture.shape
        box = whole((rows * overview.step, columns * overview.step))
        by_form = from_thumbnail(survey.furniture.astype(np.float32), survey.step, box, (columns, rows)) > 0.5
        return overview, overview.furniture | by_form

    def region(self, ppi: float | None = None) -> Region:
        """Return a region around the fragment; an empty one unless there is a frame's stone to leave out."""
        return locate_fragment(self.survey(ppi), self.shape) if self._is_on_stone(ppi) else ()

    def first_view(self, ppi: float | None = None) -> Box:
        """Return the box that is worth looking at first."""
        return main_box(self.survey(ppi), self.shape) if self.overview.is_on_stone else whole(self.shape)

    @property
    def scale(self) -> Scale | None:
        """The scale that it shows by itself: by a ruler, or by being one of the IAA's frames."""
        return self._once("scale", self._find_scale)

    def _find_scale(self) -> Scale | None:
        if by_ruler := ruler_ppi(self.last):
            return Scale(by_ruler, "ruler")
        by_size = frame_ppi(self.shape)
        return Scale(by_size, "frame") if by_size and self._is_on_stone(None) and self.survey().has_colour_bar else None

    def plan(self, ppi: float | None = None) -> ReadingPlan:
        """Return the scale and the bands in which the network reads it best."""
        known = ppi or (frame_ppi(self.shape) if self.overview.is_on_stone else None)
        known = known and readable_ppi(known)
        return self._once((known, network.shipped()), lambda: plan_reading(self, self.overview, known))
