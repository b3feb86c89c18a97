import numpy as np
import pytest
from PIL import Image
from qtpy.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QScrollArea,
    QSlider,
    QTextEdit,
)

import napari_mtem as mtem
from napari_mtem.core.values.segmentation import EDITABLE_LAYERS
from napari_mtem.plugin.contributions.launch import show_panel
from napari_mtem.plugin.features.review.comparison import Comparing, Comparison
from support import NAMES, QSD, in_frame, iou, needs_qsd, piece, read_pair, stack, write_fragment

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["Panel", "Percentile tuning", "EM stages", "Spectra"])
@pytest.mark.parametrize("widget_first", [True, False])
def test_a_widget_fills_the_layers_whether_opened_before_or_after(new_window, band_file, name, widget_first):
    steps = [lambda: new_window.open_widget(name), lambda: new_window.viewer.open(band_file, plugin="napari-mtem")]
    for step in steps if widget_first else steps[::-1]:
        step()
        new_window.settle()
    expected = mtem.segment(stack()[0], stack()[-1])
    assert all(np.array_equal(new_window.mask(layer), getattr(expected, layer)) for layer in EDITABLE_LAYERS)


@needs_qsd
def test_a_real_fragment_in_the_window_equals_the_published_masks(new_window):
    new_window.open_widget()
    new_window.open(QSD / "multispectral_images" / f"{NAMES[0]}_012.tif")
    new_window.pick(new_window.panel.tuning.method, 1)
    assert np.array_equal([new_window.mask("S_I"), new_window.mask("S_P")], read_pair(QSD / "published", NAMES[0]))


def test_view_without_a_path_shows_the_sample_segmented(new_window):
    new_window.window.resize(900, 600)
    show_panel(new_window.viewer, None)
    new_window.settle()
    assert "synthetic" in new_window.work.name
    assert new_window.window.isMaximized() and new_window.window.width() > 1000
    assert new_window.comparison.agreements["ink"].scores.iou > 0.8


def test_bands_from_another_reader(new_window):
    new_window.viewer.add_image(stack(), name="mine")
    new_window.open_widget()
    new_window.press("Open the selected layers")
    assert new_window.mask("S_I").any()


def test_a_closed_panel_stops_reacting_and_loses_nothing(opened):
    old, layers = opened.panel, len(opened.viewer.layers)
    opened.viewer.window.remove_dock_widget(old.native)
    opened.viewer.layers["S_I"].paint((9, 9), 1)
    opened.pick(opened.open_widget("Percentile tuning").tuning.method, 0)
    assert old.tuning.method.native.currentIndex() == 1
    assert opened.open_widget().tuning.method.native.currentIndex() == 0
    assert opened.mask("S_I")[9, 9]
    assert len(opened.viewer.layers) == layers


def test_two_fragments_keep_their_own_work(opened, tmp_path):
    first = opened.session
    opened.viewer.open(write_fragment(tmp_path / "more", "second", shift=40), plugin="napari-mtem")
    opened.settle()
    second = opened.session
    second.layers.masks.get("result").paint((9, 9), 2)
    assert not first.layers.photograph.visible
    opened.viewer.layers.selection.active = first.layers.masks.get("result")
    assert (opened.session, second.layers.photograph.visible, first.layers.photograph.visible) == (first, False, True)
    assert (first.work.state.mask("S_I")[9, 9], second.work.state.mask("S_I")[9, 9]) == (False, True)


def test_renamed_and_deleted_layers(opened):
    layers = opened.viewer.layers
    layers["S_I"].paint((9, 9), 1)
    layers["S_I"].name = "my ink"
    layers.select_all()
    layers.remove_selected()
    assert len(layers) == 7
    layers.remove("Result")
    opened.use_method("adaptive")
    opened.press("Result")
    assert np.array_equal(opened.mask("my ink"), opened.result.S_I)
    assert layers["Result"].data[9, 9] == 2


def test_a_bad_file_closes_nothing_and_is_explained_as_plain_text(opened, tmp_path):
    (tmp_path / "&lt;b.tif").write_bytes(b"no image")
    opened.open(tmp_path / "&lt;b.tif")
    assert "&lt;b.tif: it is truncated" in opened.panel.status.notice.text()
    assert opened.work.name == "frag"


def test_other_bands_are_used_only_when_chosen(new_window, band_file, answers):
    band_file.with_name("frag_012.tif").rename(band_file.with_name("frag_011.tif"))
    new_window.open_widget()
    answers += [None, "Choose other bands", 0, 1]
    for expected in (0, 1):
        new_window.open(band_file)
        assert len(new_window.workspace.sessions) == expected


