"""Only what the user saw and meant is verified or painted, and a bad file stops nothing."""

import numpy as np
import pytest
import tifffile
from napari.layers import Labels
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QAbstractSpinBox, QLineEdit

import napari_mtem as mtem
from driver import SHIFT
from napari_mtem.plugin.canvas.labels import check_napari
from support import stack, write_fragment

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(window, tmp_path):
    for shift, name in enumerate("abc"):
        write_fragment(tmp_path, name, 40 * shift)
    return tmp_path


def test_enter_in_a_field_accepts_nothing(window, folder):
    window.open(folder)
    window.key("Return")
    controls = window.viewer.window._qt_viewer.controls
    fields = [window.panel.tuning.scale.ppi, *controls.findChildren((QAbstractSpinBox, QLineEdit))]
    assert len(fields) > 2
    for field in fields:
        field.setFocus()
        QTest.keyClick(field, Qt.Key.Key_Return)
        window.settle()
    assert not window.work.state.verified().any()
    window.key("Return")
    assert window.work.state.verified().any()


def test_a_view_that_is_not_on_show_is_brought_back_and_not_accepted(window, folder):
    window.open(folder)
    window.key("Return")
    camera = window.viewer.scene.camera
    for look_away in (
        lambda: setattr(camera, "center", (camera.center[-2], camera.center[-1] + 300)),
        lambda: setattr(camera, "zoom", camera.zoom / 4),
        lambda: setattr(camera, "zoom", camera.zoom * 3),
        lambda: window.press("Photograph"),
        lambda: window.key("T"),
    ):
        look_away()
        window.key("Return")
        assert not window.work.state.verified().any()
        assert "Enter again" in window.panel.status.notice.text()
    window.key("Return")
    assert window.work.state.verified().any()


def test_closing_leaves_nothing_to_draw_on_the_empty_canvas(window, folder, answers):
    """A lone box there crashes OpenGL."""
    window.open(folder)
    window.key("W")
    window.mouse((30, 30), (30, 60))
    answers.append("Discard")
    window.press("Close")
    visuals = [visual for each in window.canvas._viewer_overlay_to_visual.values() for visual in each]
    assert len(visuals) >= 2
    assert not [visual for visual in visuals if getattr(visual, "box", None) is not None and visual.box.parent]


@pytest.mark.parametrize("layer", ["Result", "Region"])
def test_an_unfinished_polygon_ends_with_its_fragment(window, folder, layer):
    window.open(folder)
    if layer == "Region":
        window.session.layers.region.start_drawing("add_polygon", ())
    else:
        window.viewer.layers["Result"].mode = "polygon"
    for corner in ((30, 30), (30, 200), (200, 200)):
        window.send("move", corner)
        window.mouse(corner)
    assert window.workspace.app.canvas.is_drawing_a_shape
    window.key("PageDown")
    window.viewer.layers.selection.active = window.viewer.layers[layer]
    window.key("Return")
    assert (window.work.name, bool(window.work.corrections), window.work.region) == ("b", False, ())


def test_paging_gets_past_a_damaged_file_and_a_deleted_annotation(window, folder):
    (folder / "b_012.tif").write_bytes(b"II*\0 cut short")
    (folder / "notes.txt").touch()
    window.open(folder)
    listed = window.panel.opening.list
    assert [listed.topLevelItem(3).text(column) for column in (0, 1)] == ["notes.txt", "passed over"]
    listed.itemClicked.emit(listed.topLevelItem(3), 0)
    window.settle()
    assert "not a picture" in window.panel.status.notice.text()
    window.key("S", SHIFT)
    window.key("PageDown")
    assert (window.work.name, listed.topLevelItem(1).text(1)) == ("c", "unreadable")
    assert "b_012.tif" in window.panel.status.notice.text()
    (folder / "a.mtem").unlink()
    window.key("PageUp")
    assert window.work.name == "a" and window.mask("S_I").any()


def test_revert_says_why_verified_pixels_stay(window, folder):
    window.open(folder)
    window.key("W")
    window.mouse((30, 30), (30, 60))
    window.work.verify(np.s_[0:400, 0:460])
    window.press("Revert")
    window.mouse((30, 30), (30, 60))
    assert window.mask("S_I")[30, 45] and "Unverify" in window.panel.status.notice.text()


def test_a_data_set_is_not_exported_over_its_own_bands(window, tmp_path, answers):
    first = write_fragment(tmp_path / "multispectral_images")
    tifffile.imwrite(first.with_name("frag_011.tif"), stack()[-2])
    mtem.Annotation(mtem.read_fragment(first, (1, 11))).save(first.with_name("frag.mtem"))
    window.open(tmp_path)
    answers.append(tmp_path)
    window.press("Folder as data set…")
    assert "never replaced" in window.panel.status.notice.text()
    assert np.array_equal(tifffile.imread(first.with_name("frag_012.tif")), stack()[-1])


@pytest.mark.parametrize("change", ["renamed", "passed by"])
def test_a_napari_that_paints_otherwise_is_refused(monkeypatch, change):
    check_napari()
    if change == "renamed":
        monkeypatch.delattr(Labels, "_commit_stroke")
    else:
        monkeypatch.setattr(Labels, "fill", lambda self, *_: self.refresh())
    with pytest.raises(mtem.MtemError, match="strokes would be lost"):
        check_napari()


def test_the_brush_and_a_switched_off_update_do_not_go_on_to_the_next_fragment(window, folder):
    window.open(folder)
    window.key("W")
    window.press("Live update")
    window.key("PageDown")
    window.key("D")
    assert (window.session.tool.title, window.workspace.app.live) == ("Click", True)


def test_enter_brings_the_result_up_to_date_and_accepts_only_what_was_seen(window, folder):
    window.open(folder)
    window.press("Live update")
    for position in (5, 95):
        before = window.mask("S_I")
        window.slide("ink", position)
        assert np.array_equal(window.mask("S_I (out of date)"), before)
        window.key("Return")
        assert window.review.view and not np.array_equal(window.mask("S_I"), before)
        assert not window.work.state.verified().any() and not window.work.state.out_of_date
    window.key("Return")
    assert window.work.state.verified().any()


def test_taking_a_tool_by_its_key_shows_the_tool_and_the_class(window, folder):
    window.open(folder)
    window.key("D")
    window.key("W")
    buttons = [*window.panel.review.classes, *window.panel.review.tools]
    assert [each.text() for each in buttons if each.isChecked() and each.isVisible()] == ["Background (D)", "Brush (W)"]


@pytest.mark.parametrize(
    "name", ["napari._qt.qt_viewer.QtViewer._qt_open", "napari._qt.dialogs.qt_reader_dialog.open_with_dialog_choices"]
)
def test_a_napari_that_opens_files_by_other_functions_is_refused(monkeypatch, name):
    monkeypatch.delattr(name)
    with pytest.raises(mtem.MtemError, match=name.rpartition(".")[2]):
        check_napari()
