"""Profiles: each region's percentiles in a reference fragment, which turn sliders into limits."""

from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, Field

from napari_mtem.core.values.settings import MAX_THICKNESS, Limits, Percentile, Settings, Value

Row = tuple[Percentile, float, float]


def _checked(rows: tuple[Row, ...]) -> tuple[Row, ...]:
    if any(a[0] >= b[0] for a, b in pairwise(rows)):
        raise ValueError("the rows' percentiles must rise")
    if any(lower > upper for _, lower, upper in rows):
        raise ValueError("a row's lower limit is above its upper limit")
    return rows


# Rows of (n, the n-th percentile, the (100 - n)-th percentile).
Table = Annotated[tuple[Row, ...], Field(min_length=1), AfterValidator(_checked)]
RegionName = Literal["parchment", "ink", "contour"]
_LOWEST_CONTOUR = 0.6  # of parchment's limit; lower down, the halo around a fragment passes for contour
REGIONS: tuple[RegionName, ...] = ("parchment", "ink", "contour")


def interval_at(table: Table, percentile: float) -> tuple[float, float]:
    """Return the interval at a percentile: linear between rows, and constant beyond the first and the last."""
    percentiles, lowers, uppers = zip(*table, strict=True)
    return float(np.interp(percentile, percentiles, lowers)), float(np.interp(percentile, percentiles, uppers))


class Tables(Value):
    difference: Table
    first: Table


class Profile(Value):
    """The percentile tables of a reference, and the percentiles to start from."""

    name: str
    parchment_percentile: Percentile
    ink_percentile: Percentile = 10
    contour_percentile: Percentile = 10
    dark_level: float | None = Field(default=None, gt=0)
    parchment: Table
    ink: Tables
    contours: tuple[Tables, ...] = Field(min_length=MAX_THICKNESS, max_length=MAX_THICKNESS)

    def travel(self, region: RegionName, thickness: int) -> tuple[float, float]:
        """Return the lowest and highest percentile that the profile knows."""
        contour = self.contours[thickness - 1].difference
        table = {"parchment": self.parchment, "ink": self.ink.difference, "contour": contour}[region]
        return table[0][0], table[-1][0]

    def percentile(self, region: RegionName, settings: Settings) -> float:
        """Return the percentile in force."""
        field = f"{region}_percentile"
        chosen = getattr(self if getattr(settings, field) is None else settings, field)
        return float(np.clip(chosen, *self.travel(region, settings.contour_thickness)))

    def limits(self, settings: Settings) -> Limits:
        """Return the limits in force: those set directly, or else those that the percentiles give."""
        if settings.limits is not None:
            return settings.limits
        limits = self._at_percentiles(settings)
        if settings.linked:
            limits = _linked(limits, self._at_percentiles(Settings(contour_thickness=settings.contour_thickness)))
        return limits.scaled(settings.exposure)

    def _at_percentiles(self, settings: Settings) -> Limits:
        parchment, ink, contour = (self.percentile(region, settings) for region in REGIONS)
        contours = self.contours[settings.contour_thickness - 1]
        return Limits(
            parchment_difference=interval_at(self.parchment, parchment)[0],
            ink_difference=interval_at(self.ink.difference, ink),
            ink_first=interval_at(self.ink.first, ink),
            contour_difference=interval_at(contours.difference, contour),
            contour_first=interval_at(contours.first, contour),
        )

    def starting_at(self, settings: Settings) -> "Profile":
        """Return a profile that starts at the sliders' positions, and so gives the same limits linked or not."""
        now = {f"{region}_percentile": self.percentile(region, settings) for region in REGIONS}
        if not settings.linked:
            return self.replace(**now)

        def followed(tables: Tables, region: str, thickness: int = 1) -> Tables:
            field, base = f"{region}_percentile", Settings(linked=True, contour_thickness=thickness).replace(**now)
            known = sorted({now[field], *(row[0] for row in tables.difference)})
            rows = ((n, *getattr(self.limits(base.replace(**{field: n})), f"{region}_difference")) for n in known)
            return tables.replace(difference=tuple(rows))

        contours = tuple(followed(tables, "contour", n) for n, tables in enumerate(self.contours, 1))
        return self.replace(ink=followed(self.ink, "ink"), contours=contours, **now)

    def parchment_percentile_for(self, limit: float) -> float:
        percentiles, lowers, _ = zip(*self.parchment, strict=True)
        return round(float(np.interp(limit, lowers, percentiles)), 2)


def _linked(limits: Limits, start: Limits) -> Limits:
    """Return limits whose intervals of D follow parchment's limit. At `start` nothing changes."""
    limit, (lower, upper), (start_lower, start_upper) = (
        limits.parchment_difference,
        limits.contour_difference,
        start.contour_difference,
    )
    if start.parchment_difference <= 0 or start_lower == start_upper:
        return limits
    ratio = max(limit / start.parchment_difference, 0)
    # The contour's slider sets the interval's width, and parchment's limit keeps its place inside it.
    widening = (upper - lower) / (start_upper - start_lower)
    lower, upper = (
        ratio * (end + (widening - 1) * (end - start.parchment_difference)) for end in (start_lower, start_upper)
    )
    lower = max(lower, ratio * min(start_lower, _LOWEST_CONTOUR * start.parchment_difference))
    ink_lower, ink_upper = limits.ink_difference
    return limits.replace(
        contour_difference=(lower, upper), ink_difference=(min(ink_lower, ratio * ink_upper), ratio * ink_upper)
    )


def _published_contour(difference: tuple[float, float], highest_first: float) -> Tables:
    return Tables(difference=((10, *difference),), first=((10, 92, highest_first),))


PAPER = Profile(
    name="paper",
    parchment_percentile=10,
    parchment=((6, 156, 1230), (8, 219, 1202), (10, 313, 1179), (12, 403, 1159), (14, 476, 1142)),
    ink=Tables(
        difference=((6, 71, 310), (8, 75, 294), (10, 78, 280), (12, 81, 267), (14, 84, 254)),
        first=((6, 87, 163), (8, 90, 156), (10, 92, 150), (12, 94, 146), (14, 96, 142)),
    ),
    contours=(
        Tables(difference=((10, 225, 346), (12, 231, 343)), first=((10, 92, 155), (12, 94, 150))),
        _published_contour((173, 480), 156),
        *[_published_contour((154, 547), 157)] * 2,
        *[_published_contour((134, 653), 159)] * 2,
    ),
)
