import numpy as np

from napari_mtem.core.cuts.contrast import smooth_brightness
from napari_mtem.core.editing import click_fix
from napari_mtem.core.editing.click_fix import Click, Scene, window
from napari_mtem.core.methods.belief import Evidence
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT

SHAPE = 200, 200


def skin():
    """Its brightness and its labels."""
    return np.random.default_rng(0).normal(1, 0.1, SHAPE).astype(np.float32), np.full(SHAPE, PARCHMENT, np.uint8)


def click(brightness, labels, place, target, unit=1):
    """Against a belief that is sure of the labels."""
    evidence = Evidence(*(np.where(is_so, 6, -6).astype(np.float32) for is_so in (labels > 0, labels == INK)))
    nothing, seeds = np.zeros(SHAPE, np.uint8), window([place], SHAPE)[1]
    return Click(Scene(smooth_brightness(brightness), evidence, labels, nothing > 0, nothing, seeds, target, unit))


def test_a_click_for_ink_gives_the_benefit_of_the_doubt_except_on_the_rim(monkeypatch):
    brightness, labels = skin()
    labels[:, :20] = BACKGROUND
    made = click(brightness, labels, (50, 60), INK)
    slightly_against = [(np.zeros((1, len(made.features())), np.float32), np.float32([-0.5]))]
    monkeypatch.setattr(click_fix, "shipped", lambda: slightly_against)
    region = made.region()
    assert region[:, 32:].all()
    assert not region[:, :26].any()
