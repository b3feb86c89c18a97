"""Beliefs and masks are held only where a frame has something, and that changes no result."""

import copy
import dataclasses
import pickle
from itertools import product

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.editing.corrections import Corrections
from napari_mtem.core.methods import belief
from napari_mtem.core.methods.belief import BeliefStages
from napari_mtem.core.methods.stages import Stages
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import Pipeline
from napari_mtem.core.values.segmentation import LAYERS
from napari_mtem.core.values.settings import Settings
from support import iou, patch, piece

SETTINGS = Settings(ppi=1215)
FAR = np.s_[1300:1360, 100:180]


@pytest.fixture(scope="module")
def two_pieces_on_stone():
    planes = []
    for band in piece().bands.present:
        frame = np.full((1600, 2400), np.percentile(band, 3), band.dtype)
        for top, left in ((100, 150), (1000, 1700)):
            frame[top : top + band.shape[0], left : left + band.shape[1]] = band
        planes.append(frame)
    return Picture(*planes)


def test_the_stone_between_pieces_is_not_held(two_pieces_on_stone):
    pipeline, recipe = Pipeline(two_pieces_on_stone), Recipe(SETTINGS)
    for held in (*pipeline.boxed(recipe).values(), pipeline.odds(recipe)[2]):
        assert len(held.parts) == 2
        assert sum(np.prod(pixels.shape[-2:]) for _, pixels in held.parts) < 0.3 * two_pieces_on_stone.last.size


def test_boxes_give_the_masks_of_the_whole_frame_and_take_a_stroke_anywhere(two_pieces_on_stone, monkeypatch):
    recipe = Recipe(SETTINGS, corrections=Corrections().painted("M_P", FAR, np.ones((60, 80), bool), True))
    pipeline = Pipeline(two_pieces_on_stone)
    pipeline.run(Recipe(SETTINGS))
    in_boxes = pipeline.run(recipe)
    assert in_boxes["S_P"][FAR].all()
    monkeypatch.setattr(BeliefStages, "parts", Stages.parts)
    for name, mask in Pipeline(two_pieces_on_stone).run(recipe).items():
        assert np.array_equal(mask, in_boxes[name]), name


def test_a_result_is_a_plain_value_although_its_masks_are_made_on_request():
    result = mtem.segment(*piece().bands.present)
    twins = pickle.loads(pickle.dumps(result)), copy.deepcopy(result), dataclasses.replace(result, warnings=())
    for twin, name in product(twins, LAYERS):
        assert np.array_equal(getattr(twin, name), getattr(result, name))
    assert result.M_O is result.M_O and np.array_equal(result.M_O, ~(result.M_P | result.M_I | result.M_C))
    assert not hasattr(result, "M_X")


def test_a_belief_held_in_half_the_memory_gives_the_same_masks_and_can_be_taught(monkeypatch):
    def taught():
        work = mtem.Annotation(mtem.Fragment.from_arrays("piece", piece().bands.present))
        untaught = work.result.ink
        work.paint("S_I", patch(untaught.shape, np.s_[180:200, 180:200]))
        work.learn()
        return untaught, work.result.ink, work._work.pipeline.odds(work._work.state.recipe)[2].parts[0][1].itemsize

    *precise, size = taught()
    monkeypatch.setattr(belief, "_MOST_PRECISE", 100)
    *halved, half_size = taught()
    assert (size, half_size) == (4, 2) and iou(precise[0], halved[0]) > 0.999
    assert iou(precise[1], halved[1]) > 0.97  # the fit draws other pixels
