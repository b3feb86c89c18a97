import csv
import shutil

import numpy as np
import pytest

import napari_mtem as mtem
from napari_mtem.annotation.worklist import Worklist
from support import RELEASE_1, stored_ink


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(RELEASE_1.with_name("release4"), tmp_path / "stored")


@pytest.mark.parametrize("name", ["page", "leaf"])
def test_work_opens_with_its_masks_and_its_picture(stored, name):
    ink = stored_ink(stored / f"{name}.mtem")
    mtem.Annotation.load(stored / f"{name}.mtem").save(stored / "again.mtem")
    for path in (stored / f"{name}.mtem", stored / "again.mtem"):
        work = mtem.Annotation.load(path)
        assert work.missing_bands is None and np.array_equal(work.result.ink, ink) and ink.any()


def test_every_decision_is_kept(stored):
    work = mtem.Annotation.load(stored / "page.mtem")._work
    decisions = work.decisions
    assert (decisions.measured, decisions.is_learning) == ((431.25, "measured"), False)
    assert (decisions.corrections.names, decisions.corrections["unsure"].count()) == (("A name",), 40)
    assert decisions.letters.text.startswith("frg. 2") and decisions.numbering.numbers == (0, 1)
    lettering = work.lettering()
    confirmed = [(glyph.line, glyph.character) for glyph in lettering.glyphs if glyph.confidence == 1]
    assert confirmed == [(1, "ר"), (2, "ו"), (3, "י")]
    assert [glyph.covers((97, 392)) for glyph in lettering.glyphs if glyph.is_dropped] == [True]


def test_its_matches_are_still_found(stored):
    written = mtem.Annotation.load(stored / "page.mtem").export(stored / "out", ["aligned"])
    assert [path.name for path in written] == ["leaf_on_page.png", "cube_on_page.png"]


def test_a_mistyped_scale_gives_no_millimetres(stored, command):
    (entry,) = Worklist.scan(stored / "batch").entries
    assert entry.record.scale is None and entry.open().state.scale is None
    assert command("segment", stored / "leaf.png", "-o", stored / "batch")[0] == 0
    with (stored / "batch" / "summary.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    assert (row["status"], row["ink_pixels"], row["ink_mm2"]) == ("carried over", "281", "")
