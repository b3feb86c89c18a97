import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.values.segmentation import label_image
from support import RELEASE_1, innermost, patch, piece, read_png

LEFT = patch((400, 460), np.s_[:, :230])


def labels(work):
    return label_image(work.result.ink, work.result.parchment)


CHANGES = {
    "slider": lambda work: work.tune(parchment_percentile=14),
    "method": lambda work: work.tune(method="otsu"),
    "region": lambda work: work.tune(region=[[(0, 0), (0, 9), (9, 9)]]),
    "import": lambda work: work.start_from(~LEFT | LEFT, LEFT),
    "threshold edit": lambda work: work.paint("M_P", ~LEFT | LEFT),
    "clear": lambda work: work.clear(),
    "click beside": lambda work: work.stroke([(100, 231), (399, 231)], "background"),
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_verified_pixels_never_change(work, change, tmp_path):
    work.paint("S_I", patch(LEFT.shape, np.s_[:9, 200:260]))
    before = labels(work)
    work.verify(LEFT)
    work.save(tmp_path / "a.mtem")
    for each in (work, mtem.Annotation.load(tmp_path / "a.mtem")):
        CHANGES[change](each)
        assert np.array_equal(each.verified, LEFT)
        assert np.array_equal(labels(each)[LEFT], before[LEFT])
        assert not np.array_equal(labels(each), before)


def test_the_user_can_edit_them_or_take_the_mark_back(work, tmp_path):
    place = innermost(work.result.ink & piece().ink)
    work.verify()
    work.done = True
    work.paint("S_I", patch(LEFT.shape, place), on=False)
    work.paint("S_I", patch(LEFT.shape, (0, 0)))
    work.tune(method="otsu")
    assert (labels(work)[place], labels(work)[0, 0], work.verified.all(), work.done) == (1, 2, True, True)
    work.verify(LEFT, on=False)
    assert (work.result.ink[LEFT].sum(), work.done) == (1, False)
    assert np.array_equal(read_png(*work.export(tmp_path, ["verified"])), ~LEFT)
    work.undo()
    assert work.result.ink[LEFT].sum() > 1000
    for _ in ("tune", "paint", "paint", "done", "verify"):
        work.undo()
    assert not work.verified.any()


@pytest.mark.parametrize(("name", "is_verified"), [("leaf", False), ("leaf_done", True)])
def test_done_in_version_1_counts_as_verified(name, is_verified):
    work = mtem.Annotation.load(RELEASE_1 / f"{name}.mtem")
    before = labels(work)
    work.tune(method="otsu")
    assert (work.verified == is_verified).all()
    assert np.array_equal(labels(work), before) == is_verified
