"""Page Down, with the next fragment read ahead and shown in the same layers."""

import gc
import weakref

import cv2
import numpy as np
import tifffile

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Entry
from support import infrared_picture, stack, write_fragment


def folder_of(window, folder):
    write_fragment(folder, "a")
    tifffile.imwrite(folder / "b.tif", stack()[[0, -1], 20:300, 50:])
    write_fragment(folder, "c", shift=40)
    cv2.imwrite(str(folder / "d.png"), infrared_picture())
    window.open_widget()
    window.open(folder)


def test_the_same_layers_show_the_next_fragment_and_nothing_of_the_last(window, tmp_path, answers, monkeypatch):
    folder_of(window, tmp_path)
    layers, first = list(window.viewer.layers), weakref.ref(window.work.fragment)
    window.key("W")
    window.mouse((30, 30), (30, 60))
    painted, opened, real = window.mask("S_I"), [], Entry.open
    monkeypatch.setattr(Entry, "open", lambda entry, model: (opened.append(entry.name), real(entry, model))[1])
    answers.append("Save")
    window.key("PageDown")
    assert opened == ["c"] and list(window.viewer.layers) == layers
    bands = stack()[:, 20:300, 50:]
    assert layers[0].name == "b" and np.array_equal(layers[0]._slice.image.raw, bands[-1])
    assert np.array_equal(window.mask("S_I"), mtem.segment(bands[0], bands[-1]).ink) and not window.work.corrections
    window.mouse((200, 30), (200, 60))
    assert window.result.S_I[200, 45]
    window.viewer.layers["Result"].undo()
    window.viewer.layers["Result"].undo()
    assert not window.work.corrections
    gc.collect()
    assert first() is None
    window.key("PageUp")
    assert np.array_equal(window.mask("S_I"), painted)


def test_a_file_that_changed_after_it_was_read_ahead_is_read_again(window, tmp_path):
    folder_of(window, tmp_path)
    tifffile.imwrite(tmp_path / "b.tif", stack()[[0, -1], :200])
    window.key("PageDown")
    assert window.mask("S_I").shape == (200, 460)
    window.key("PageDown")
    window.key("PageDown")
    assert window.viewer.layers[0].name == "d" and window.mask("S_I").any()
