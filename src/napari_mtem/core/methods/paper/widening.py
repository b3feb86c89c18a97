"""A profile with few rows, continued over the sliders' whole travel along another profile's curves."""

import numpy as np

from napari_mtem.core.values.profile import Profile, Table, Tables, interval_at


def _continued(table: Table, guide: Table) -> Table:
    """Return the guide's rows beyond the table's own, shifted to meet them.

    The shift fades out toward the guide's ends.
    """

    def beyond(own: tuple[float, ...], far: float) -> list[tuple[float, ...]]:
        shift = np.subtract(own[1:], interval_at(guide, own[0]))
        rows = (row for row in guide if (row[0] - own[0]) * (far - own[0]) > 0)
        return [(n, *(ends + shift * (far - n) / (far - own[0]))) for n, *ends in rows]

    below, above = (
        np.array([*beyond(table[0], guide[0][0]), table[0]]),
        np.array([table[-1], *beyond(table[-1], guide[-1][0])]),
    )
    # A higher percentile must never widen the interval.
    for rows, (for_lower, for_upper) in ((below[::-1], (np.minimum, np.maximum)), (above, (np.maximum, np.minimum))):
        rows[:, 1], rows[:, 2] = for_lower.accumulate(rows[:, 1]), for_upper.accumulate(rows[:, 2])
    added = (
        [(n, round(min(a, b), 1), round(max(a, b), 1)) for n, a, b in rows.tolist()] for rows in (below[:-1], above[1:])
    )
    return (*next(added), *table, *next(added))


def widened(profile: Profile, guide: Profile, name: str) -> Profile:
    def both(own: Tables, other: Tables) -> Tables:
        return Tables(difference=_continued(own.difference, other.difference), first=_continued(own.first, other.first))

    return profile.replace(
        name=name,
        parchment=_continued(profile.parchment, guide.parchment),
        ink=both(profile.ink, guide.ink),
        contours=tuple(map(both, profile.contours, guide.contours)),
    )
