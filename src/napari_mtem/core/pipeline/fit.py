"""Search for the slider positions that best match ground truth."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from napari_mtem.core.cuts.control import UNWATCHED, Control, Unreported
from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.methods.paper.flood import FloodError, refuse_flood
from napari_mtem.core.methods.paper.trap import can_find_ink
from napari_mtem.core.methods.registry import method_of
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.profile import Profile
from napari_mtem.core.values.scores import score
from napari_mtem.core.values.settings import Settings

_SENSITIVITIES = (10, 20, 30, 40, 50, 60, 70, 80, 90)
_PERCENTILES = (4, 6, 8, 10, 12, 14, 17, 20)
_SHARES_OF_USUAL = (0.75, 0.9, 1, 1.15, 1.35, 1.6)
_PLACES_IN_CONTOUR = (0.4, 0.6, 0.75, 0.9)


def _candidates(round_: int, best: Settings, profile: Profile) -> Iterator[Settings]:
    if method_of(best).sliders == "sensitivities":
        name = ("parchment_sensitivity", "ink_sensitivity")[round_]
        yield from (best.replace(**{name: value}) for value in _SENSITIVITIES)
    elif round_ == 0 and best.linked:
        usual = profile.limits(Settings()).parchment_difference
        for percentile, share in product(_PERCENTILES[1:-2], _SHARES_OF_USUAL):
            settings = best.replace(
                contour_percentile=percentile, parchment_percentile=profile.parchment_percentile_for(share * usual)
            )
            yield settings.replace(contour_percentile=profile.percentile("contour", settings))
    elif round_ == 0:
        # Parchment and contour move together, since only a limit inside the contour's interval finds ink.
        for percentile, place in product(_PERCENTILES, _PLACES_IN_CONTOUR):
            settings = best.replace(contour_percentile=percentile)
            lower, upper = profile.limits(settings).contour_difference
            limit = (lower + place * (upper - lower)) / settings.exposure
            settings = settings.replace(
                contour_percentile=profile.percentile("contour", settings),
                parchment_percentile=profile.parchment_percentile_for(limit),
            )
            if can_find_ink(profile.limits(settings)):
                yield settings
    else:
        lowest, highest = profile.travel("ink", best.contour_thickness)
        yield from (best.replace(ink_percentile=n) for n in _PERCENTILES if lowest <= n <= highest)


def fit_settings(
    pipeline: Pipeline, recipe: Recipe, ink: Mask, parchment: Mask | None, control: Control = UNWATCHED
) -> Settings:
    """Return the settings tried with the highest sum of ink and parchment IoU, corrections aside."""
    if recipe.method.sliders is None:
        raise MtemError("A baseline has nothing to fit. Choose the paper or the adaptive method.")

    trial = Unreported(control)
    trial.on_flood = refuse_flood

    def merit(settings: Settings) -> float:
        try:
            masks = pipeline.run(replace(recipe, settings=settings, corrections=Corrections()), control=trial)
        except FloodError:
            return 0
        scores = (score(masks["S_I"], ink), None if parchment is None else score(masks["S_P"], parchment))
        return sum(1.0 if s is None else s.iou for s in scores)

    merits = {recipe.settings: merit(recipe.settings)}
    for round_ in range(2):
        best = max(merits, key=merits.__getitem__).replace(limits=None)
        candidates = list(dict.fromkeys(_candidates(round_, best, recipe.profile)))
        for number, settings in enumerate(candidates):
            control.report("Fitting", (round_ + number / len(candidates)) / 2)
            merits[settings] = merit(settings)
    return max(merits, key=merits.__getitem__)
