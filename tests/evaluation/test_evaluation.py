import csv
import json
import re

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.core.values.labelling import Labelling, agreement
from napari_mtem.core.values.scores import error_image
from support import QSD, needs_qsd, patch, piece, write_masks

SHAPE = (20, 20)
BLANK, SQUARE, HALF = np.zeros(SHAPE, bool), patch(SHAPE, np.s_[4:12, 4:12]), patch(SHAPE, np.s_[4:8, 4:12])


@needs_qsd
def test_the_papers_table(command):
    status, output, _ = command("evaluate", QSD / "published", "--truth", QSD, "--json")
    scores = json.loads(output)
    assert status == 0
    assert [round(value, 4) for value in scores["ink"].values()] == [0.6713, 0.8935, 0.7029, 0.7676]
    assert [round(value, 4) for value in scores["parchment"].values()] == [0.9764, 0.9945, 0.9818, 0.9877]


@pytest.fixture
def folders(tmp_path):
    found, truth = tmp_path / "found", tmp_path / "truth"
    for name, ink, true_ink in (("blank", BLANK, BLANK), ("half", HALF, SQUARE), ("a&lt;b'", BLANK, SQUARE)):
        write_masks(found, name, ink, SQUARE)
        write_masks(truth, name, true_ink, SQUARE)
    return write_masks(found, "extra", HALF, SQUARE), write_masks(truth, "absent", HALF, SQUARE)


def test_empty_pairs_are_left_out_and_unpaired_fragments_are_named(command, folders):
    status, output, messages = command("evaluate", folders[0], "--truth", folders[1], "--json")
    scores = json.loads(output)
    assert status == 0
    assert scores["ink"] == pytest.approx({"iou": 0.25, "precision": 0.5, "recall": 0.25, "f1": 1 / 3})
    assert (scores["missing_prediction"], scores["missing_truth"]) == (["absent"], ["extra"])
    assert re.search("absent.*extra", messages, re.S)
    assert command("evaluate", folders[0], "--truth", folders[1], "--strict")[0] == 1


def test_black_on_white_predictions_score_as_their_clean_form(command, folders):
    clean = command("evaluate", folders[0], "--truth", folders[1], "--json")
    write_masks(folders[0], "half", ~HALF, ~SQUARE)
    assert command("evaluate", folders[0], "--truth", folders[1], "--json") == clean


def test_a_mask_of_another_size_fails(command, folders):
    write_masks(folders[0], "half", HALF[:9], SQUARE[:9])
    status, _, messages = command("evaluate", folders[0], "--truth", folders[1])
    assert status == 1
    assert "half.png is 20 x 9" in messages


def test_the_report_is_self_contained_worst_first_and_keeps_names_as_text(command, folders, tmp_path):
    command("evaluate", folders[0], "--truth", folders[1], "--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert re.findall("<h2>(.*?)</h2>", page) == ["a&amp;lt;b&#x27;", "half", "blank"]
    assert re.findall('(?:src|href)="(.{5})', page) == ["data:"] * 9


def test_the_report_finds_a_batchs_bands(command, band_file, tmp_path):
    command("segment", band_file, "-o", tmp_path / "out")
    truth = write_masks(tmp_path / "truth", "frag", *piece()[1:])
    command("evaluate", tmp_path / "out", "--truth", truth, "--report", tmp_path / "report.html")
    assert "The last band" in (tmp_path / "report.html").read_text()


def test_kinds_of_error():
    found, truth = np.indices((3, 3), np.uint8)
    assert error_image(found, truth).tolist() == [[0, 4, 2], [3, 0, 2], [1, 1, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "variants"),
    [("baselines", 5), ("percentile", 5), ("thickness", 6), ("contours", 2), ("timing", 1)],
)
def test_each_experiment_writes_a_table_and_a_plot(command, band_file, tmp_path, name, variants):
    truth = write_masks(tmp_path / "truth", "frag", *piece()[1:])
    assert command("experiment", name, band_file, "--truth", truth, "-o", tmp_path)[0] == 0
    with (tmp_path / f"{name}.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["fragment"] == "frag"]
    assert len(rows) == variants
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    if name == "percentile":
        assert max(rows, key=lambda row: float(row["ink_iou"]))["percentile"] == "10"


def test_an_outline_two_pixels_off_is_forgiven_and_one_three_off_is_not():
    square = patch((40, 40), np.s_[10:30, 10:30])
    two, three = (agreement(Labelling(np.roll(square, by, 0)), Labelling(square), "ink") for by in (2, 3))
    assert (two.scores.f1, two.tolerant_f1, three.tolerant_f1) == pytest.approx((0.9, 1, 0.95))


def test_saved_work_is_scored_on_either_side_without_what_is_unsure(command, band_file, tmp_path):
    ink, parchment = piece()[1:]
    left = patch(ink.shape, np.s_[:, :230])
    work = mtem.Annotation(mtem.read_fragment(band_file))
    work.start_from(ink, parchment)
    work.save(band_file.parent / "frag.mtem")
    work.paint("S_I", left, on=False)
    work.save(tmp_path / "second" / "frag.mtem")
    masks = write_masks(tmp_path / "masks", "frag", ink, parchment)

    def ink_iou(found, truth):
        status, output, _ = command("evaluate", found, "--truth", truth, "--json", "--report", tmp_path / "page.html")
        assert status == 0 and "The last band" in (tmp_path / "page.html").read_text()
        assert json.loads(output)["tolerant_f1"]["parchment"] == 1
        return json.loads(output)["ink"]["iou"]

    second, share = tmp_path / "second", pytest.approx((ink & ~left).sum() / ink.sum())
    assert ink_iou(second, band_file.parent) == ink_iou(second, masks) == ink_iou(masks, second) == share
    work.paint("unsure", left)
    work.save(second / "frag.mtem")
    work.export(tmp_path / "exported", ["masks", "unsure"])
    assert ink_iou(second, masks) == ink_iou(band_file.parent, second) == 1
    assert ink_iou(band_file.parent, tmp_path / "exported") == 1
