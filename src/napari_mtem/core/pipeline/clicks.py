"""A click on a recipe's result."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from napari_mtem.core.cuts.contrast import smooth_brightness
from napari_mtem.core.editing.click_fix import Click, Scene, window
from napari_mtem.core.editing.corrections import CLICKED, CLICKS, FOLLOWED, VERIFIED, Corrections
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import Array, Box, Mask
from napari_mtem.core.values.region import inside_box
from napari_mtem.core.values.segmentation import EDITABLE_LAYERS

Points = Iterable[tuple[float, float]]


class Fix(NamedTuple):
    """What a click would change."""

    box: Box
    region: Mask
    core: Mask
    target: int

    def applied(self, corrections: Corrections) -> Corrections:
        labelled = corrections.labelled(self.box, self.region, self.target)
        return labelled.written(CLICKS, self.box, self.region, FOLLOWED).written(CLICKS, self.box, self.core, CLICKED)


def click_on(
    pipeline: Pipeline, recipe: Recipe, labels_in: Callable[[Box], Array], points: Points, target: int
) -> tuple[Box, Click]:
    bands, corrections = pipeline.picture, recipe.corrections
    box, seeds = window(points, bands.shape)
    held = corrections.touched(box, (*EDITABLE_LAYERS, VERIFIED)) | ~inside_box(recipe.region, box)
    reader = pipeline.reader(recipe)
    seen = smooth_brightness(pipeline.brightness(recipe, box)), pipeline.evidence_in(recipe, box), labels_in(box)
    return box, Click(
        Scene(*seen, held, corrections[CLICKS].read(box), seeds, target, reader.relative_scale, bands.networks.click)
    )


def fix_of(box: Box, click: Click, target: int) -> Fix:
    region = click.region()
    return Fix(box, region, click.core if click.seeds.any() else region, target)
