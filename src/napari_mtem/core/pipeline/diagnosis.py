"""Why a result may be empty or wrong, in words, with a remedy where there is one."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from napari_mtem.core.methods.baselines import BASELINES
from napari_mtem.core.methods.learned.model import Model
from napari_mtem.core.methods.paper.profile import Profile, interval_at
from napari_mtem.core.methods.paper.trap import can_find_ink, out_of_the_trap, why_no_ink
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.bands import NEEDS_TWO_BANDS, Bands
from napari_mtem.core.values.scale import LEAST_PPI, MOST_PPI, working_ppi
from napari_mtem.core.values.settings import Settings

_EXPOSURE_TOLERANCE = 1.35
_MOST_INK = 0.5


class Remedy(NamedTuple):
    title: str
    settings: Settings


class Problem(NamedTuple):
    text: str
    remedy: Remedy | None = None
    calls_for_teaching: bool = False


def _of_paper_settings(bands: Bands | None, settings: Settings, profile: Profile) -> Iterator[Problem]:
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


def _of_bands(bands: Bands, settings: Settings) -> Iterator[Problem]:
    if settings.method == "adaptive" and settings.ppi and not LEAST_PPI <= settings.ppi <= MOST_PPI:
        yield Problem(
            f"The network is made for {LEAST_PPI:g} to {MOST_PPI:g} pixels an inch, so {settings.ppi:g} was taken "
            f"as {working_ppi(bands.shape, settings.ppi):g}. Check the scale, and look at the result closely."
        )
    if settings.method == "paper" and bands.last.dtype.itemsize == 1:
        yield Problem(
            "The bands are 8-bit, probably copies made for display. Use the raw 16-bit files if you have them."
        )
    if not all(np.isfinite(values).all() for values in bands.sample):
        yield Problem("Some pixels have no value (NaN or infinite). They are treated as black.")


def on_likeness(unlike: str, settings: Settings, model: Model | None) -> list[Problem]:
    """`unlike` is how the picture differs from the IAA's."""
    differs = f"This picture is not like the IAA's: {unlike}. " if unlike else ""
    if settings.method == "learned" and model is None:
        text = f"{differs}The result is an untaught first guess, from darkness alone. Teach it what is ink."
        return [Problem(text, calls_for_teaching=True)]
    if settings.method == "adaptive" and unlike:
        text = f"{differs}The adaptive method is likely to be wrong here; the learned one can be taught."
        return [Problem(text, calls_for_teaching=True)]
    return []


def diagnose(
    bands: Bands | None, settings: Settings, profile: Profile, masks: Mapping[str, Mask] | None = None
) -> list[Problem]:
    """Problems with the settings and the bands, and with the final `masks` if they are given."""
    if settings.method == "paper" and bands is not None and bands.blue is None:
        return [Problem(NEEDS_TWO_BANDS, Remedy("Use the adaptive method", settings.replace(method="adaptive")))]
    problems = list(_of_paper_settings(bands, settings, profile)) if settings.method == "paper" else []
    if bands is not None:
        problems += _of_bands(bands, settings)
    if masks is not None and not masks["S_P"].any():
        problems.append(
            Problem("No parchment was found. Check that the picture, or the last band, is the infrared one.")
        )
    elif masks is not None and settings.method not in BASELINES and not masks["S_I"].any():
        cause = why_no_ink(settings, profile) if settings.method == "paper" else ""
        problems.append(
            Problem(f"No ink was found. {cause or 'If the fragment is not blank, change the ink settings.'}")
        )
    elif masks is not None and np.count_nonzero(masks["S_I"]) > _MOST_INK * np.count_nonzero(masks["S_P"]):
        problems.append(Problem("Most of the fragment came out as ink; the background was probably taken for ink."))
    return problems