@pytest.mark.parametrize("theme", ["dark", "light"])
def test_every_tab_fits_a_small_screen(opened, theme):
    opened.viewer.theme = theme
    Comparing.of(opened.session).compare_with(
        Comparison("a colleague", opened.work.state.labelling(), leads_review=True)
    )
    for tab in range(opened.panel.tabs.count()):
        opened.panel.tabs.setCurrentIndex(tab)
        opened.settle()
        area = opened.panel.tabs.currentWidget()
        assert isinstance(area, QScrollArea)
        assert area.verticalScrollBar().maximum() == 0
        assert area.widget().width() <= area.viewport().width()
    assert opened.panel.tabs.tabBar().sizeHint().width() <= opened.panel.tabs.width()
    assert opened.window.height() <= 768
    assert opened.panel.native.width() <= 400


def test_a_frame_of_one_band_opens_on_the_fragment_and_explains_the_paper_method(window, tmp_path):
    frame = in_frame(piece(), (1500, 2000))
    Image.fromarray(frame.bands.last).save(tmp_path / "frame.png")
    panel = window.open_widget()
    window.open(tmp_path / "frame.png")
    assert iou(window.mask("S_I"), frame.ink) > 0.7
    in_view = window.session.layers.view.box()
    assert frame.parchment[in_view].sum() == frame.parchment.sum() > 0.08 * frame.parchment[in_view].size
    window.pick(panel.tuning.method, 1)
    assert "needs two bands" in panel.status.problem.text()
    window.press("Use the adaptive method")
    panel.tuning.scale.ppi.setValue(900)
    window.settle()
    assert (window.work.settings.ppi, window.work.state.out_of_date) == (900, ())


@pytest.mark.parametrize("how", ["closed", "hidden"])
def test_a_click_changes_nothing_once_the_panel_has_gone(opened, how):
    opened.key("D")
    if how == "closed":
        opened.viewer.window.remove_dock_widget(opened.panel.native)
        opened.key("D")
    else:
        opened.panel.native.parent().close()
    opened.mouse((200, 200))
    assert not opened.work.corrections


def test_all_four_widgets_open_at_once_leave_each_other_room_on_a_small_screen(new_window, band_file):
    panel = new_window.open_widget()
    new_window.open(band_file)
    new_window.use_method("paper")
    panel.tabs.setCurrentIndex(1)
    widgets = [panel, *map(new_window.open_widget, ("EM stages", "Percentile tuning", "Spectra"))]
    for widget in widgets:
        widget.native.parent().raise_()
        new_window.settle()
        (area,) = (each for each in widget.native.findChildren(QScrollArea) if each.isVisible())
        assert area.verticalScrollBar().maximum() == 0 and area.widget().width() <= area.viewport().width()
    assert new_window.window.height() <= 768


def test_a_script_reads_and_sets_the_controls_by_name(opened):
    tuning, stages = opened.open_widget("Percentile tuning"), opened.open_widget("EM stages")
    tuning.method.value = "paper"
    opened.settle()
    tuning.ink_percentile.value = 12
    stages["smoothness"].value = 2.5
    stages.clean_up.value = False
    opened.settle()
    settings = opened.work.settings
    assert (settings.method, settings.ink_percentile, settings.smoothness, settings.clean_up) == (
        "paper",
        12,
        2.5,
        False,
    )
    opened.work.tune(contour_percentile=7, clean_contours=False)
    opened.settle()
    assert tuning.asdict()["contour_percentile"] == 7
    assert stages.asdict() == {"smoothness": 2.5, "clean_contours": False, "clean_up": False, "solver": "fast"}


def test_no_tab_has_more_than_twelve_controls_in_view(opened):
    opened.use_method("adaptive")
    for tab in range(opened.panel.tabs.count()):
        opened.panel.tabs.setCurrentIndex(tab)
        opened.settle()
        kinds = QAbstractButton, QComboBox, QSlider, QLineEdit, QTextEdit, QAbstractItemView
        found = opened.panel.tabs.currentWidget().findChildren(kinds)
        assert 2 <= sum(each.isVisible() and not isinstance(each, QHeaderView) for each in found) <= 12, tab


def test_the_letters_tab_takes_the_room_of_naparis_docks_and_gives_it_back(opened):
    controls, width = opened.viewer.window._qt_viewer.dockLayerControls, opened.panel.native.width()
    opened.panel.tabs.setCurrentIndex(4)
    opened.settle()
    assert opened.panel.letters.box.width() > 550 and not controls.isVisible()
    opened.panel.tabs.setCurrentIndex(0)
    opened.settle()
    assert opened.panel.native.width() == width and controls.isVisible()
