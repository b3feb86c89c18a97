"""Page Down, with the next fragment read ahead and shown in the same layers."""

import gc
import threading
import weakref

import cv2
import numpy as np
import pytest
import tifffile
from qtpy.QtTest import QTest

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.methods.teaching import tutor
from napari_mtem.plugin.features.opening import opening
from support import infrared_picture, stack, write_fragment

pytestmark = pytest.mark.slow


def folder_of(window, folder):
    write_fragment(folder, "a")
    tifffile.imwrite(folder / "b.tif", stack()[[0, -1], 20:300, 50:])
    write_fragment(folder, "c", shift=40)
    cv2.imwrite(str(folder / "d.png"), infrared_picture())
    window.open(folder)


def test_the_same_layers_show_the_next_fragment_and_nothing_of_the_last(window, tmp_path, answers, monkeypatch):
    folder_of(window, tmp_path)
    layers = list(window.viewer.layers)
    window.key("W")
    window.mouse((30, 30), (30, 60))
    painted, opened, real = window.mask("S_I"), [], Entry.open
    monkeypatch.setattr(Entry, "open", lambda entry: (opened.append(entry.name), real(entry))[1])
    answers.append("Save")
    window.key("PageDown")
    assert opened == ["c"] and list(window.viewer.layers) == layers
    bands = stack()[:, 20:300, 50:]
    assert layers[0].name == "b" and np.array_equal(layers[0]._slice.image.raw, bands[-1])
    assert np.array_equal(window.mask("S_I"), mtem.segment(bands[0], bands[-1]).ink) and not window.work.corrections
    window.key("W")
    window.mouse((200, 30), (200, 60))
    assert window.result.S_I[200, 45]
    window.viewer.layers["Result"].undo()
    window.viewer.layers["Result"].undo()
    assert not window.work.corrections
    window.key("PageUp")
    assert np.array_equal(window.mask("S_I"), painted)


def test_the_layers_come_one_at_a_time_in_their_order_and_wait_for_a_stroke(new_window, band_file):
    window, counts = new_window, set()
    window.open_widget()
    layers, runner = window.viewer.layers, window.workspace.app.runner
    opening.open_path(window.workspace, band_file)
    while not (len(layers) or runner.is_idle):
        runner.poll()
    with layers["Result"].block_history():
        QTest.qWait(100)
        assert [layer.name for layer in layers] == ["frag", "Result"]
    while not runner.is_idle:
        runner.poll()
        counts.add(len(layers))
    assert counts >= {3, 4, 5, 6, 7}
    assert [layer.name for layer in layers] == ["frag", "M_P", "M_I", "M_C", "S_P", "S_I", "Result"]
    assert layers.selection.active is layers["Result"] and window.mask("S_I").any()


def test_a_file_that_changed_after_it_was_read_ahead_is_read_again(window, tmp_path):
    folder_of(window, tmp_path)
    tifffile.imwrite(tmp_path / "b.tif", stack()[[0, -1], :200])
    window.key("PageDown")
    assert window.mask("S_I").shape == (200, 460)
    window.key("PageDown")
    window.key("PageDown")
    assert window.viewer.layers[0].name == "d" and window.mask("S_I").any()


def test_a_quick_page_down_waits_for_the_reading_that_is_under_way(window, tmp_path, monkeypatch):
    folder_of(window, tmp_path)
    opened, real, may_go_on = [], Entry.open, threading.Event()
    monkeypatch.setattr(Entry, "open", lambda entry: (opened.append(entry.name), may_go_on.wait(60), real(entry))[2])
    opening.step(window.workspace, 1)
    while not opened:
        QTest.qWait(5)
    opening.step(window.workspace, 1)
    opening.step(window.workspace, 1)
    assert window.work.name == "b"
    may_go_on.set()
    window.settle()
    assert window.work.name == "c" and opened == ["c", "d"]


def test_the_last_fragment_is_freed_without_a_garbage_collection(window, tmp_path, answers, request, monkeypatch):
    folder_of(window, tmp_path)
    request.addfinalizer(gc.enable)
    gc.disable()  # one would stall the window, so it comes seldom
    monkeypatch.setattr(tutor, "held_out_gains", lambda *_: np.ones(2))  # so that one stroke teaches
    window.key("W")
    window.mouse((200, 200), (200, 230))
    assert window.work.state.adjustment
    parts = window.session, window.work.fragment, window.work.fragment.picture, window.work.state.computed["S_I"]
    left, parts = [weakref.ref(part) for part in parts], None
    answers.append("Save")
    window.key("PageDown")
    assert [type(part()) for part in left if part() is not None] == []
