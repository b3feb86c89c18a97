"""MTEM as published."""

from collections.abc import Hashable, Iterator

import numpy as np

from napari_mtem.core.methods.belief import BeliefStages
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.paper.stages import CoarsePaperStages, PaperStages
from napari_mtem.core.methods.paper.trap import can_find_ink, out_of_the_trap, why_no_ink
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.values.arrays import Mask, components
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.problems import Problem, Remedy
from napari_mtem.core.values.profile import Profile, interval_at
from napari_mtem.core.values.segmentation import Thresholded
from napari_mtem.core.values.settings import Settings

_EXPOSURE_TOLERANCE = 1.35


class Paper(Method):
    about_stages = (
        "Stage 1 keeps the contours that lie beside parchment (M_CC). "
        "Stage 2 fills them to give ink (S_I) and parchment (S_P)."
    )
    sliders = "percentiles"
    needs_blue = has_slow_cut = True

    def key(self, settings: Settings, profile: Profile) -> tuple[Hashable, ...]:
        return (profile.limits(settings),)

    def stages(self, bands: Bands, inside: Mask | None, belief: BeliefStages) -> Stages:
        return PaperStages(bands, inside)

    def rough_stages(self, bands: Bands, inside: Mask | None) -> Stages:
        return CoarsePaperStages(bands, inside)

    def uncut_ink(self, masks: Thresholded, settings: Settings, profile: Profile) -> Mask:
        """Return the gaps in the parchment that are mostly of ink's colour."""
        gaps = components(~masks.M_P)
        is_ink = 2 * np.bincount(gaps.ravel(), (masks.M_I | masks.M_C).ravel()) > np.bincount(gaps.ravel())
        return is_ink[gaps] & ~masks.M_P & can_find_ink(profile.limits(settings))

    def problems(self, bands: Bands | None, settings: Settings, profile: Profile) -> Iterator[Problem]:
        limits = profile.limits(settings)
        if not can_find_ink(limits):
            lower, upper = limits.contour_difference
            yield Problem(
                f"These settings cannot find ink: parchment's limit ({limits.parchment_difference:.4g}) must lie "
                f"inside the contour's interval ({lower:.4g} to {upper:.4g}).",
                Remedy("Move parchment's limit into the interval", out_of_the_trap(settings, profile)),
            )
        # Ink is about as dark as the stone, so it stands in where a profile knows no dark level.
        expected = profile.dark_level or interval_at(profile.ink.first, 10)[0]
        if bands is not None and bands.dark_level and expected > 0 and settings.limits is None:
            exposure = bands.dark_level / expected
            if not 1 / _EXPOSURE_TOLERANCE < exposure / settings.exposure < _EXPOSURE_TOLERANCE:
                yield Problem(
                    f"The image's values are {exposure / settings.exposure:.2g} times those that the profile "
                    f"'{profile.name}' expects (another exposure or bit depth). Scale the limits by "
                    f"{exposure:.3g}, calibrate, or use the adaptive method.",
                    Remedy("Scale the limits to this image", settings.replace(exposure=exposure)),
                )
        if bands is not None and bands.last.dtype.itemsize == 1:
            yield Problem(
                "The bands are 8-bit, probably copies made for display. Use the raw 16-bit files if you have them."
            )

    def why_no_ink(self, settings: Settings, profile: Profile) -> str:
        return why_no_ink(settings, profile)
