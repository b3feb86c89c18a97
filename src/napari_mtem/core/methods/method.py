"""What the rest of the program may ask of a method. `registry.py` finds one by its name."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator
from typing import Literal

from napari_mtem.core.methods.belief import BeliefStages
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.bands import Bands
from napari_mtem.core.values.problems import Problem
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.segmentation import Thresholded
from napari_mtem.core.values.settings import Settings


class Method(ABC):
    about_stages: str
    sliders: Literal["sensitivities", "percentiles"] | None = None
    has_belief = False  # its masks come from log-odds, which depend on the scale, the region and any model
    learns = False  # its belief follows what the user has taught
    finds_ink = True
    needs_blue = False
    has_slow_cut = False  # which can be run by another solver, and is worth a draft while the user waits

    def key(self, settings: Settings, profile: Profile) -> tuple[Hashable, ...]:
        """Return those of the settings that its thresholds depend on."""
        return ()

    @abstractmethod
    def stages(self, bands: Bands, inside: Mask | None, belief: BeliefStages) -> Stages:
        """Return its stages on the bands of a region.

        `belief` is the network there, which every method's clicks use.
        """

    def rough_stages(self, bands: Bands, inside: Mask | None) -> Stages | None:
        """Return quick stages for a draft of a small part, or None if the network's will do."""
        return None

    def uncut_ink(self, masks: Thresholded, settings: Settings, profile: Profile) -> Mask:
        """Return a guess at the ink from the thresholds alone."""
        return masks.M_I

    def problems(self, bands: Bands | None, settings: Settings, profile: Profile) -> Iterator[Problem]:
        """Return the problems that show before it runs."""
        return iter(())

    def why_no_ink(self, settings: Settings, profile: Profile) -> str:
        return ""
