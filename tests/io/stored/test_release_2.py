import shutil
import zipfile

import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from support import RELEASE_1, read_pair


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE_1.with_name("release2"), tmp_path / "stored")


def is_alike(ink, stored_ink):
    """Another processor may round a few pixels the other way."""
    return np.count_nonzero(ink != stored_ink) <= 0.001 * stored_ink.sum()


def test_a_taught_annotation_gives_its_masks_again(stored):
    with zipfile.ZipFile(stored / "page.mtem") as archive:
        ink = cv2.imdecode(np.frombuffer(archive.read("final/S_I.png"), np.uint8), cv2.IMREAD_GRAYSCALE) > 0
    work = mtem.Annotation.load(stored / "page.mtem")
    assert np.array_equal(work.result.ink, ink)
    work.save(stored / "again.mtem")
    again = mtem.Annotation.load(stored / "again.mtem")
    again.tune(ink_sensitivity=55.0001)
    assert is_alike(again.result.ink, ink)


def test_a_model_and_its_batch_give_their_masks_again(stored, command):
    ink, _ = read_pair(stored / "batch", "page")
    options = "--model", stored / "model.json", "--no-saved-work"
    assert command("segment", stored / "page_940nm.tif", *options, "-o", stored / "new")[0] == 0
    assert is_alike(read_pair(stored / "new", "page")[0], ink)
    assert is_alike(Worklist.scan(stored / "batch").entries[0].open().up_to_date().mask("S_I"), ink)
