"""Pictures are renamed and scanned anew after work on them was saved."""

import os
import shutil

import pytest
from PIL import Image

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.io.stored.sources import Sources
from support import RELEASE_1, infrared_picture, read_pair, save_a_stroke, write_fragment


def scan(path, shift=0):
    Image.fromarray(infrared_picture(shift)).save(path)
    return path


@pytest.fixture
def folder(tmp_path):
    """With the finished pictures a and c."""
    (tmp_path / "in").mkdir()
    save_a_stroke(scan(tmp_path / "in" / "a.png"), (9, 9), done=True)
    save_a_stroke(write_fragment(tmp_path / "in", "c", shift=50), (9, 90), done=True)
    return tmp_path / "in"


def states(folder):
    return {entry.name: entry.state for entry in Worklist.scan(folder).entries}


@pytest.mark.slow
@pytest.mark.parametrize("left_behind", ["nothing", "a copy", "another picture"])
@pytest.mark.parametrize(("old", "place"), [("a", (9, 9)), ("c", (9, 90))])
def test_work_renamed_with_its_picture_takes_the_new_name(folder, tmp_path, command, old, place, left_behind):
    for path in list(folder.glob(f"{old}*")):
        (shutil.copy if left_behind == "a copy" else shutil.move)(path, path.with_name(f"4Q{path.name[1:]}"))
    if left_behind == "another picture":
        scan(folder / "a.png", 99) if old == "a" else write_fragment(folder, "c", shift=99)
    work = mtem.Annotation.load(folder / "4Q.mtem")
    assert (work.name, work.fragment.bands[0].path.name[:2], states(folder)["4Q"]) == ("4Q", "4Q", "done")
    assert len(states(folder)) == 2 + (left_behind != "nothing")
    assert command("export", folder, "-o", tmp_path / "out")[0] == 0
    assert read_pair(tmp_path / "out", "4Q")[0][place]
    assert (tmp_path / "out" / "ink_masks" / f"{old}.png").exists() == (left_behind != "nothing")


def test_work_saved_under_another_name_keeps_its_pictures_name(folder):
    scan(folder / "draft.png", 99)
    mtem.Annotation.load(folder / "a.mtem").save(folder / "draft.mtem")
    assert mtem.Annotation.load(folder / "draft.mtem").name == "a"


@pytest.mark.slow
@pytest.mark.parametrize(
    "rescan",
    [
        lambda path: scan(path, 7),
        lambda path: Image.fromarray(infrared_picture()[50:]).save(path),
        lambda path: (path.unlink(), scan(path.with_suffix(".jpg"), 7)),
    ],
)
def test_a_new_scan_is_not_done_and_its_old_masks_are_not_exported_in_silence(folder, tmp_path, command, rescan):
    rescan(folder / "a.png")
    os.utime(next(folder.glob("a.*g")), (0, 0))
    assert states(folder) == {"a": "new picture", "c": "done"}
    status, _, messages = command("export", folder, "-o", tmp_path / "out")
    assert status == 1 and "is not the picture that the saved work on a was made on" in messages


def test_the_same_pixels_in_another_file_are_no_new_scan(folder, tmp_path, monkeypatch):
    Image.fromarray(infrared_picture()).save(folder / "a.png", compress_level=1)
    assert states(folder) == {"a": "done", "c": "done"}
    (folder / "a.png").unlink()
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copy)
    monkeypatch.setattr(Sources, "open_in", None)  # a folder that was only copied is listed without decoding
    assert states(copy) == {"a": "done", "c": "done"}


def test_a_new_scan_under_an_older_releases_work_is_noticed(tmp_path):
    for name in ("leaf.png", "leaf.mtem"):
        shutil.copy(RELEASE_1.with_name("release3") / name, tmp_path)
    assert states(tmp_path) == {"leaf": "corrected"}
    later = (tmp_path / "leaf.mtem").stat().st_mtime + 60
    os.utime(scan(tmp_path / "leaf.png"), (later, later))
    assert states(tmp_path) == {"leaf": "new picture"}


def test_a_batchs_list_opens_a_picture_that_was_replaced_since(tmp_path, command):
    command("segment", scan(tmp_path / "a.png"), "-o", tmp_path / "out", "--method", "otsu")
    scan(tmp_path / "a.png", 7)
    assert (Worklist.scan(tmp_path / "out").entries[0].open().fragment.last == infrared_picture(7)).all()
