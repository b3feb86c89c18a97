"""The letter network's votes on a page that takes several tiles."""

import cv2
import numpy as np

from napari_mtem.core.letters import votes


def test_tiles_give_each_cell_the_vote_that_the_whole_page_gives_it(monkeypatch):
    ink = np.zeros((320, 448), np.uint8)
    for row in range(30, 320, 45):
        cv2.putText(ink, "KAITOEN MHTONOMA TOY", (8, row), cv2.FONT_HERSHEY_SIMPLEX, 1, 1, 3)
    planes = np.stack([ink, np.ones_like(ink)], dtype=np.float32)
    whole = votes.votes_on(planes)
    monkeypatch.setattr(votes, "_TILE", 192)
    tiled = votes.votes_on(planes)
    tiled = tiled.chosen(np.lexsort(tiled.cells.T[::-1]))
    assert len(whole.cells) > 1000 and np.array_equal(tiled.cells, whole.cells)
    assert np.percentile(np.abs(tiled.centres - whole.centres), 99) < 0.05
