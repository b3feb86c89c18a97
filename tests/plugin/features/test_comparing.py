import numpy as np
import pytest

import napari_mtem as mtem
from driver import CONTROL, SHIFT
from napari_mtem.core.editing.corrections import UNSURE
from napari_mtem.core.values.arrays import dilate, erode, whole
from support import innermost, patch, write_fragment, write_masks

pytestmark = pytest.mark.slow


@pytest.fixture
def differences(window, band_file):
    """Three blots of ink on bare skin, the largest first."""
    window.open(band_file)
    free, blots = erode(window.mask("S_P") & ~window.mask("S_I"), 4), []
    for radius in (9, 6, 4):
        blots.append(dilate(patch(free.shape, innermost(free)), radius))
        free &= ~dilate(blots[-1], 20)
    return blots


@pytest.mark.parametrize("form", ["saved work", "masks"])
def test_the_review_goes_through_the_disagreements_alone(window, band_file, differences, answers, tmp_path, form):
    mine = window.mask("S_I")
    window.work.verify(whole(mine.shape))
    theirs = mtem.Annotation(mtem.read_fragment(band_file))
    theirs.paint("S_I", np.any(differences, axis=0) | (np.roll(mine, 1, axis=0) & erode(window.mask("S_P"), 3)))
    theirs.save(tmp_path / "theirs.mtem")
    masks = write_masks(tmp_path / "masks", "frag", theirs.result.ink, theirs.result.parchment)
    answers.append(tmp_path / "theirs.mtem" if form == "saved work" else masks / "ink_masks" / "frag.png")
    window.press("Compare with…")
    scores, tolerant_f1 = window.comparison.agreements["ink"]
    assert scores.iou == pytest.approx(mine.sum() / theirs.result.ink.sum()) and scores.f1 < tolerant_f1 < 1

    window.key("Return")
    deciding = window.panel.review.deciding
    assert deciding.progress.text() == "Disagreement 1 of 3"
    assert "you have parchment, and" in deciding.question.text()
    for key in ("N", "M", "N"):
        window.key(key)
    assert np.array_equal(window.mask("S_I"), mine | differences[0] | differences[2])
    assert "No disagreement" in window.panel.status.notice.text()
    window.key("Z", CONTROL)
    window.key("Return", SHIFT)
    assert deciding.progress.text() == "Disagreement 2 of 3"
    assert np.array_equal(window.mask("S_I"), mine | differences[0])
    window.press("Unsure", deciding)
    assert np.array_equal(window.work.state.marked(UNSURE).framed(), differences[1])
    window.key("Escape")
    window.key("Return")
    assert deciding.progress.text() == "Disagreement 3 of 3"
    window.press("End")
    assert not window.session.is_reviewing


def test_work_on_another_picture_is_refused_or_asked_about(window, band_file, answers, tmp_path):
    window.open(band_file)
    other = mtem.read_fragment(write_fragment(tmp_path / "other", shift=40))
    mtem.Annotation(other, "otsu").save(tmp_path / "same size.mtem")
    mtem.Annotation(mtem.Fragment.from_arrays("small", [other.last[:99]]), "otsu").save(tmp_path / "small.mtem")
    answers += [tmp_path / "same size.mtem", None, tmp_path / "small.mtem"]
    window.press("Compare with…")
    window.press("Compare with…")
    assert "small.mtem: it is work on a picture of 460 x 99" in window.panel.status.notice.text()
    assert window.comparison is None
