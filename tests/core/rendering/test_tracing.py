import cv2
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from measures import drawn_again, flattened

from generated_letters import unseen_page
from napari_mtem.core.rendering.tracing import trace
from napari_mtem.core.values.arrays import whole
from napari_mtem.io.exports.outlines import outlines
from support import iou


def curves_of(mask):
    return trace([(whole(mask.shape), mask)])[0]


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 1000), st.floats(0.3, 4), st.floats(-1, 1))
def test_curves_stay_near_the_mask_and_never_cross(seed, blur, level):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).standard_normal((30, 36)), (0, 0), blur)
    mask = noise - noise.mean() > level * noise.std()
    lines = shapely.multilinestrings([shapely.linestrings(flattened(curve)) for curve in curves_of(mask)])
    assert lines.is_simple
    assert shapely.hausdorff_distance(lines, outlines(mask).boundary, densify=0.5) <= 1.5


@pytest.mark.parametrize("script", ["hebrew", "greek"])
def test_writing_is_drawn_again_from_far_fewer_points(script):
    ink = unseen_page(1, script, 4).ink
    curves = curves_of(ink)
    assert iou(drawn_again(curves, ink.shape), ink) > 0.96
    assert np.concatenate([curve.is_corner for curve in curves]).mean() < 0.4
    assert sum(len(curve.vertices) for curve in curves) < outlines(ink).length / 3


def test_corners_stay_sharp_and_a_hairline_keeps_its_length():
    mask = np.zeros((120, 120), np.uint8)
    mask[10:60, 10:80], mask[60:110, 30] = 1, 1
    (points,) = map(flattened, curves_of(mask.view(bool)))
    for corner in ((10, 10), (80, 10), (80, 60), (10, 60)):
        assert np.hypot(*(points - corner).T).min() < 0.8
    assert points[:, 1].max() > 108.5
