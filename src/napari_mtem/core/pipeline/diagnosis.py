"""Why a result may be empty or wrong, in words, with a remedy where there is one."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from napari_mtem.core.methods.baselines import BASELINES
from napari_mtem.core.methods.paper.trap import can_find_ink, out_of_the_trap, why_no_ink
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.bands import NEEDS_TWO_BANDS, Bands
from napari_mtem.core.values.profile import Profile, interval_at
from napari_mtem.core.values.scale import LEAST_PPI, MOST_PPI, working_ppi
from napari_mtem.core.values.settings import BELIEF_METHODS, Settings

_EXPOSURE_TOLERANCE = 1.35
_TRACE_OF_INK, _MOST_INK = 0.001, 0.5  # of the parchment
_MANY_MARKS, _MARKED_SHARE = 2000, 0.02  # in pixels, and of the parchment
_FEW_OF_THE_MARKS = 0.15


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


class Seen(NamedTuple):
    """What the network's method knows of the picture, besides its masks."""

    marked: int = 0  # how many pixels look like ink, by darkness alone
    drops_lasting_marks: bool = False


def _of_result(masks: Mapping[str, Mask], settings: Settings, profile: Profile, marked: int) -> Iterator[Problem]:
    ink, parchment = (np.count_nonzero(masks[layer]) for layer in ("S_I", "S_P"))
    if marked > max(_MANY_MARKS, _MARKED_SHARE * parchment) and ink < _FEW_OF_THE_MARKS * marked:
        yield Problem(
            "The picture has many dark marks, but next to no ink was found. If they are writing, do not trust this "
            "result: raise the sensitivities, give the scale, or teach it.",
            calls_for_teaching=True,
        )
    elif not parchment:
        yield Problem("No parchment was found. Check that the picture is no negative, and that it shows a manuscript.")
    elif settings.method not in BASELINES and not ink:
        cause = why_no_ink(settings, profile) if settings.method == "paper" else ""
        yield Problem(f"No ink was found. {cause or 'If the fragment is not blank, change the ink settings.'}")
    elif settings.method in BELIEF_METHODS and ink < _TRACE_OF_INK * parchment:
        yield Problem("Next to no ink was found. If the fragment is not blank, change the ink settings.")
    elif ink > _MOST_INK * parchment:
        yield Problem("Most of the fragment came out as ink; the background was probably taken for ink.")


def diagnose(
    bands: Bands | None,
    settings: Settings,
    profile: Profile,
    masks: Mapping[str, Mask] | None = None,
    seen: Seen | None = None,
) -> list[Problem]:
    """Problems with the settings and the bands, and with the final `masks` if they are given."""
    if settings.method == "paper" and bands is not None and bands.blue is None:
        return [Problem(NEEDS_TWO_BANDS, Remedy("Use the adaptive method", settings.replace(method="adaptive")))]
    problems = list(_of_paper_settings(bands, settings, profile)) if settings.method == "paper" else []
    if bands is not None:
        problems += _of_bands(bands, settings)
    if masks is not None:
        problems += _of_result(masks, settings, profile, seen.marked if seen else 0)
    if seen and seen.drops_lasting_marks:
        problems.append(
            Problem(
                "The ink fades in the infrared, so marks that stay dark there, such as print, were left out. "
                "To read those too, choose one visible band as both the first and the last."
            )
        )
    return problems
