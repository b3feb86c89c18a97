import numpy as np
import pytest

from generated_matches import PPI, elsewhere, torn
from napari_mtem.core.matching.alignment import Alignment
from napari_mtem.core.matching.by_hand import align_by_points, shift
from napari_mtem.core.matching.differences import Masks, Overlay
from napari_mtem.core.matching.miniature import miniature_of
from napari_mtem.core.matching.other_picture import PatchVerdict
from support import iou, patch

INK, SHEET = torn(1)


def miniature(ink, sheet, ppi=PPI):
    return miniature_of(np.where(ink | ~sheet, 35, 200).astype(np.uint8), ink, sheet, ppi, 1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_rough_clicks_give_a_close_fit(count, is_mirrored):
    (ink, sheet), sources = elsewhere((INK, SHEET), 75, zoom=1.3, is_mirrored=is_mirrored, warp=4)
    theirs = np.array([(330, 330), (580, 520), (360, 600)])[:count]
    clicks = sources[theirs[:, 1], theirs[:, 0], ::-1] + np.array([(3, -2), (-2, 3), (2, 2)])[:count]
    alignment = align_by_points(miniature(INK, SHEET), miniature(ink, sheet, 1.3 * PPI), clicks, theirs)
    assert alignment.is_mirrored == is_mirrored and iou(alignment.bring(sheet, SHEET.shape), SHEET) > 0.975
    assert np.abs(alignment.from_other(alignment.to_other(clicks)) - clicks).max() < 0.01


def test_what_is_lost_is_found_beyond_the_frame_and_a_neighbour_is_not():
    old_sheet = patch((500, 900), np.s_[100:400, 100:500]) | patch((500, 900), np.s_[100:400, 540:800])
    old_sheet[240:250, 500:540] = True  # where the neighbour touches it
    old_ink = patch((500, 900), np.s_[150:170, 200:250]) | patch((500, 900), np.s_[300:320, 200:250])
    sheet, ink = patch((300, 300), np.s_[:, :]), patch((300, 300), np.s_[51:71, 100:150])
    overlay = Overlay.of(Masks(ink, sheet), Masks(old_ink, old_sheet), Alignment(shift((100, 100))), PPI / 25.4)
    areas = np.bincount(overlay.differences(with_ink=True).ravel(), minlength=5)[1:]
    assert overlay.is_one_fragment and areas.tolist() == pytest.approx([300 * 100, 0, 20 * 50, 0], rel=0.02)


@pytest.mark.parametrize(
    ("patch", "is_lost"),
    [
        ([np.s_[200:400, 400:460]], True),
        ([np.s_[280:330, 400:540]], True),
        ([np.s_[275:325, 400:420], np.s_[220:380, 420:540]], False),
        ([np.s_[100:500, 400:540]], False),
    ],
    ids=["a side", "a tongue", "a neighbour on a neck", "a larger neighbour"],
)
def test_only_what_belongs_to_a_fragment_is_lost_unless_the_user_says_otherwise(patch, is_lost):
    sheet = np.zeros((600, 600), bool)
    sheet[200:400, 200:400] = True
    old = sheet.copy()
    for box in patch:
        old[box] = True
    no_ink = np.zeros_like(sheet)
    overlay = Overlay.of(Masks(no_ink, sheet), Masks(no_ink, old), Alignment(np.eye(3)), 10)
    area = np.count_nonzero(old & ~sheet)
    assert np.sum(overlay.differences(True) == 1) == pytest.approx(area * is_lost, abs=0.03 * area)
    flipped = overlay.differences(True, [PatchVerdict(440, 300, not is_lost)])
    assert np.sum(flipped == 1) == pytest.approx(area * (not is_lost), abs=0.03 * area)
