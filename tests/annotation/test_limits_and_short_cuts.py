"""What is done to spare the user's time changes no result."""

import os

import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from generated_letters import unseen_page, write_masks_as_picture, write_page
from napari_mtem.annotation.exporting import Export
from napari_mtem.core.cuts.control import UNWATCHED, Control, Reported
from napari_mtem.core.editing import doubt
from napari_mtem.core.letters.keeping import with_pieces_of
from napari_mtem.core.pipeline import run
from napari_mtem.core.values.errors import CancelledError
from napari_mtem.io.bands.sample import sample_fragment
from napari_mtem.io.exports.request import ExportRequest

PAGE = unseen_page(1, most_lines=3)


@pytest.fixture
def page(tmp_path):
    return write_page(tmp_path / "page.png", PAGE)


@pytest.mark.parametrize(
    ("text", "told"),
    [("\n".join([PAGE.text] * 60), "far longer"), ("א\n" * 200, "far longer"), ("אב" * 600, "over 1000 letters")],
    ids=["book", "lines", "one line"],
)
def test_a_text_that_is_far_too_long_is_refused_by_its_length(page, text, told):
    with pytest.raises(mtem.MtemError, match=told):
        page.transcribe(text)


def test_long_restorations_are_no_reason_to_refuse_a_text(page):
    page.transcribe("\n".join(f"[{'אבג ' * 400}]{line}" for line in PAGE.text.splitlines()))
    assert len(page.letters()) == len(PAGE.order)


@pytest.mark.parametrize(
    ("inside", "told"),
    [
        ("<TextLine><TextLine/></TextLine>", "within each other"),
        ("<a>" * 30 + "</a>" * 30, "within each other"),
        ("<TextLine/>" * 6000, "far more"),
        ("<a/>" * 600_000, "far more"),
    ],
    ids=["lines in lines", "deep", "many lines", "many tags"],
)
def test_xml_past_its_limits_is_refused(page, tmp_path, inside, told):
    (tmp_path / "big.xml").write_text(f"<alto>{inside}</alto>")
    with pytest.raises(mtem.MtemError, match=f"big.xml.*{told}"):
        page.import_text(tmp_path / "big.xml")


def test_aligning_a_text_can_be_cancelled(page):
    class Cancelled(Control):
        def check(self):
            raise CancelledError

    state = page._work.up_to_date()
    with pytest.raises(CancelledError):
        state.reader().fit(state.decisions.letters.having(text=PAGE.text), None, Cancelled())


def test_the_export_of_a_chart_tells_its_progress(page, tmp_path):
    stages = []
    export = Export(page._work.up_to_date(), ExportRequest.of(["chart"]))
    export.write(tmp_path / "out", Reported(lambda stage, _: stages.append(stage)))
    assert "Writing the chart" in stages


def test_doubts_are_those_of_the_whole_frame(monkeypatch):
    bands = [
        np.pad(band, ((301, 200), (1403, 500)), constant_values=band.min())
        for band in sample_fragment().picture.present
    ]
    work = mtem.Annotation(mtem.Fragment.from_arrays("frame", bands))
    boxes = []
    monkeypatch.setattr(run, "box_for_doubts", lambda *given: boxes.append(doubt.box_for_doubts(*given)) or boxes[-1])
    found = work.doubts()
    monkeypatch.setattr(run, "box_for_doubts", lambda _, region: region)
    everywhere = work.doubts()
    assert found and [each[:3] for each in found] == [each[:3] for each in everywhere]
    assert [each.likelihood for each in found] == pytest.approx([each.likelihood for each in everywhere])
    assert boxes[0][1].start > 0


def test_a_picture_that_was_changed_where_no_sample_looks_is_still_noticed(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 255, (1500, 1500), np.uint8)
    path = tmp_path / "noise.bmp"
    cv2.imwrite(str(path), pixels)
    mtem.Annotation(mtem.read_fragment(path), "otsu").save(tmp_path / "noise.mtem")
    stamp = path.stat()
    content = bytearray(path.read_bytes())
    content[100_000] ^= 1
    path.write_bytes(content)
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert mtem.Annotation.load(tmp_path / "noise.mtem").fragment is None


def test_a_glance_gives_the_letters_in_view_and_changes_none(tmp_path):
    sheet = np.pad(np.ones(np.subtract(PAGE.ink.shape, 60), bool), 30)
    masks = [np.vstack([np.pad(each, 150)] * 4) for each in (PAGE.ink & sheet, sheet)]
    glanced_at, plain = (
        write_masks_as_picture(tmp_path / "plate.png", *masks, 300)._work.up_to_date() for _ in range(2)
    )
    in_view = glanced_at.pieces().all[1]
    glanced = glanced_at.letter_cache.glance(glanced_at.letter_source, in_view.box, UNWATCHED)

    def looks(lettering):
        return [(glyph.line, glyph.block, glyph.character, glyph.box) for glyph in lettering.signs]

    assert {glyph.block for glyph in glanced.signs} == {in_view.number}
    assert (
        looks(glanced_at.lettering()) == looks(plain.lettering()) == looks(with_pieces_of(plain.lettering(), glanced))
    )
