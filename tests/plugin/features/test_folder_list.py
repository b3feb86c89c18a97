import numpy as np
import pytest
from PIL import Image, ImageQt

from driver import SHIFT
from napari_mtem.annotation.thumbnails import thumbnail_of
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.plugin.features.opening import folder_list
from napari_mtem.plugin.features.opening.folder_list import NAME, VERIFIED
from support import infrared_picture, write_fragment


def thumbnail(item):
    return np.array(ImageQt.fromqpixmap(item.icon(NAME).pixmap(48)).convert("RGB")).astype(int)


def has_ink_colour(picture):
    return (picture[..., 0].astype(int) - picture[..., 2] > 60).any()


@pytest.mark.slow
def test_one_picture_lists_its_neighbours_with_their_masks_and_verifiers(window, tmp_path, qtbot):
    write_fragment(tmp_path, "a")
    Image.fromarray(infrared_picture(40)).save(tmp_path / "b.jpg")
    write_fragment(tmp_path / "deeper", "c")
    window.open(tmp_path / "a_012.tif")
    listed = window.panel.opening.list
    first, second = map(listed.topLevelItem, range(listed.topLevelItemCount()))
    qtbot.waitUntil(lambda: bool(thumbnail(first).any() and thumbnail(second).any()))
    assert (first.text(NAME), second.text(NAME), has_ink_colour(thumbnail(first))) == ("a", "b", False)

    window.workspace.set_user_name("<i>R")
    window.work.verify(np.s_[0:400, 0:230])
    share = int(100 * window.mask("S_P")[:, :230].sum() / window.mask("S_P").sum())
    window.key("S", SHIFT)
    qtbot.waitUntil(lambda: first.text(VERIFIED) == f"{share} %\n<i>R")
    assert has_ink_colour(thumbnail(first)) and "&lt;i&gt;R" in first.toolTip(VERIFIED)
    window.key("PageDown")
    assert window.work.name == "b"


@pytest.mark.slow
def test_only_the_rows_in_sight_are_read(window, tmp_path, qtbot, monkeypatch):
    read = []
    monkeypatch.setattr(folder_list, "thumbnail_of", lambda e, side: read.append(e.name) or thumbnail_of(e, side))
    for number in range(200):
        Image.fromarray(infrared_picture()[:64, :64]).save(tmp_path / f"leaf {number} recto.jpg")
    window.open(tmp_path)
    qtbot.waitUntil(lambda: "leaf 2 recto" in read)
    window.panel.opening.list.scrollToBottom()
    qtbot.waitUntil(lambda: "leaf 199 recto" in read)
    assert len(read) == len(set(read)) < 30


def test_a_batch_shows_its_masks_and_a_damaged_file_shows_nothing(command, band_file, tmp_path):
    command("segment", band_file, "-o", tmp_path / "out", "--workers", 1)
    assert has_ink_colour(thumbnail_of(*Worklist.scan(tmp_path / "out").entries, 48).picture)
    band_file.with_name("frag_012.tif").write_bytes(b"II*\0 cut short")
    assert thumbnail_of(*Worklist.scan(band_file.parent).entries, 48) == (None, None)
