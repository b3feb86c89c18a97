import re
from itertools import product

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.methods.paper.trap import can_find_ink
from napari_mtem.core.pipeline.diagnosis import diagnose
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.profile import PAPER, REGIONS
from support import NAMES, ink_iou, needs_qsd, real

WIDE, QSD = mtem.load_profile("paper-wide"), mtem.load_profile("qsd")


def linked(**options):
    return mtem.Settings(method="paper", linked=True, **options)


def test_the_wide_profile_is_the_papers_wherever_that_has_rows():
    for options in (
        {},
        {"parchment_percentile": 6.5, "ink_percentile": 14},
        {"contour_percentile": 11},
        {"contour_thickness": 3},
    ):
        assert WIDE.limits(mtem.Settings(**options)) == PAPER.limits(mtem.Settings(**options))
    assert WIDE.limits(linked()) == PAPER.limits(mtem.Settings())
    assert {WIDE.travel(region, thickness) for region in REGIONS for thickness in range(1, 7)} == {(0, 49)}
    assert (
        np.diff([WIDE.limits(linked(parchment_percentile=n / 2)).parchment_difference for n in range(99)]) >= 0
    ).all()


@pytest.mark.parametrize("profile", [WIDE, QSD], ids=["wide", "qsd"])
def test_linked_limits_stay_out_of_the_trap(profile):
    for parchment, contour in np.ndindex(49, 25):
        assert can_find_ink(profile.limits(linked(parchment_percentile=1 + parchment, contour_percentile=2 * contour)))


def test_a_profile_saved_with_linked_sliders_gives_their_limits():
    settings = linked(parchment_percentile=15, contour_percentile=8.3, ink_percentile=12.1)
    saved = WIDE.starting_at(settings)
    assert saved.limits(mtem.Settings()) == saved.limits(linked()) == WIDE.limits(settings)


@needs_qsd
@pytest.mark.parametrize("percentile", [6, 10, 15, 20])
def test_ink_is_found_along_the_parchment_slider(percentile):
    assert ink_iou(real("690_003"), QSD.starting_at(linked(parchment_percentile=percentile))) > 0.55


@needs_qsd
@pytest.mark.parametrize("name", [name for name in NAMES if name != "690_015"])
def test_every_position_gives_ink_or_says_why_not(name):
    """With the coarse cut that the window shows first: the exact one takes a minute at some."""
    bands = real(name).bands
    pipeline = Pipeline(bands)
    for region, percentile in product(REGIONS, (0, 1, 2, 4, 7, 10, 15, 25, 40)):
        recipe = Recipe(linked(**{f"{region}_percentile": percentile}), WIDE)
        masks = pipeline.run_on(recipe, whole(bands.shape))[1]
        boxed = {name: Boxed.of(mask) for name, mask in masks.items()}
        said = " ".join(problem.text for problem in diagnose(bands, recipe.settings, WIDE, boxed))
        assert masks["S_I"].any() or re.search("so low|so high|so narrow|cannot find ink", said), (region, percentile)
