"""Names suggest which files make a fragment, and their contents decide. Every file is accounted for."""

import csv

import cv2
import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from generated_pages import synthetic_page
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.io.bands.discovery import account_for
from support import infrared_picture, stack, write_fragment


def page(number, border=0):
    """Leaves of one book: the same lines and print, on the same scanner's bed."""
    grey = synthetic_page(number % 6).bands[1][:, :: 1 if number % 12 < 6 else -1] / 7
    return np.pad(np.roll(grey, 31 * (number // 12), 1).astype(np.uint8), border, constant_values=15)


def magnified(band, factor):
    matrix = cv2.getRotationMatrix2D((0, 0), 0, factor)
    return cv2.warpAffine(band, matrix, band.shape[::-1])


def tinted(grey):
    return (grey[..., None] * np.array([1, 0.8, 0.5])).astype(np.uint8)


def write(folder, pictures):
    folder.mkdir(exist_ok=True)
    for name, picture in pictures.items():
        Image.fromarray(picture).save(folder / name, quality=95)


def found(folder):
    (candidates, passed_over), errors = account_for([folder])
    assert not errors
    assert {path for each in candidates for path in each.files} | set(passed_over) == set(folder.iterdir())
    return [candidate.name for candidate in candidates], {path.name: why for path, why in passed_over.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    "pictures",
    [
        lambda: {f"leaf_{n:03}.tif": page(n) for n in range(1, 31)},
        lambda: {f"leaf_{n:03}.tif": page(n, 40).astype(np.uint16) * 200 for n in range(1, 13)},
        lambda: {f"leaf {n}.png": page(n) if n % 2 else page(0) * 0 + 200 + page(0) % 5 for n in range(1, 7)},
        lambda: {"4Q394.png": page(1), "4Q521.png": page(2)},
        lambda: {f"plate_{n}.tif": tinted(page(n)) for n in (1, 2, 3)},
        lambda: {"frag_1.png": infrared_picture(), "frag_2.png": page(1)},
    ],
)
def test_numbered_pages_are_no_bands(tmp_path, pictures):
    write(tmp_path, pictures := pictures())
    assert found(tmp_path) == ([name.rpartition(".")[0] for name in pictures], {})
    for name in list(pictures)[1::9]:
        assert np.array_equal(mtem.read_fragment(tmp_path / name).last, np.atleast_3d(pictures[name])[..., 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    "bands",
    [
        lambda: synthetic_page().bands,
        lambda: synthetic_page().bands[[1, -1]],
        lambda: [np.roll(band, 4 * n, 0) for n, band in enumerate(synthetic_page().bands[:3])],
        lambda: stack()[[0, -1]],
        lambda: [magnified(band, 1 + 0.012 * n) for n, band in enumerate(synthetic_page().bands[:3])],
    ],
)
def test_bands_group_though_their_ink_fades_or_they_lie_a_little_off(tmp_path, bands):
    write(tmp_path, {f"leaf_{n}.png": band for n, band in enumerate(bands(), 1)})
    assert found(tmp_path) == (["leaf"], {})
    assert len(mtem.read_fragment(tmp_path / "leaf_2.png").bands) == len(bands())


@pytest.mark.slow
def test_a_batch_and_the_list_account_for_every_file(command, tmp_path):
    folder, mask = tmp_path / "in", np.where(page(1) < 120, np.uint8(255), np.uint8(0))
    write_fragment(folder)
    write(folder, {"Torah parchment.jpg": page(0), "a.jpg": page(1), "a.png": page(2), "b.png": page(3)})
    write(folder, {"b.jpg": page(3), "b_ink.png": mask, "frag.jpg": infrared_picture(), "frag 2.jpg": page(4)})
    write(folder, {"unrelated.png": tinted(page(5)), "DARKREF_frag.png": page(0) // 50, "scan.pdf": page(0)})
    (folder / "notes.txt").write_text("=1+1")
    names, passed_over = found(folder)
    assert sorted(names) == ["Torah parchment", "a", "a_jpg", "b", "frag", "frag 2", "unrelated"]
    reasons = {"b.jpg": "copy of b", "frag.jpg": "copy of frag", "b_ink.png": "mask", "DARKREF_frag.png": "reference"}
    reasons |= {"scan.pdf": "PDF", "notes.txt": "not a picture"}
    assert {name: words for name, words in reasons.items() if words in passed_over.pop(name)} == reasons
    assert not passed_over

    status, printed, _ = command("segment", folder, "-o", tmp_path / "out", "--method", "otsu", "--workers", 1)
    assert (status, "7 segmented, 6 passed over" in printed) == (0, True)
    with (tmp_path / "out" / "summary.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["status"] == "passed over"]
    assert {row["name"] for row in rows if reasons[row["name"]] in row["warnings"]} == set(reasons)
    assert len({entry.home for entry in Worklist.scan(folder).entries}) == 7
    with pytest.raises(mtem.MtemError, match=r"scan\.pdf: it is a PDF file, which is not read"):
        mtem.read_fragment(folder / "scan.pdf")


def test_a_namesake_that_comes_later_does_not_take_over_saved_work(tmp_path):
    write(tmp_path, {"a.jpg": page(1)})
    mtem.Annotation(mtem.read_fragment(tmp_path), "otsu").save(tmp_path / "a.mtem")
    write(tmp_path, {"a.png": page(2)})
    opened = {(e.open().fragment.bands[0].path.name, bool(e.saved)) for e in Worklist.scan(tmp_path).entries}
    assert {("a.png", False), ("a.jpg", True)} <= opened


def test_a_picture_in_another_folder_is_no_preview_by_its_name_alone(tmp_path):
    write_fragment(tmp_path / "one")
    write(tmp_path / "two", {"frag.jpg": cv2.resize(page(1), (460, 400))})
    assert len(account_for([tmp_path])[0].candidates) == 2


@pytest.mark.slow
@pytest.mark.parametrize("sheet", [infrared_picture, lambda: page(0)])
@pytest.mark.parametrize("count", [2, 5])
def test_leaves_of_one_outline_that_differ_by_a_few_strokes_are_no_bands(tmp_path, sheet, count):
    random, leaves = np.random.default_rng(count), {}
    bare = np.argwhere(cv2.erode(sheet(), np.ones((15, 15))) > np.percentile(sheet(), 55))[:, ::-1]
    for number in range(1, count + 1):
        leaf = sheet()
        for start in random.choice(bare, 2):
            cv2.line(leaf, start.tolist(), (start + random.choice([-18, 18], 2)).tolist(), 35, 5)
        leaves[f"leaf_{number}.png"] = np.roll(leaf, random.integers(-5, 6, 2), (0, 1))
    write(tmp_path, leaves)
    assert found(tmp_path) == ([f"leaf_{number}" for number in range(1, count + 1)], {})


def test_a_leaf_that_only_adds_a_few_strokes_to_another_is_no_band_of_it(tmp_path):
    annotated = np.roll(page(0), 3, axis=1)
    for left in (60, 200, 300):
        cv2.line(annotated, (left, 8), (left + 18, 26), 35, 5)
    write(tmp_path, {"leaf_1.png": page(0), "leaf_2.png": annotated})
    assert found(tmp_path) == (["leaf_1", "leaf_2"], {})
