"""The views that are shown beside a finding."""

import numpy as np

from napari_mtem.core.matching.miniature import miniature_of
from napari_mtem.core.matching.searching import seen_as


def test_a_sheet_that_touches_the_border_is_not_smeared_beyond_it():
    sheet = np.zeros((300, 300), bool)
    sheet[100:200, :200] = True
    grey = np.where(sheet, 200, 20).astype(np.uint8)
    own = miniature_of(grey, np.zeros_like(sheet), sheet, 600, 0.5)
    view = seen_as(own, own.matrix, grey)
    assert np.median(view[own.sheet]) > 190
    assert view[:, :20].max() < 21
