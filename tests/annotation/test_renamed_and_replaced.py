"""Pictures are renamed and scanned anew after work on them was saved."""

import shutil

import pytest
from PIL import Image

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from support import infrared_picture, read_pair, save_a_stroke, write_fragment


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
    assert (tmp_path / "out" / "ink_masks" / f"{old}.png").exists() == (left_behind == "a copy")


def test_work_saved_under_another_name_keeps_its_pictures_name(folder):
    scan(folder / "draft.png", 99)
    mtem.Annotation.load(folder / "a.mtem").save(folder / "draft.mtem")
    assert mtem.Annotation.load(folder / "draft.mtem").name == "a"
