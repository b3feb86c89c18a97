import numpy as np
import pytest
import tifffile
from napari.layers._layer_actions import _duplicate_layer
from npe2 import PluginManager

import napari_mtem as mtem
from support import piece, read_pair, write_fragment, write_masks


def save_as_in_the_menu(window, path, writer):
    writers = PluginManager.instance().get_manifest("napari-mtem").contributions.writers
    chosen = next(each for each in writers if each.command.endswith(writer))
    return window.viewer.layers.save(str(path), selected=True, _writer=chosen)


@pytest.mark.slow
def test_a_second_export_replaces_our_own_and_asks_about_others(opened, answers, tmp_path):
    for place in ((9, 9), (9, 40)):
        opened.viewer.layers["Result"].paint(place, 2)
        save_as_in_the_menu(opened, tmp_path / "a.1.masks", "masks")
        assert read_pair(tmp_path, "a.1")[0][place]
    write_masks(tmp_path, "a.1", *piece()[1:])
    for answer in (None, "Replace it"):
        answers.append(answer)
        save_as_in_the_menu(opened, tmp_path / "a.1", "masks")
        assert read_pair(tmp_path, "a.1")[0][9, 9] == bool(answer)


@pytest.mark.slow
@pytest.mark.parametrize(("writer", "ending"), [("annotation", ".mtem"), ("labels", ".labels.tif")])
def test_a_name_typed_without_its_extension_gets_it(opened, tmp_path, writer, ending):
    opened.viewer.layers["Result"].paint((9, 9), 2)
    assert save_as_in_the_menu(opened, tmp_path / "4Q 1.2", writer) == [str(tmp_path / f"4Q 1.2{ending}")]
    if writer == "annotation":
        opened.press("Close")
        opened.open(tmp_path / "4Q 1.2.mtem")
        assert opened.mask("S_I")[9, 9]


@pytest.mark.slow
def test_a_duplicated_layer_is_the_users_own(window, band_file, tmp_path):
    write_fragment(band_file.parent, "next", shift=9)
    window.open(band_file.parent)
    layers = window.viewer.layers
    layers.selection = {layers["Result"], layers["frag"]}
    _duplicate_layer(layers)
    window.settle()
    copy = layers["Result copy"]
    copy.paint((9, 9), 2)
    assert not window.work.corrections
    window.key("PageDown")
    assert (window.work.name, len(window.workspace.sessions)) == ("next", 1)
    assert copy in layers
    assert "frag copy" in layers
    layers.selection.active = copy
    save_as_in_the_menu(window, tmp_path / "mine.labels.tif", "labels")
    save_as_in_the_menu(window, tmp_path / "mine", "annotation")
    assert np.array_equal(tifffile.imread(tmp_path / "mine.labels.tif"), copy.data)
    assert np.array_equal(mtem.Annotation.load(tmp_path / "mine.mtem").result.ink, copy.data == 2)
