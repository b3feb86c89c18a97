import shutil

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.rendering.synthetic import synthetic_fragment
from napari_mtem.io.stored.models import load_model
from support import DISTORTIONS, NAMES, RELEASE_1, iou, needs_qsd, read_png, real, write_masks


def is_for_the_specialist(picture):
    return picture.network_for(picture.plan()) is not picture.reading_network


@needs_qsd
def test_the_iaas_raw_bands_go_to_the_specialist():
    assert all(is_for_the_specialist(real(name).bands) for name in NAMES)


@pytest.mark.parametrize("change", DISTORTIONS)
def test_another_exposure_does_too_but_another_camera_does_not(change):
    bands = synthetic_fragment()[0]
    picture = Picture(*DISTORTIONS[change](bands[0], bands[-1]))
    assert is_for_the_specialist(picture) == change.startswith(("exposure", "half"))


def test_one_band_other_wavelengths_and_skin_that_is_bright_in_blue_go_to_the_general_network():
    blue, *_, infrared = synthetic_fragment()[0]
    others = {
        "one band": mtem.Fragment.from_arrays("a", [infrared]),
        "for display": mtem.Fragment.from_arrays("a", [normalize(blue), normalize(infrared)]),
        "other wavelengths": mtem.Fragment.from_arrays("a", [blue, infrared], [365, 1050]),
        "bright in blue": mtem.Fragment.from_arrays("a", [0.8 * infrared, infrared]),
    }
    assert [name for name, fragment in others.items() if is_for_the_specialist(fragment.picture)] == []
    assert is_for_the_specialist(mtem.Fragment.from_arrays("a", [blue, infrared], [445, 924]).picture)


@pytest.fixture
def taught(tmp_path):
    return shutil.copytree(RELEASE_1.with_name("release4") / "taught", tmp_path / "taught")


def test_a_model_of_an_earlier_release_gives_what_it_gave(taught, tmp_path, command):
    assert is_for_the_specialist(mtem.read_fragment(taught / "skin_012.tif").picture)
    assert command("segment", taught / "skin_012.tif", "--model", taught / "model.json", "-o", tmp_path / "out")[0] == 0
    assert iou(read_png(tmp_path / "out/ink_masks/skin.png"), read_png(taught / "its_ink.png")) > 0.99
    assert load_model(taught / "model.json").needs_general_network


@pytest.mark.slow
def test_a_new_model_corrects_the_specialist(taught, tmp_path, command):
    result = mtem.Annotation(mtem.read_fragment(taught / "skin_012.tif")).result
    wanted = read_png(taught / "its_ink.png")
    write_masks(tmp_path / "truth", "skin", wanted, result.parchment | wanted)
    model = tmp_path / "model.json"
    command("learn", taught / "skin_012.tif", "--truth", tmp_path / "truth", "--foreground", "white", "-o", model)
    assert not load_model(model).needs_general_network
    command("segment", taught / "skin_012.tif", "--model", model, "-o", tmp_path / "out")
    ink = read_png(tmp_path / "out/ink_masks/skin.png")
    assert np.count_nonzero(ink ^ wanted) < np.count_nonzero(result.ink ^ wanted)
