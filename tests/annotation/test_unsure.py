import numpy as np
import pytest

import napari_mtem as mtem
from generated_pages import synthetic_page
from napari_mtem.core.values.arrays import dilate
from support import patch, patch_on, read_png


def test_unsure_pixels_keep_their_class_and_are_stored_exported_and_undone(band_file, tmp_path):
    work = mtem.Annotation(mtem.read_fragment(band_file))
    before, unsure = work.result.ink, patch(work.result.ink.shape, np.s_[100:300, 50:250])
    assert any(unsure[doubt[:2]] for doubt in work.doubts())
    work.paint("unsure", unsure)
    assert np.array_equal(work.result.ink, before)
    assert not any(unsure[doubt[:2]] for doubt in work.doubts())
    work.save(tmp_path / "a.mtem")
    (written,) = mtem.Annotation.load(tmp_path / "a.mtem").export(tmp_path / "out", ["unsure"])
    assert written.parent.name == "unsure_masks" and np.array_equal(read_png(written), unsure)
    work.undo()
    assert not read_png(*work.export(tmp_path / "again", ["unsure"])).any()


@pytest.mark.slow
def test_marks_under_the_unsure_brush_do_not_teach():
    page = synthetic_page()
    work = mtem.Annotation(mtem.Fragment.from_arrays("page", page.bands, page.wavelengths))
    untaught, marked = work.result.ink, np.zeros_like(page.ink)
    for _ in range(5):
        marked |= patch_on(page.print_ & ~dilate(marked, 30))
    work.paint("S_I", marked & page.print_)
    for is_unsure in (False, True, False):
        work.paint("unsure", marked, is_unsure)
        work.learn()
        assert np.array_equal(work.result.ink & ~marked, untaught & ~marked) == is_unsure
