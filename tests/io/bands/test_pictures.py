"""One grey picture as a fragment."""

import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from napari_mtem.io.bands.discovery import find_candidates
from support import QSD, infrared_picture, iou, needs_qsd, patch, piece, read_pair, write_fragment, write_masks

SIDE = "P9-Fg001-R-C01-R01-D14092014"


def write(path, mode="L", rows=400):
    path.parent.mkdir(exist_ok=True)
    Image.fromarray(infrared_picture()[:rows]).convert(mode).save(path, quality=95)
    return path


def names(folder):
    return [candidate.name for candidate in find_candidates([folder])[0]]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["L", "RGB"])
@pytest.mark.parametrize("suffix", [".jpg", ".JPEG", ".png", ".tif"])
@pytest.mark.parametrize("stem", ["recto", "124_005", "690_015", "leaf 3", "4Q512", f"{SIDE}-T103618-LR924_012_F"])
def test_a_lone_picture_is_a_fragment_named_by_its_stem(tmp_path, stem, suffix, mode):
    path = write(tmp_path / f"{stem}{suffix}", mode)
    for place in (path, tmp_path):
        fragment = mtem.read_fragment(place)
        assert (fragment.name, fragment.first) == (stem, None)
        assert np.abs(fragment.last.astype(int) - infrared_picture()).mean() < 2


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_numbered_pictures_are_one_fragment_each(tmp_path, suffix):
    stems = ["124_001", "124_005", "124_006", "124_012", "124_015"]
    for number, stem in enumerate(stems):
        write(tmp_path / f"{stem}.{suffix}", rows=400 if suffix == "jpg" else 400 - number)
    assert names(tmp_path) == stems
    assert mtem.read_fragment(tmp_path / f"124_005.{suffix}").name == "124_005"


def test_previews_are_passed_over_and_other_pictures_are_not(tmp_path):
    write_fragment(tmp_path, "124_005")
    for name in ("124_005.jpg", "124_005_012.jpg", "124_005 small.png", "infrared/124_005.jpg", "124_006.jpg"):
        write(tmp_path / name)
    assert names(tmp_path) == ["124_005", "124_006"]
    assert mtem.read_fragment(tmp_path).first is not None


@needs_qsd
def test_qsd_as_a_whole():
    candidates = find_candidates([QSD])[0]
    assert [c.name for c in candidates if c.is_picture] == ["124_004", "198_006"]
    assert (len(candidates), len(names(QSD / "infrared"))) == (12, 12)


@pytest.mark.parametrize(
    ("grey", "colour"),
    [
        ("1094_2_recto_infrared.jpg", "1094_2_recto_color.jpg"),
        ("124_005.jpg", "124_005_color.png"),
        (f"{SIDE}-T103618-LR924_012.jpg", f"{SIDE}-T103400-LR445 _PSC.jpg"),
        (f"{SIDE}-T103618-ML924_012.jpg", f"{SIDE}-T103400-LR445__ColorCalData_IAA_Both_CC110304_110702.jpg"),
    ],
)
def test_the_colour_picture_of_the_same_side_goes_with_it(tmp_path, grey, colour):
    path = write(tmp_path / grey)
    Image.new("RGB", (460, 400), "brown").save(tmp_path / colour)
    write(tmp_path / "1094_2_verso_infrared.jpg")
    assert len(names(tmp_path)) == 2
    for opened in (path, tmp_path / colour):
        fragment = mtem.read_fragment(opened)
        assert (fragment.name, fragment.colour) == (path.stem, tmp_path / colour)


def test_raking_light_beside_the_infrared_is_no_fragment(tmp_path):
    for ending in ("T103618-ML924_012", "T103738-RLIR_026"):
        write(tmp_path / f"{SIDE}-{ending}.jpg")
    assert names(tmp_path) == [f"{SIDE}-T103618-ML924_012"]


@pytest.mark.parametrize("other", [None, "frag_006.tif"])
def test_band_12_without_band_1_is_segmented_with_a_note(band_file, other):
    band_file.rename(band_file.with_name(other or ".gone"))
    result = mtem.Annotation(mtem.read_fragment(band_file.parent)).result
    assert iou(result.ink, piece().ink) > 0.7
    assert "blue band (band 1, 445 nm) is missing" in result.warnings[-1]


def test_a_truncated_jpeg_is_refused(tmp_path):
    path = write(tmp_path / "a.jpg")
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(mtem.MtemError, match=r"a\.jpg.*truncated"):
        mtem.read_fragment(path)


@pytest.mark.slow
@pytest.mark.parametrize("on_disk", [True, False])
def test_one_band_is_saved_reopened_and_exported(tmp_path, on_disk):
    in_memory = mtem.Fragment.from_arrays("a", [infrared_picture()])
    work = mtem.Annotation(mtem.read_fragment(write(tmp_path / "a.jpg")) if on_disk else in_memory)
    work.paint("S_I", patch((400, 460), (0, 0)))
    work.click(200, 200, "ink")
    work.save(tmp_path / "a.mtem")
    again = mtem.Annotation.load(tmp_path / "a.mtem")
    assert np.array_equal(again.result.ink, work.result.ink)
    assert np.array_equal(again.fragment.last, work.fragment.last)
    with pytest.warns(mtem.MtemWarning, match="scale is not known"):
        written = {path.name for path in again.export(tmp_path / ".exports", ["all"])}
    assert "a_last_normalized.png" in written
    assert "a_first_normalized.png" not in written
    assert [(entry.name, entry.state) for entry in Worklist.scan(tmp_path).entries] == [("a", "corrected")]


def test_pictures_go_through_the_batch_and_the_report(command, tmp_path):
    write(tmp_path / "in" / "124_005.jpg")
    assert command("segment", tmp_path / "in", "-o", tmp_path / "out")[0] == 0
    assert iou(read_pair(tmp_path / "out", "124_005")[0], piece().ink) > 0.7
    truth = write_masks(tmp_path / "truth", "124_005", *piece()[1:])
    assert command("evaluate", tmp_path / "out", "--truth", truth, "--report", tmp_path / "a.html")[0] == 0
    assert "The last band" in (tmp_path / "a.html").read_text()
    assert Worklist.scan(tmp_path / "out").entries[0].open().up_to_date().mask("S_I").any()
    status, _, messages = command("segment", tmp_path / "in", "-o", tmp_path / "paper", "--method", "paper")
    assert (status, "needs two bands" in messages) == (1, True)
    write_fragment(tmp_path / "in")
    status, _, messages = command("segment", tmp_path / "in", "-o", tmp_path / "paper", "--method", "paper")
    assert (status, "left out: 124_005" in messages) == (0, True)
