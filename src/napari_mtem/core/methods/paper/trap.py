"""The percentile trap: limits with which the paper method can find no ink, and the way out."""

from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.settings import Interval, Limits, Settings

# Where the paper's parchment limit, 313, lies in its contour interval, (225, 346].
_PLACE_IN_CONTOUR = (313 - 225) / (346 - 225)


def can_find_ink(limits: Limits) -> bool:
    """Whether the limits let the method find any ink.

    Stage 2 finds ink only while the contour straddles the edge of M_P.
    """
    return limits.contour_difference[0] < limits.parchment_difference < limits.contour_difference[1]


def straddled_limit(contour: Interval) -> float:
    return contour[0] + _PLACE_IN_CONTOUR * (contour[1] - contour[0])


def why_no_ink(settings: Settings, profile: Profile) -> str:
    """Return the likeliest cause of an empty result, if the sliders have left the profile's own positions."""
    limits, own = profile.limits(settings), profile.limits(Settings(exposure=settings.exposure))
    limit, usual = limits.parchment_difference, own.parchment_difference
    if limit < 0.8 * usual:
        return f"Parchment's limit ({limit:.4g}) is so low that ink counts as parchment; {usual:.4g} is usual."
    if limit > 1.25 * usual:
        return f"Parchment's limit ({limit:.4g}) is so high that strokes lose their rims; {usual:.4g} is usual."
    for region in ("contour", "ink"):
        if profile.percentile(region, settings) > profile.percentile(region, Settings()):
            return f"The {region}'s intervals are so narrow that too little of a stroke passes. Lower its percentile."
    return ""


def out_of_the_trap(settings: Settings, profile: Profile) -> Settings:
    if settings.linked and can_find_ink(profile.limits(home := settings.replace(parchment_percentile=None))):
        return home
    limits = profile.limits(settings)
    limit = straddled_limit(limits.contour_difference)
    moved = settings.replace(parchment_percentile=profile.parchment_percentile_for(limit / settings.exposure))
    if can_find_ink(profile.limits(moved)):
        return moved
    contour = limits.contour_difference
    if contour[0] == contour[1]:
        contour = (limit - 0.28 * (abs(limit) or 1), limit + 0.1 * (abs(limit) or 1))
    return settings.replace(limits=limits.replace(parchment_difference=limit, contour_difference=contour))
