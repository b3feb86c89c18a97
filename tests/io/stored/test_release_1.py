"""What release 5537200 stored must open whole for good."""

import zipfile

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.io.stored.records import read_record
from support import RELEASE_1, read_png


def stored_masks(path, folder):
    with zipfile.ZipFile(path) as archive:
        return [read_png(archive.extract(f"final/{layer}.png", folder)) for layer in ("S_I", "S_P")]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["leaf", "leaf_done", "violet"])
def test_an_annotation_keeps_its_masks_and_its_bands(name, tmp_path):
    work = mtem.Annotation.load(RELEASE_1 / f"{name}.mtem")
    work.save(tmp_path / "again.mtem")
    for each in (work, mtem.Annotation.load(tmp_path / "again.mtem")):
        assert np.array_equal(
            [each.result.ink, each.result.parchment], stored_masks(RELEASE_1 / f"{name}.mtem", tmp_path)
        )
        assert (each.fragment.pair[0], each.done) == (0, name == "leaf_done")


def test_a_batch_record_is_read():
    record = read_record(RELEASE_1 / "batch", "leaf")
    assert record.ink_pixels == 6477
    assert record.open(RELEASE_1 / "batch").last.shape == (140, 180)


def test_an_annotation_of_turned_bands_opens_aligned_with_them(tmp_path):
    work = mtem.Annotation.load(RELEASE_1 / "turned.mtem")
    work.save(tmp_path / "again.mtem")
    upright = np.rot90(stored_masks(RELEASE_1 / "turned.mtem", tmp_path), -1, (1, 2))
    for each in (work, mtem.Annotation.load(tmp_path / "again.mtem")):
        assert np.array_equal(each.fragment.last, np.rot90(mtem.read_fragment(RELEASE_1 / "leaf_001.tif").last, -1))
        assert np.array_equal([each.result.ink, each.result.parchment], upright)
        each.tune(method="otsu")
        assert each.result.ink[3:20, -9:-2].all()
