import numpy as np

from napari_mtem.core.editing import click_fix
from napari_mtem.core.editing.click_fix import Click, Scene, window
from napari_mtem.core.methods.belief import Evidence
from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT


def test_a_click_for_ink_gives_the_benefit_of_the_doubt_except_on_the_rim(monkeypatch):
    shape = 100, 120
    labels = np.full(shape, PARCHMENT, np.uint8)
    labels[:, :20] = BACKGROUND
    even, nothing = np.ones(shape, np.float32), np.zeros(shape, np.uint8)
    seeds = window([(50, 60)], shape)[1]
    click = Click(Scene(even, Evidence(even, -even), labels, nothing > 0, nothing, seeds, INK, 1))
    slightly_against = [(np.zeros((1, len(click.features())), np.float32), np.float32([-0.5]))]
    monkeypatch.setattr(click_fix, "shipped", lambda: slightly_against)
    region = click.region()
    assert region[:, 32:].all()
    assert not region[:, :26].any()
