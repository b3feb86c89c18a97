import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.values.arrays import boxes_apart, gathered, shrink
from napari_mtem.core.values.boxed import Boxed

SHAPE = (400, 500)


def spans(size, longest):
    return st.builds(
        lambda at, length: slice(at, min(at + length, size)), st.integers(0, size - 1), st.integers(1, longest)
    )


def boxes(longest):
    return st.tuples(*(spans(size, longest) for size in SHAPE))


def mask_of(some):
    mask = np.zeros(SHAPE, bool)
    for box in some:
        mask[box] = True
    return mask


@given(st.lists(boxes(60), max_size=6), boxes(500), st.integers(1, 9))
def test_any_part_reads_as_in_the_whole_mask(filled, box, step):
    mask = mask_of(filled) & (np.random.default_rng(0).random(SHAPE) < 0.7)
    boxed, picked = Boxed.of(mask), tuple(slice(side.start, side.stop, step) for side in box)
    assert np.array_equal(boxed[picked], mask[picked])
    assert np.array_equal(boxed[::step, ::step], mask[::step, ::step])
    assert np.array_equal(boxed.within(box).framed(), mask & mask_of([box]))
    assert boxed.count() == mask.sum()
    assert np.array_equal(boxed.shares(7 + step), shrink(mask, 7 + step))


@given(st.lists(boxes(60), max_size=8), st.integers(1, 120))
def test_boxes_gather_as_their_mask_parts(filled, gap):
    assert sorted(map(str, gathered(filled, gap))) == sorted(map(str, boxes_apart(mask_of(filled), gap)))


def test_planes_are_blank_between_the_boxes():
    boxed = Boxed((2, *SHAPE), ((np.s_[10:12, 20:23], np.ones((2, 2, 3), np.float32)),), np.float32(-12))
    assert boxed[11:13, 22:24].tolist() == [[[1, -12], [-12, -12]]] * 2


@given(boxes(500), st.integers(1, 9))
def test_many_parts_read_as_the_whole_mask_too(box, step):
    mask = np.zeros(SHAPE, bool)
    mask[5::120, 7::110] = mask[9::120, 9::110] = True
    boxed, picked = Boxed.of(mask), tuple(slice(side.start, side.stop, step) for side in box)
    assert len(boxed.parts) == 20 and np.array_equal(boxed[picked], mask[picked])
    assert np.array_equal(boxed.within(box).framed(), mask & mask_of([box]))
