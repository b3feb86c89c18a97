import cv2
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.editing.outline_tools import snapped
from napari_mtem.core.editing.review import STRETCH, plan_review
from napari_mtem.core.values.arrays import dilate, erode, size_of
from napari_mtem.core.values.segmentation import INK, PARCHMENT
from support import iou, patch, piece


@given(
    st.integers(0, 2**32 - 1),
    st.integers(1, 500),
    st.integers(1, 500),
    st.integers(40, 200),
    st.sampled_from([1, STRETCH]),
)
def test_close_views_cover_all_ink_and_edges_that_are_not_verified(seed, height, width, side, stretch):
    random = np.random.default_rng(seed)
    skin, ink, checked = (cv2.resize(random.normal(size=(n, n)), (width, height)) for n in (4, 12, 2))
    parchment, verified = skin > 0, checked > 0.3
    ink = parchment & (ink > 1.5)
    views = plan_review(ink, parchment, verified, (side, side), stretch=stretch)
    for wanted, kinds in (
        (ink | (dilate(parchment, 1) & ~erode(parchment, 1)), ["close"]),
        (parchment, ["close", "bare"]),
        (parchment | ~parchment, ["close", "bare", "rest"]),
    ):
        seen = verified.copy()
        for view in views:
            seen[view.box] |= view.kind in kinds
        assert seen[wanted].all()
    assert all(max(size_of(view.box)) <= side * stretch for view in views if view.kind == "close")


def test_no_view_is_spent_on_a_sliver():
    ink = patch((1200, 1200), np.s_[48:1048, 48:548])
    counts = [
        sum(view.kind == "close" for view in plan_review(ink, ink, ~ink, (480, 480), (), s)) for s in (1, STRETCH)
    ]
    assert counts == [6, 2]


def test_a_large_bare_area_passes_in_few_views():
    parchment = patch((4400, 4400), np.s_[200:4200, 200:4200])
    nothing = np.zeros_like(parchment)
    kinds = [view.kind for view in plan_review(nothing, parchment, nothing, (480, 480))]
    assert kinds.count("close") <= 36
    assert 1 <= kinds.count("bare") <= 9


def test_the_snapping_brush_stops_at_the_strokes_edge():
    bands, ink, parchment = piece()
    box = np.s_[250:330, 240:320]
    assert parchment[box].all()
    brush = np.ones((80, 80), bool)
    assert iou(snapped(bands.last.__getitem__, ink.shape, box, brush, INK), ink[box]) > 0.7 > iou(brush, ink[box])
    assert np.array_equal(
        snapped(bands.last.__getitem__, ink.shape, box, brush, PARCHMENT),
        ~snapped(bands.last.__getitem__, ink.shape, box, brush, INK),
    )
    assert snapped(np.full(ink.shape, 9).__getitem__, ink.shape, box, brush, INK).all()
