import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.editing.corrections import NO_EDITS, Corrections
from napari_mtem.core.pipeline.extension import Extension
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.boxed import Boxed

SHAPE, PLACE = (600, 700), np.s_[200:290, 100:300]
LABELS = Boxed(SHAPE, ((PLACE, np.random.default_rng(0).integers(0, 3, (90, 200), np.uint8)),), np.uint8(0))
BOXES = st.tuples(*(st.builds(slice, st.integers(0, size // 2), st.integers(size // 2 + 1, size)) for size in SHAPE))


@given(BOXES, BOXES, BOXES)
def test_holding_a_box_is_writing_its_classes(first, second, asked):
    edits, expected = NO_EDITS, np.zeros(SHAPE, np.uint8)
    for box in (first, second):
        edits, expected[box] = edits.holding(box, LABELS), LABELS[box] + 1
    assert np.array_equal(edits.read(whole(SHAPE)), expected)
    assert edits.holding(first, LABELS) is edits
    assert edits.covers(second)
    assert edits.covers(asked) == expected[asked].all()


def test_an_added_sheet_teaches_only_where_it_is_marked_again():
    box, labels = (slice(0, 20), slice(0, 20)), np.ones((20, 20), np.uint8)
    added = Extension(box, labels).applied(Corrections())
    assert added["S_P"].count() == 400 and added.as_taught().taught is None
    assert added.labelled(box, np.eye(20, dtype=bool), 2).as_taught().taught["S_I"].count() == 20
