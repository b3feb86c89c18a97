"""A cast shadow is told from the skin beside it by its lack of grain."""

import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.methods.adaptive.shadows import cast_shadows
from napari_mtem.core.picture.overview import Overview
from napari_mtem.core.values.arrays import erode, shrink, whole
from support import PLATES, QSD, iou, needs, patch

SHAPE = (300, 400)
PIECE, SHADOW = patch(SHAPE, np.s_[60:200, 80:320]), patch(SHAPE, np.s_[200:220, 80:320])
SMOOTH_SKIN = patch(SHAPE, np.s_[100:160, 88:120])


def shadows_of(grain=12, depth=60, seen=PIECE | SHADOW, exposure=1.0):
    """The overview has taken the shadow for skin."""
    random = np.random.default_rng(0)
    mount = 220 - depth * cv2.GaussianBlur(np.roll(PIECE, 20, axis=0).astype(np.float32), (0, 0), 4)
    skin = 160 + random.normal(0, grain, SHAPE) * ~SMOOTH_SKIN
    picture = exposure * (np.where(PIECE, skin, mount) + random.normal(0, 1.5, SHAPE))
    sheet = shrink(seen, 2)
    return cast_shadows(picture, Overview(2, shrink(picture, 2), sheet, sheet < 0, False, False, 220, -10))


@pytest.mark.parametrize("exposure", [1 / 255, 1, 250])
def test_a_shadow_as_grey_as_the_skin_is_found_and_smooth_skin_is_not(exposure):
    share = shadows_of(exposure=exposure).within(whole(SHAPE), SHAPE[::-1])
    assert (share[205:218, 90:310] > 0.99).all()
    assert not share[erode(PIECE, 4)].any()


def test_nothing_is_found_where_grain_cannot_tell():
    assert shadows_of(grain=0) is None
    assert shadows_of(seen=np.ones(SHAPE, bool)) is None  # a page, with no mount to measure
    assert shadows_of(exposure=0) is None


@needs("qsd/*", "plates/more/M43507*")
def test_a_piece_on_an_old_plate_has_the_outline_of_its_new_picture():
    new, plate = (
        mtem.Annotation(mtem.read_fragment(path))
        for path in (QSD / "infrared" / "124_006.jpg", PLATES / "more" / "M43507-1-E.jpg")
    )
    assert iou(new.match(plate).bring(plate.result.parchment), new.result.parchment) > 0.92  # 0.86 with its shadow
