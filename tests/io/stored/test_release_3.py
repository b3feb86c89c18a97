import shutil

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from support import RELEASE_1, patch, stored_ink


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE_1.with_name("release3"), tmp_path / "stored")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["leaf", "clear", "profiled", "inks", "twelve", "deep", "moving"])
def test_work_opens_with_its_masks_and_its_picture(stored, name):
    ink = stored_ink(stored / f"{name}.mtem")
    mtem.Annotation.load(stored / f"{name}.mtem").save(stored / "again.mtem")
    for path in (stored / f"{name}.mtem", stored / "again.mtem"):
        work = mtem.Annotation.load(path)
        assert work.missing_bands is None and work.fragment.last.shape == ink.shape
        assert np.array_equal(work.result.ink, ink) and ink[10:16, 30:50].all()


def test_the_scale_and_what_was_verified_are_kept(stored):
    work = mtem.Annotation.load(stored / "leaf.mtem")
    assert (work._work.state.true_ppi, work.verified.sum()) == (431.25, 20 * 128)


def test_a_batch_opens_with_its_settings(stored):
    (entry,) = Worklist.scan(stored / "batch").entries
    assert (entry.state, entry.open().state.true_ppi) == ("segmented", 600)


def test_an_export_that_has_no_checksums_makes_way_and_is_kept(stored):
    work = mtem.Annotation.load(stored / "leaf.mtem")
    before = {path: path.read_bytes() for path in (stored / "export").rglob("*.*")}
    work.paint("S_P", patch((96, 128), np.s_[70:80, 60:70]), on=False)
    with pytest.warns(mtem.MtemWarning, match="is kept as"):
        assert set(work.export(stored / "export", ["pieces", "layers"], overwrite=True)) == set(before)
    assert all(path.read_bytes() != content for path, content in before.items())
    assert {path.read_bytes() for path in (stored / "export").rglob("*set aside*")} == set(before.values())
