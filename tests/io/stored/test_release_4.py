import shutil
import zipfile

import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from support import RELEASE_1


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE_1.with_name("release4"), tmp_path / "stored")


@pytest.mark.parametrize("name", ["page", "leaf"])
def test_work_opens_with_its_masks_and_its_picture(stored, name):
    with zipfile.ZipFile(stored / f"{name}.mtem") as archive:
        ink = cv2.imdecode(np.frombuffer(archive.read("final/S_I.png"), np.uint8), cv2.IMREAD_GRAYSCALE) > 0
    mtem.Annotation.load(stored / f"{name}.mtem").save(stored / "again.mtem")
    for path in (stored / f"{name}.mtem", stored / "again.mtem"):
        work = mtem.Annotation.load(path)
        assert work.missing_bands is None and np.array_equal(work.result.ink, ink) and ink.any()
