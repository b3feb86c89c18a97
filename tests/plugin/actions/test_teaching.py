import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from driver import CONTROL
from napari_mtem.core.pictures.synthetic_page import synthetic_page
from support import innermost, iou, read_pair


@pytest.fixture
def leaves(window, tmp_path):
    for leaf in (0, 1):
        page = synthetic_page(leaf)
        for band, wavelength in zip(page.bands, page.wavelengths, strict=True):
            (tmp_path / "in").mkdir(exist_ok=True)
            tifffile.imwrite(tmp_path / "in" / f"leaf{leaf}_{wavelength}nm.tif", band)
    window.open_widget()
    window.open(tmp_path / "in")
    return window


def print_taken(window, leaf):
    return window.mask("S_I")[synthetic_page(leaf).print_].mean()


def test_a_lesson_spreads_live_and_carries_on_to_the_next_leaf_and_the_batch(leaves, answers, tmp_path):
    assert "print, were left out" in leaves.panel.status.problem.text()
    assert print_taken(leaves, 0) < 0.1
    leaves.press("Mark ink")
    assert leaves.panel.teaching.native.isVisible()
    leaves.viewer.layers["Lessons"].brush_size = 2
    leaves.mouse(innermost(synthetic_page().print_))
    assert print_taken(leaves, 0) > 0.5
    assert not leaves.panel.status.problem.isVisible()
    leaves.key("Z", CONTROL)
    assert print_taken(leaves, 0) < 0.1
    leaves.press("Redo")

    answers += [tmp_path / "model.json", "Save"]
    leaves.press("Save model…")
    leaves.key("PageDown")
    assert (leaves.work.name, print_taken(leaves, 1) > 0.5) == ("leaf1", True)
    assert iou(leaves.mask("S_I"), synthetic_page(1).ink | synthetic_page(1).print_) > 0.7
    assert mtem.Annotation.load(tmp_path / "in" / "leaf0.mtem").result.warnings == ()
    leaves.press("Start afresh")
    assert print_taken(leaves, 1) < 0.1
    answers += [tmp_path / "model.json", tmp_path / "in", tmp_path / "out"]
    leaves.press("Load model…")
    leaves.press("Batch…")
    assert np.array_equal(read_pair(tmp_path / "out", "leaf1")[0], leaves.mask("S_I"))


def test_a_result_that_misses_the_writing_offers_teaching(window, tmp_path, monkeypatch):
    monkeypatch.setattr("napari_mtem.core.methods.adaptive.reading.SURE", 0.0)  # a network that sees nothing
    tifffile.imwrite(tmp_path / "page.tif", synthetic_page().bands[1])
    window.open_widget()
    window.open(tmp_path / "page.tif")
    assert "many dark marks" in window.panel.status.problem.text()
    window.press("Teach it")
    assert window.session.is_teaching


def test_pictures_that_bring_out_faint_ink(leaves):
    page, layers = synthetic_page(), leaves.viewer.layers
    leaves.press("Ink projection")
    assert "Mark some ink first" in leaves.panel.status.notice.text()
    layers["S_I"].data_setitem(np.nonzero(page.ink[:200]), 1)
    for title in ("False colour", "Components", "False colour", "Ink projection"):
        leaves.press(title)
    names = ["leaf0", "Component 3", "Component 2", "Component 1", "False colour", "Ink projection"]
    assert [(layer.name, layer.visible) for layer in layers[:6]] == [(n, n in names[::5]) for n in names]
    projection, colours = layers["Ink projection"].data, layers["False colour"].data
    assert projection[page.ink].mean() + 100 < projection[page.print_].mean()
    assert colours[page.ink, 0].mean() > colours[page.ink, 2].mean() + 50  # red is the infrared, where it has faded


def test_a_colour_picture_opens_in_colour_and_can_be_reviewed(window, tmp_path):
    page = synthetic_page()
    Image.fromarray((page.bands[[3, 2, 1]].transpose(1, 2, 0) // 10).astype(np.uint8)).save(tmp_path / "page.jpg")
    window.open_widget()
    window.open(tmp_path / "page.jpg")
    assert (window.viewer.layers["page"].rgb, iou(window.mask("S_I"), page.ink) > 0.5) == (True, True)
    for key in ("I", "Return", "Return"):
        window.key(key)
    assert window.work.state.verified().any()
