"""Why a result may be empty or wrong, in words, with a remedy where there is one."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from napari_mtem.core.methods.confidence import Confidence
from napari_mtem.core.methods.registry import method_of
from napari_mtem.core.values.bands import NEEDS_TWO_BANDS, Bands
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.problems import Problem, Remedy
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.settings import Settings

_TRACE_OF_INK, _MOST_INK = 0.005, 0.5  # of the parchment
_TRUSTED = Confidence(sheet=0.95, ink=0.75)
DISTRUST = "Do not trust this result"


class Seen(NamedTuple):
    """What the network's method knows of the picture, besides its masks."""

    confidence: Confidence | None = None
    drops_lasting_marks: bool = False
    leaves_model_out: bool = False
    is_negative: bool = False


def _of_result(
    masks: Mapping[str, Boxed], settings: Settings, profile: Profile, seen: Seen | None
) -> Iterator[Problem]:
    method, sure = method_of(settings), seen.confidence if seen else None
    ink, parchment = (masks[layer].count() for layer in ("S_I", "S_P"))
    if sure and (sure.sheet < _TRUSTED.sheet or sure.ink < _TRUSTED.ink):
        yield Problem(
            f"{DISTRUST}: the network is unsure of much of the {'ink' if sure.ink < _TRUSTED.ink else 'parchment'}. "
            "Give the scale, move the sliders, or correct a few places for it to learn from.",
            calls_for_teaching=True,
        )
    elif not parchment:
        yield Problem("No parchment was found. Check that the picture shows a manuscript.")
    elif method.finds_ink and not ink:
        cause = method.why_no_ink(settings, profile)
        yield Problem(f"No ink was found. {cause or 'If the fragment is not blank, change the ink settings.'}")
    elif method.has_belief and ink < _TRACE_OF_INK * parchment:
        yield Problem("Next to no ink was found. If the fragment is not blank, change the ink settings.")
    elif ink > _MOST_INK * parchment:
        yield Problem("Most of the fragment came out as ink; the background was probably taken for ink.")


def diagnose(
    bands: Bands | None,
    settings: Settings,
    profile: Profile,
    masks: Mapping[str, Boxed] | None = None,
    seen: Seen | None = None,
) -> list[Problem]:
    """Return the problems with the settings and the bands, and with the final `masks` if they are given."""
    if method_of(settings).needs_blue and bands is not None and bands.blue is None:
        return [Problem(NEEDS_TWO_BANDS, Remedy("Use the adaptive method", settings.replace(method="adaptive")))]
    problems = list(method_of(settings).problems(bands, settings, profile))
    if bands is not None and not all(np.isfinite(values).all() for values in bands.sample):
        problems.append(Problem("Some pixels have no value (NaN or infinite). They are treated as black."))
    if masks is not None:
        problems += _of_result(masks, settings, profile, seen)
    if bands is not None and not all(values.any() for values in bands.sample):
        problems.append(Problem("The first or the last band is all black. Check its file, or choose other bands."))
    if seen and seen.is_negative:
        problems.append(Problem("The picture is a negative, so what is pale on it was read as ink."))
    if seen and seen.leaves_model_out:
        problems.append(
            Problem("The model was left out, since its pictures are unlike this one. Teach it on a like one.")
        )
    if seen and seen.drops_lasting_marks:
        problems.append(
            Problem(
                "The ink fades in the infrared, so marks that stay dark there, such as print, were left out. "
                "To read those too, choose one visible band as both the first and the last."
            )
        )
    return problems
