"""The network's belief, and two cuts."""

from collections.abc import Hashable, Iterator

from napari_mtem.core.methods.belief import BeliefStages
from napari_mtem.core.methods.method import Method
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.problems import Problem
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.scale import LEAST_PPI, MOST_PPI, readable_ppi
from napari_mtem.core.values.settings import Settings


class Adaptive(Method):
    about_stages = (
        "Stage 1 cuts the fragment from the background, and keeps the contours on it (M_CC). "
        "Stage 2 cuts ink (S_I) from parchment (S_P)."
    )
    sliders = "sensitivities"
    has_belief = learns = True

    def key(self, settings: Settings, profile: Profile) -> tuple[Hashable, ...]:
        return settings.parchment_sensitivity, settings.ink_sensitivity, settings.contour_sensitivity

    def stages(self, bands: Bands, inside: Mask | None, belief: BeliefStages) -> Stages:
        return belief

    def problems(self, bands: Bands | None, settings: Settings, profile: Profile) -> Iterator[Problem]:
        if bands is not None and settings.ppi and not LEAST_PPI <= settings.ppi <= MOST_PPI:
            yield Problem(
                f"The network is made for {LEAST_PPI:g} to {MOST_PPI:g} pixels an inch, so for finding the ink "
                f"{settings.ppi:g} was taken as {readable_ppi(settings.ppi):g}: look at the result closely. "
                "Sizes in millimetres go by your number."
            )
