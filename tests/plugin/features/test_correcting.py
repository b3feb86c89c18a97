import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

from driver import CONTROL, SHIFT
from napari_mtem.core.values.segmentation import EDITABLE_LAYERS
from support import innermost

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", EDITABLE_LAYERS)
def test_naparis_tools_on_each_layer_survive_retuning_and_undo_stays_right(opened, name):
    layer = opened.viewer.layers[name]
    opened.viewer.layers.selection.active = layer
    layer.mode, layer.selected_label = "paint", 1
    opened.mouse((20, 20), (20, 40), (20, 60))
    layer.paint_polygon([(200, 200), (200, 260), (260, 230)], 1)
    layer.fill((215, 230), 0)
    opened.use_method("adaptive")
    assert layer.data[20, 22:58].all()
    assert not layer.data[215, 230]
    opened.key("Z", CONTROL)
    assert opened.work.settings.method == "paper" and not layer.data[215, 230]
    opened.key("Z", CONTROL)
    assert layer.data[215, 230]
    for _ in range(2):
        opened.key("Z", CONTROL)
    assert not opened.work.corrections
    assert all(np.array_equal(opened.mask(other), getattr(opened.result, other)) for other in EDITABLE_LAYERS)
    opened.key("Z", CONTROL | SHIFT)
    assert layer.data[20, 22:58].all()


def test_a_stroke_over_pixels_that_were_already_right_is_remembered(opened):
    place = innermost(opened.mask("S_I"))
    opened.viewer.layers["S_I"].paint(place, 1)
    opened.slide("parchment", 1)
    assert opened.mask("S_I")[place]
    assert not opened.work.state.computed["S_I"].framed()[place]


def test_a_stroke_shows_on_the_canvas_at_once(opened):
    before = opened.viewer.screenshot(flash=False)
    opened.key("W")
    opened.mouse((20, 20), (20, 60))
    assert np.count_nonzero((opened.viewer.screenshot(flash=False) != before).any(axis=2)) > 300


def test_keys_choose_the_class_a_click_fixes_and_a_drag_pans(opened):
    place = innermost(opened.mask("S_I"))
    opened.key("D")
    opened.mouse(place)
    assert not opened.mask("S_P")[place]
    opened.press("Undo")
    opened.mouse((100, 100), (120, 120), (140, 140))
    assert not opened.work.corrections
    opened.key("A")
    opened.mouse((60, 60), (60, 80), (60, 100), modifiers=SHIFT)
    assert opened.mask("S_I")[57:64, 63:97].any(axis=0).all()
    assert len(opened.work.history.past) == 2  # the first chose the method
    opened.key("W")
    opened.key("S")
    opened.mouse(place)
    assert opened.viewer.layers["Result"].data[place] == 1


def test_q_flicks_the_overlay_off_while_held(opened):
    QTest.keyPress(opened.canvas.native, Qt.Key.Key_Q)
    assert not opened.viewer.layers["Result"].visible
    QTest.keyRelease(opened.canvas.native, Qt.Key.Key_Q)
    assert opened.viewer.layers["Result"].visible


def test_g_visits_one_doubtful_place_after_another(opened):
    centres = set()
    for _ in range(3):
        opened.key("G")
        centres.add(opened.viewer.scene.camera.center)
    assert len(centres) == 3
    assert opened.viewer.layers.selection.active.name == "Result"


def test_corrections_are_shown_and_cleared(opened, answers):
    for place in ((20, 20), (200, 230), (380, 440)):
        opened.viewer.layers["Result"].paint(place, 2)
    opened.press("Revert")
    opened.viewer.layers["Your corrections"].brush_size = 30
    opened.mouse((20, 20))
    opened.viewer.scene.camera.zoom = 8
    opened.choose("Clear the corrections in view")
    assert opened.mask("Your corrections")[[20, 200, 380], [20, 230, 440]].tolist() == [False, False, True]
    answers.append("Clear")
    opened.choose("Clear all corrections…")
    assert not opened.mask("Your corrections").any()


def test_edits_made_by_a_script_are_remembered(opened, tmp_path):
    layer = opened.viewer.layers["S_I"]
    layer.data_setitem((np.array([1]), np.array([1])), 1)
    replacement = layer.data.copy()
    replacement[2, 2] = 1
    layer.data = replacement
    layer.data[3, 3] = 1
    layer.save(str(tmp_path / "a.mtem"), plugin="napari-mtem")
    opened.work.tune(method="adaptive")
    assert opened.result.S_I.diagonal()[:5].tolist() == [False, True, True, True, False]
