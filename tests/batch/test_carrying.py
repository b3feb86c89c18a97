"""A batch of a folder that holds saved work."""

import csv
import shutil

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.annotation.untouched import with_free_sliders
from napari_mtem.annotation.worklist import Worklist
from support import patch, read_pair, read_png, save_a_stroke, saved_ink, write_fragment


@pytest.fixture
def picture(tmp_path):
    """Finished, beside one that is new."""
    write_fragment(tmp_path / "in", "b", shift=9)
    save_a_stroke(path := write_fragment(tmp_path / "in", "a"), (9, 9), done=True)
    return path


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def batch(command, picture, out):
    """Runs one, and returns the finished fragment's row of the summary."""

    def run(*options, into=out):
        assert command("segment", picture.parent, "-o", into, "--method", "otsu", *options)[0] == 0
        with (into / "summary.csv").open(encoding="utf-8-sig") as file:
            return next(csv.DictReader(file))

    return run


def test_finished_work_comes_along_and_gives_the_masks(batch, picture, out):
    saved = picture.with_name("a.mtem")
    before, row = saved.read_bytes(), batch()
    assert (row["status"], row["method"], int(row["ink_pixels"])) == (
        "carried over",
        "adaptive",
        saved_ink(saved).sum(),
    )
    assert np.array_equal(read_pair(out, "a")[0], saved_ink(saved)) and saved.read_bytes() == before
    entries = {entry.name: entry for entry in Worklist.scan(out).entries}
    assert {name: entry.state for name, entry in entries.items()} == {"a": "done", "b": "segmented"}
    assert (work := entries["a"].open()).fragment is not None and work.state.mask("S_I")[9, 9]


@pytest.mark.slow
def test_a_later_run_follows_the_work_but_never_replaces_what_was_saved_in_its_own_folder(batch, picture, out):
    batch()
    assert batch()["status"] == "up to date"
    save_a_stroke(picture, (9, 90))
    assert batch()["status"] == "carried over" and read_pair(out, "a")[0][9, 90] and saved_ink(out / "a.mtem")[9, 90]
    there = mtem.Annotation.load(out / "a.mtem")
    there.paint("S_I", patch((400, 460), (9, 200)))
    there.save(out / "a.mtem")
    save_a_stroke(picture, (9, 300))
    assert (row := batch())["status"] == "kept" and "was not copied over it" in row["warnings"]
    for kind in ("ink", "parchment"):
        shutil.rmtree(out / f"{kind}_masks")
    assert "was not copied over it" in batch()["warnings"]
    assert read_pair(out, "a")[0][9, 200] and np.array_equal(saved_ink(out / "a.mtem"), there.result.ink)


def test_a_batch_into_the_same_folder_leaves_the_file_alone(batch, picture):
    before = picture.with_name("a.mtem").read_bytes()
    assert [batch(into=picture.parent)["status"] for _ in range(2)] == ["carried over", "up to date"]
    assert read_pair(picture.parent, "a")[0][9, 9] and picture.with_name("a.mtem").read_bytes() == before


@pytest.mark.parametrize("is_from_the_window", [False, True])
def test_untouched_work_comes_along_and_leaves_the_masks_to_the_batch(batch, picture, out, is_from_the_window):
    work = mtem.Annotation(mtem.read_fragment(picture))
    if is_from_the_window:
        work._work.amend(with_free_sliders(work._work.decisions))
    work.save(picture.with_name("a.mtem"))
    assert (batch()["method"], mtem.Annotation.load(out / "a.mtem").settings.method) == ("otsu", "adaptive")


def test_unsure_pixels_come_along_and_go_when_they_are_taken_back(batch, picture, out):
    work = mtem.Annotation.load(picture.with_name("a.mtem"))
    unsure = patch((400, 460), np.s_[100:200, 100:200])
    work.paint("unsure", unsure)
    work.save(picture.with_name("a.mtem"))
    assert [batch()["status"] for _ in range(2)] == ["carried over", "up to date"]
    assert np.array_equal(read_png(out / "unsure_masks" / "a.png"), unsure)
    work.undo()
    work.save(picture.with_name("a.mtem"))
    assert batch()["status"] == "carried over" and not (out / "unsure_masks" / "a.png").exists()


def test_its_own_copy_is_still_its_own_after_a_run_without_saved_work(batch, picture, out):
    assert [batch(*options)["status"] for options in ((), ("--no-saved-work",))] == ["carried over", "segmented"]
    save_a_stroke(picture, (9, 90))
    assert batch()["status"] == "carried over" and read_pair(out, "a")[0][9, 90] and saved_ink(out / "a.mtem")[9, 90]


def test_it_can_be_turned_off(batch, out):
    assert batch("--no-saved-work")["status"] == "segmented"
    assert not read_pair(out, "a")[0].any() and not (out / "a.mtem").exists()


@pytest.mark.parametrize("fault", ["a new scan", "a damaged file"])
def test_work_that_cannot_come_along_is_named(batch, picture, out, fault):
    write_fragment(picture.parent, "a", shift=70) if fault == "a new scan" else picture.with_name("a.mtem").write_text(
        "x"
    )
    row = batch()
    assert row["status"] == "segmented" and "not carried over" in row["warnings"] and "a.mtem" in row["warnings"]
    assert not (out / "a.mtem").exists()
