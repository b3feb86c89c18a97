"""A picture, with all that is worked out about it once."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, TypeVar

from napari_mtem.core.networks import network
from napari_mtem.core.picture.camera import is_raw_from_the_iaa
from napari_mtem.core.picture.locate import main_box, region_around
from napari_mtem.core.picture.overview import Overview, overview_of
from napari_mtem.core.picture.plan import ReadingPlan, plan_reading
from napari_mtem.core.picture.ruler import ruler_ppi
from napari_mtem.core.values.arrays import Box, whole
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.scale import Scale, frame_ppi, readable_ppi

Fact = TypeVar("Fact")
_MAY_BE_NEGATIVE, _CLEARLY = -2.0, 5.0  # in log-odds. A nearly empty frame says little until it is seen both ways
_SOME_FURNITURE = 0.01  # of the picture


class Picture(Bands):
    """Bands that know what lies where on them, their scale, and how they are best read.

    Each of those is worked out when it is first asked for, by any thread.
    """

    def __init__(self, *arguments: Any, networks: network.Networks = network.SHIPPED, **options: Any) -> None:
        """Take the arguments of `Bands`, and the networks that are to read them."""
        super().__init__(*arguments, **options)
        self.networks = networks

    @property
    def reading_network(self) -> network.Network:
        return self.networks.reading or network.shipped()

    def network_for(self, plan: ReadingPlan) -> network.Network:
        """Return the network that reads it best: the specialist for the IAA's raw bands, or else the general one."""
        if len(plan.bands) == 2 and self._once("is IAA", lambda: is_raw_from_the_iaa(self.positive, self.overview)):
            return self.networks.two_bands or network.shipped_two_bands()
        return self.reading_network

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

    def _look(self) -> tuple[Overview, Bands | None]:
        """Return the overview; and for a negative, the positive that it is of."""
        overview = overview_of(self)
        if overview.negative_odds > _MAY_BE_NEGATIVE:
            positive = self.inverted()
            if (other := overview_of(positive)).negative_odds < overview.negative_odds - _CLEARLY:
                return other, positive
        return overview, None

    @property
    def overview(self) -> Overview:
        return self._once("overview", self._look)[0]

    @property
    def positive(self) -> Bands:
        """Return the bands with dark ink: its own, unless it is a negative."""
        return self._once("overview", self._look)[1] or self

    @property
    def is_negative(self) -> bool:
        return self.positive is not self

    @property
    def region(self) -> Region:
        """Return a region around the fragment; an empty one unless there is a frame's stone or furniture to
        leave out.
        """
        overview = self.overview
        is_wanted = overview.is_on_stone and (frame_ppi(self.shape) or overview.furniture.mean() > _SOME_FURNITURE)
        return region_around(overview, self.shape) if is_wanted else ()

    @property
    def first_view(self) -> Box:
        """Return the box that is worth looking at first."""
        return main_box(self.overview, self.shape) if self.overview.is_on_stone else whole(self.shape)

    @property
    def scale(self) -> Scale | None:
        """Return the scale that it shows by itself: by a ruler, or by being one of the IAA's frames."""
        return self._once("scale", self._find_scale)

    def _find_scale(self) -> Scale | None:
        if by_ruler := ruler_ppi(self.positive.last):
            return Scale(by_ruler, "ruler")
        by_size = frame_ppi(self.shape)
        return Scale(by_size, "frame") if by_size and self.overview.is_furnished_stone else None

    def plan(self, ppi: float | None = None) -> ReadingPlan:
        """Return the scale and the bands in which the network reads it best. `ppi` is a scale that the user gave."""
        known = ppi or (frame_ppi(self.shape) if self.overview.is_on_stone else None)
        known = known and readable_ppi(known)
        return self._once(
            ("plan", known), lambda: plan_reading(self.positive, self.overview, known, self.reading_network)
        )
