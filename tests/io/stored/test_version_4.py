import csv
import shutil

import pytest

import napari_mtem as mtem
from support import RELEASE_1


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE_1.with_name("version4"), tmp_path / "stored")


def test_work_opens_whole(stored):
    work = mtem.Annotation.load(stored / "leaf.mtem")
    assert work.missing_bands is None and work.result.ink[10:16, 30:50].all()
    assert work.verified.sum() == 20 * 128


def test_a_later_export_keeps_the_rows_of_its_table(command, stored):
    (stored / "out").mkdir()
    shutil.move(stored / "dataset.csv", stored / "out")
    mtem.Annotation(mtem.Fragment.from_arrays("other", [mtem.read_fragment(stored / "leaf.png").last])).save(
        stored / "other.mtem"
    )
    assert command("export", stored / "other.mtem", "-o", stored / "out", "-f", "dataset")[0] == 0
    with (stored / "out" / "dataset.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["name"], row["method"]) for row in rows] == [("leaf", "adaptive"), ("other", "adaptive")]
    assert None not in rows[0].values()
