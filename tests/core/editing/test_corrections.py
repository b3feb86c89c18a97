import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.editing.corrections import NO_EDITS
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
