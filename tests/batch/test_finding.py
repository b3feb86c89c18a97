import csv
import os
from pathlib import Path

import numpy as np
import pytest

from generated_letters import write_masks_as_picture
from generated_matches import PPI, elsewhere, torn
from napari_mtem.batch import finding
from napari_mtem.core.matching import searching


def write(path, ink, sheet):
    write_masks_as_picture(path, ink, sheet, PPI).save(path.with_suffix(".mtem"), overwrite=True)


def write_plate(path, *seeds):
    pieces = [elsewhere(torn(seed), 40 * seed, side=700)[0] for seed in seeds]
    write(path, *(np.hstack(masks) for masks in zip(*pieces, strict=True)))


@pytest.fixture
def find(tmp_path, command):
    write(tmp_path / "=a & b.png", *torn(1))
    write_plate(tmp_path / "plates" / "with.png", 2, 1)
    write_plate(tmp_path / "plates" / "without.png", 3, 4)

    def run(*options):
        arguments = "--among", tmp_path / "plates", "-o", tmp_path / "out", "--workers", 1, *options
        status, _, told = command("find", tmp_path / "=a & b.png", *arguments)
        with (tmp_path / "out" / "matches.csv").open(encoding="utf-8-sig") as file:
            return status, told, [row for row in csv.DictReader(file) if row["match"] == "sure"]

    return run


def indexes():
    return {path: path.stat().st_mtime_ns for path in (Path(os.environ["NAPARI_MTEM_HOME"]) / "index").iterdir()}


@pytest.mark.slow
def test_a_fragment_is_found_past_a_damaged_plate(find, tmp_path):
    (tmp_path / "plates" / "broken.png").write_bytes((tmp_path / "plates" / "with.png").read_bytes()[:900])
    status, told, (row,) = find()
    assert status == 1 and "broken.png" in told
    assert (row["fragment"], row["plate"], row["turn_degrees"]) == ("'=a & b", "with", "-40")
    assert abs(int(row["x"]) - 1050) < 30 and abs(int(row["y"]) - 350) < 30
    page = (tmp_path / "out" / "matches.html").read_text("utf-8")
    assert "=a &amp; b" in page and page.count("<img") == 2


@pytest.mark.slow
def test_a_plate_is_indexed_again_only_if_it_or_its_index_has_changed(find, tmp_path):
    find()
    before = indexes()
    assert find()[0] == 0 and indexes() == before
    write_plate(tmp_path / "plates" / "without.png", 1, 4)
    assert len(find()[2]) == 2 and len(indexes().items() & before.items()) == 1
    for path in before:
        path.write_bytes(path.read_bytes()[:200])
    assert len(find()[2]) == 2


@pytest.mark.slow
def test_a_shortlist_is_made_only_on_request_and_a_damaged_index_is_made_again(find, tmp_path, monkeypatch):
    write_plate(tmp_path / "plates" / "with.png", 2, 1, 3, 4)
    write_plate(tmp_path / "plates" / "without.png", 3, 4, 5, 6)
    everywhere = find()[2]
    for path in indexes():
        with np.load(path) as stored:
            key = stored["key"]
        np.savez(path, key=key)
    searched = []
    monkeypatch.setattr(
        finding, "find", lambda *given, **options: searched.append(1) or searching.find(*given, **options)
    )
    monkeypatch.setattr(finding, "_SHORTLIST", 0)
    assert everywhere and find("--shortlist")[2] == everywhere and len(searched) == 1
    searched.clear()
    assert find()[2] == everywhere and len(searched) == 2
