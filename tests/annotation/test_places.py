"""Only the boxes that hold something are drawn, so nothing may lie outside them."""

from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem import read_fragment
from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import VERIFIED, Corrections
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.pipeline.drafts import Draft
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.values.arrays import size_of, whole
from napari_mtem.core.values.boxed import Boxed
from support import patch

SHAPE = (700, 900)
EVERYTHING = whole(SHAPE)


def boxes(longest):
    def span(size):
        return st.builds(lambda at, n: slice(at, min(at + n, size)), st.integers(0, size - 1), st.integers(1, longest))

    return st.tuples(*map(span, SHAPE))


def state_with(skin, corrections):
    computed = {"S_P": Boxed.of(patch(SHAPE, skin)), "S_I": Boxed(SHAPE)}
    return Snapshot("frame", SHAPE, Decisions(corrections=corrections), computed, (), None)


@given(boxes(90), st.lists(st.tuples(boxes(400), st.integers(0, 2), st.booleans()), max_size=4), boxes(600), st.data())
def test_the_boxes_give_what_the_whole_frame_does(skin, marks, view, data):
    corrections = Corrections()
    for box, label, is_verified in marks:
        where = np.ones(size_of(box), bool)
        held = corrections.written(VERIFIED, box, where, label + 1)
        corrections = held if is_verified else corrections.labelled(box, where, label)
    state = state_with(skin, corrections)
    if step := data.draw(st.integers(0, 3)):
        drafted = patch(SHAPE, data.draw(boxes(300)))[view][::step, ::step]
        state = replace(state, drafts=(Draft(view, {"S_I": drafted, "S_P": drafted}, step),))
    assert np.array_equal(state.labels(), state.labels(EVERYTHING))
    assert np.array_equal(state.boxed_labels(view)[view], state.labels(view))


def test_verified_ground_is_no_place_and_takes_next_to_no_memory():
    skin = np.s_[130:200, 130:200]
    labels = patch(SHAPE, skin) + np.uint8(1)
    state = state_with(skin, Corrections().written(VERIFIED, EVERYTHING, labels > 0, labels))
    assert state.is_all_verified and state.places(["S_P", VERIFIED]) == [np.s_[128:256, 128:256]]
    assert len({id(tile) for tile in state.recipe.corrections[VERIFIED].tiles.values()}) < 16  # of 48


def test_verifying_keeps_the_pieces_and_letting_go_finds_them_anew(band_file):
    work = Work.on(read_fragment(band_file), Recipe())
    everything = whole(work.up_to_date().shape)
    work.verify(np.s_[0:50, 0:50])
    pieces = work.pieces()
    work.verify(everything)
    assert work.pieces() is pieces
    work.tune(region=[[(100, 0), (100, 200), (399, 200), (399, 0)]])
    work.up_to_date()
    assert work.pieces().all[0].box == pieces.all[0].box
    work.unverify(everything)
    assert work.pieces().all[0].box[1].stop <= 201 < pieces.all[0].box[1].stop


def test_a_state_finds_its_pieces_once_and_hands_none_on(band_file):
    state = Work.on(read_fragment(band_file), Recipe()).up_to_date()
    assert state.pieces().all
    assert state.pieces() is state.pieces()
    blank = Boxed.of_parts(state.shape, ())
    assert not replace(state, computed=dict.fromkeys(state.computed, blank)).pieces().all


def test_very_many_places_are_gone_through_as_one():
    specks = patch((3000, 3000), np.s_[5::110, 5::110])
    state = replace(state_with(np.s_[0:0, 0:0], Corrections()), shape=specks.shape, computed={"S_P": Boxed.of(specks)})
    assert len(state.computed["S_P"].parts) == 784 and state.places(["S_P"]) == [np.s_[5:2976, 5:2976]]
