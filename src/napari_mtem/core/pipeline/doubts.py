"""The doubts about a recipe's result."""

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.editing.doubt import Doubts, find_doubts
from napari_mtem.core.pipeline.run import Pipeline, Recipe
from napari_mtem.core.values.arrays import Mask
from napari_mtem.core.values.segmentation import FINAL_LAYERS, label_image


def doubts_about(
    pipeline: Pipeline, recipe: Recipe, ink: Mask, parchment: Mask, control: Control = UNWATCHED
) -> Doubts:
    """Whichever method made the masks. Corrected and verified pixels, and those outside the region, are not in doubt."""
    box, inside, evidence = pipeline.evidence(recipe, control)
    settled = recipe.corrections.touched(box, (*FINAL_LAYERS, VERIFIED))
    labels = label_image(ink[box], parchment[box])
    found = find_doubts(evidence, labels, settled if inside is None else settled | ~inside)
    return found._replace(places=[(row + box[0].start, column + box[1].start) for row, column in found.places])
