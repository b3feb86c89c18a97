"""The doubts about a recipe's result, whichever method made it."""

from collections.abc import Callable

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import UNSURE, VERIFIED
from napari_mtem.core.editing.doubt import STEP, Doubt, belief_of, doubt_score, find_doubts
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import Array, Box, Mask, every
from napari_mtem.core.values.segmentation import FINAL_LAYERS


def _settled(recipe: Recipe, box: Box, inside: Mask | None) -> Mask:
    """Return what is not in doubt, because it is corrected, verified, marked unsure or outside the region."""
    touched = recipe.corrections.touched(box, (*FINAL_LAYERS, VERIFIED, UNSURE))
    return touched if inside is None else touched | ~inside


def doubts_about(
    pipeline: Pipeline,
    recipe: Recipe,
    labels_in: Callable[[Box], Array],
    labelled: Box | None,
    control: Control = UNWATCHED,
) -> list[Doubt]:
    """Return the doubts, given a box outside which all is labelled as background."""
    box, inside, belief = pipeline.belief(recipe, labelled, control)
    found = find_doubts(belief, labels_in(box), _settled(recipe, box, inside), pipeline.reader(recipe).relative_scale)
    return [doubt._replace(row=doubt.row + box[0].start, column=doubt.column + box[1].start) for doubt in found]


def quick_score(pipeline: Pipeline, recipe: Recipe, labels_in: Callable[[Box], Array]) -> float:
    """Return the expected share of wrong pixels, from the reading that made the result alone."""
    box, inside, odds = pipeline.odds(recipe)
    return doubt_score(belief_of(odds[every(STEP, box)]), labels_in(box), _settled(recipe, box, inside))
