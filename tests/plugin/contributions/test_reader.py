import npe2
import numpy as np
import pytest
import tifffile
from napari.components import ViewerModel
from napari.utils.notifications import notification_manager
from PIL import Image

import napari_mtem as mtem
from napari_mtem.io.bands import fragment as fragment_module
from support import infrared_picture, stack, write_fragment

SIDE = "P9-Fg001-R-C01-R01-D14092014-T103618"


@pytest.fixture
def twelve(tmp_path):
    for number, band in enumerate(stack(), 1):
        tifffile.imwrite(tmp_path / f"{SIDE}-LR445_{number:03}.tif", band)
    return sorted(str(path) for path in tmp_path.glob("*.tif"))


def test_the_manifest_is_valid_and_its_commands_import():
    npe2.PluginManifest.from_distribution("napari-mtem").validate_imports()


@pytest.mark.slow
@pytest.mark.parametrize("how", ["one", "each", "as stack", "folder"])
def test_a_fragment_opens_once_lazily_and_raw(twelve, tmp_path, monkeypatch, how):
    viewer, read, real_read = ViewerModel(), set(), fragment_module.read_band
    monkeypatch.setattr(fragment_module, "read_band", lambda path, plane: read.add(path) or real_read(path, plane))
    viewer.open({"one": twelve[4], "folder": tmp_path}.get(how, twelve), stack=how == "as stack", plugin="napari-mtem")
    (layer,) = viewer.layers
    assert len(read) <= 3
    assert np.array_equal(np.asarray(layer.data), stack())
    assert layer.gamma == pytest.approx(1 / 2.2)
    assert layer.contrast_limits[1] < 2000
    viewer.dims.set_point(0, 11)
    assert viewer.canvas.overlays.text.text == "924 nm"


def test_a_colour_composite_is_a_layer_and_a_jpeg_alone_is_a_fragment(twelve, tmp_path):
    Image.new("RGB", (230, 200), "brown").save(tmp_path / f"{SIDE}-LR445_PSC.jpg")
    viewer = ViewerModel()
    _, colour = viewer.open(twelve[0], plugin="napari-mtem")
    assert (colour.rgb, tuple(colour.scale)) == (True, (2, 2))
    Image.fromarray(infrared_picture()).save(tmp_path / f"{SIDE}-LR924_012.jpg")
    for path in tmp_path.glob("*.tif"):
        path.unlink()
    grey, colour = viewer.open(tmp_path / f"{SIDE}-LR924_012.jpg", plugin="napari-mtem")
    assert (grey.data.shape, colour.rgb) == ((400, 460), True)


def test_a_bad_file_raises_in_a_script_and_is_explained_in_the_window(new_window, band_file):
    band_file.write_bytes(b"")
    with pytest.raises(mtem.MtemError, match="empty"):
        new_window.viewer.open(band_file, plugin="napari-mtem")
    new_window.viewer.window._qt_viewer._qt_open([str(band_file)], stack=False, plugin="napari-mtem")
    assert "frag_001.tif: the file is empty" in notification_manager.records[-1].message
    assert not new_window.viewer.layers


@pytest.mark.slow
def test_a_dropped_annotation_opens_as_it_was_left(new_window, work, tmp_path):
    work.click(5, 5, "ink")
    work.save(tmp_path / "a.mtem")
    for viewer in (new_window.viewer, ViewerModel()):
        viewer.open(tmp_path / "a.mtem", plugin=None)
        assert np.array_equal(viewer.layers["S_I"].data, work.result.ink)
    new_window.settle()
    assert new_window.work.settings == work.settings
    assert not new_window.session.store.is_unsaved


@pytest.mark.slow
def test_a_dropped_folder_of_fragments_becomes_the_list(new_window, band_file):
    write_fragment(band_file.parent, "other", shift=5)
    new_window.viewer.open(band_file.parent, plugin="napari-mtem")
    new_window.settle()
    assert [entry.name for entry in new_window.workspace.worklist.entries] == ["frag", "other"]
    assert new_window.mask("S_I").any()
