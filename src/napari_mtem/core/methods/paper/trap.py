"""The percentile trap: limits with which the paper method can find no ink, and the way out."""

from napari_mtem.core.methods.paper.profile import Profile
from napari_mtem.core.values.settings import Interval, Limits, Settings

# Where the paper's parchment limit, 313, lies in its contour interval, (225, 346].
_PLACE_IN_CONTOUR = (313 - 225) / (346 - 225)


def can_find_ink(limits: Limits) -> bool:
    """Stage 2 finds ink only while the contour straddles the edge of M_P."""
    return limits.contour_difference[0] < limits.parchment_difference < limits.contour_difference[1]


def straddled_limit(contour: Interval) -> float:
    return contour[0] + _PLACE_IN_CONTOUR * (contour[1] - contour[0])


def out_of_the_trap(settings: Settings, profile: Profile) -> Settings:
    limits = profile.limits(settings)
    limit = straddled_limit(limits.contour_difference)
    moved = settings.replace(parchment_percentile=profile.parchment_percentile_for(limit / settings.exposure))
    if can_find_ink(profile.limits(moved)):
        return moved
    contour = limits.contour_difference
    if contour[0] == contour[1]:
        contour = (limit - 0.28 * (abs(limit) or 1), limit + 0.1 * (abs(limit) or 1))
    return settings.replace(limits=limits.replace(parchment_difference=limit, contour_difference=contour))
