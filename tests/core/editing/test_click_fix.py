import numpy as np
import pytest

from napari_mtem.core.cuts.contrast import smooth_brightness
from napari_mtem.core.editing.click_fix import Click, Scene, window
from napari_mtem.core.methods.belief import Evidence
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT

SHAPE = 200, 200
ROWS, COLUMNS = np.indices(SHAPE)


def skin():
    """Its brightness and its labels."""
    return np.random.default_rng(0).normal(1, 0.1, SHAPE).astype(np.float32), np.full(SHAPE, PARCHMENT, np.uint8)


def click(brightness, labels, place, target, unit=1, layers=None):
    """Against a belief that is sure of the labels."""
    evidence = Evidence(*(np.where(is_so, 6, -6).astype(np.float32) for is_so in (labels > 0, labels == INK)))
    nothing, seeds = np.zeros(SHAPE, np.uint8), window([place], SHAPE)[1]
    return Click(
        Scene(smooth_brightness(brightness), evidence, labels, nothing > 0, nothing, seeds, target, unit, layers)
    )


@pytest.mark.parametrize(("target", "is_bold"), [(INK, True), (BACKGROUND, False)])
def test_only_a_click_for_ink_gets_the_benefit_of_the_doubt(target, is_bold):
    made = click(*skin(), (50, 60), target)
    slightly_against = [(np.zeros((1, len(made.features())), np.float32), np.float32([-0.3]))]
    assert click(*skin(), (50, 60), target, layers=slightly_against).region()[100:].all() == is_bold


def test_a_click_for_ink_near_the_edge_leaves_the_dark_rim():
    brightness, labels = skin()
    brightness[:, :20], labels[:, :20] = 0.1, BACKGROUND
    brightness[:, 20:26] *= 0.55
    blot = np.hypot(ROWS - 100, COLUMNS - 38) < 13
    brightness[blot] = 0.4
    region = click(brightness, labels, (100, 38), INK).region()
    assert region[blot].mean() > 0.8
    assert not region[:70].any() and not region[130:].any()


@pytest.mark.parametrize("unit", [0.35, 1])
def test_one_click_takes_a_hole_that_was_read_as_part_ink_and_part_skin(unit):
    brightness, labels = skin()
    radius = np.hypot(ROWS - 100, COLUMNS - 100)
    hole = radius < 18
    brightness[hole], labels[hole & (COLUMNS < 100)] = 0.15, INK
    region = click(brightness, labels, (100, 92), BACKGROUND, unit).region()
    assert region[hole].mean() > 0.85
    assert not region[radius > 21].any()
