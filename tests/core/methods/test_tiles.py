import cv2
import numpy as np
import pytest

from napari_mtem.core.methods.adaptive.tiles import tiles_over
from napari_mtem.core.values.arrays import overlap, whole
from support import patch


@pytest.mark.parametrize("seed", range(8))
def test_each_candidate_in_the_box_is_kept_once(seed):
    random = np.random.default_rng(seed)
    candidates = cv2.resize(random.random((9, 12)), (130, 90), interpolation=cv2.INTER_CUBIC) > random.uniform(0, 0.8)
    box, times_kept = np.s_[seed * 3 : 90, 0 : 130 - seed * 9], np.zeros(candidates.shape, int)
    for kept, seen in tiles_over(box, candidates):
        times_kept[kept] += 1
        assert overlap(kept, seen) == kept
    assert times_kept.max() == 1 and times_kept[box][candidates[box]].all()
    assert not times_kept[~patch(candidates.shape, box)].any()


def test_the_mount_between_pieces_is_not_read():
    candidates = np.tile(patch((16, 16), np.s_[4:11, 4:12]), (5, 6))
    read = sum(candidates[seen].size for _, seen in tiles_over(whole(candidates.shape), candidates))
    assert read == candidates.sum()
