import cv2
import numpy as np
import pytest

from napari_mtem.core.picture import layout
from support import patch

SHAPE = (200, 300)


def test_a_corner_of_a_piece_is_hemmed_in_and_a_label_that_touches_it_is_not():
    corner, label = patch(SHAPE, np.s_[20:35, 20:35]), patch(SHAPE, np.s_[40:55, 100:160])
    piece = patch(SHAPE, np.s_[20:100, 20:100]) & ~corner
    assert np.array_equal(layout.hemmed_in(corner | label, piece), corner)
    assert not layout.hemmed_in(piece, corner | label).any()


@pytest.mark.parametrize(("count", "is_found"), [(12, True), (6, False)])
def test_among_many_pieces_a_thing_of_their_size_and_tone_is_one_of_them(count, is_found):
    sheet = np.zeros(SHAPE, bool)
    for number in range(count):
        top, left = 20 + 110 * (number % 2), 20 + 40 * (number // 2)
        sheet[top : top + 25, left : left + 25] = True
    alike, white, outside = (patch(SHAPE, np.s_[y : y + 15, x : x + 15]) for y, x in ((70, 30), (70, 80), (180, 270)))
    thumbnail = np.select([sheet | alike | outside, white], [0.6, 1.0], 0.3).astype(np.float32)
    assert np.array_equal(layout.laid_out_alike(alike | white | outside, sheet, thumbnail), alike & is_found)


@pytest.mark.parametrize(("around", "is_margin"), [(1.0, True), (0.8, False)])
def test_ground_is_a_margin_only_if_no_edge_parts_it_from_the_sheet(around, is_margin):
    sheet = patch(SHAPE, np.s_[40:160, 60:240])
    thumbnail = np.where(sheet, 1, around).astype(np.float32)
    assert np.array_equal(layout.margins(~sheet, sheet, thumbnail), ~sheet & is_margin)


def test_grain_tells_a_pale_rim_from_a_shadow_only_where_pieces_are_rougher_than_their_mount():
    seen, rim, shadow = (patch(SHAPE, np.s_[40:160, a:b]) for a, b in ((60, 200), (200, 206), (54, 60)))
    roughness = cv2.blur(np.where(seen | rim, 3, 1).astype(np.float32), (2, 2))
    odds = layout.by_grain(roughness, seen.astype(np.float32), ~seen)
    assert np.median(odds[rim]) > 1 and np.median(odds[shadow]) < -1 and not odds[:20].any()
    assert layout.by_grain(np.ones(SHAPE, np.float32), seen.astype(np.float32), ~seen) == 0
