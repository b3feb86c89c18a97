import cv2
import numpy as np
import pytest

import napari_mtem as mtem
from generated_letters import write_masks_as_picture
from generated_matches import PPI, elsewhere, torn
from support import DATA, FRAMES, iou, needs, needs_frames, read_png

INK, SHEET = torn(1)


@pytest.fixture
def picture(tmp_path):
    names = iter("abc")
    return lambda ink, sheet, ppi=PPI: write_masks_as_picture(tmp_path / f"{next(names)}.png", ink, sheet, ppi)


def test_warped_writing_is_matched_both_ways_when_only_a_part_survives(picture):
    (ink, sheet), sources = elsewhere((INK, SHEET & (np.arange(600) > 220)), 130, zoom=1.4, warp=6)
    ink &= sheet
    own, other = picture(INK, SHEET), picture(ink, sheet, 1.4 * PPI)
    match, points = own.match(other), np.argwhere(ink)[::200]
    assert not match.is_verso
    assert np.median(np.hypot(*(match.to_other(sources[*points.T]) - points).T)) < 1.5
    assert np.median(np.hypot(*(other.match(own).to_other(points) - sources[*points.T]).T)) < 1.5
    assert iou(match.bring(ink), INK & match.bring(sheet)) > 0.85
    assert np.array_equal(own.result.ink, INK)


@pytest.mark.parametrize("lost", [0, 190])
def test_a_blank_verso_is_matched_by_its_outline(picture, lost):
    surviving = SHEET & (np.arange(600) > lost)
    (sheet,), _ = elsewhere([surviving], -70, is_mirrored=True)
    match = picture(INK, SHEET).match(picture(sheet & False, sheet))
    assert match.is_verso and iou(match.bring(sheet), surviving) > 0.97


def test_bring_keeps_an_arrays_kind_and_is_zero_beyond_the_other(picture):
    (ink, sheet), _ = elsewhere((INK, SHEET), 45, side=560)
    match = picture(INK, SHEET).match(picture(ink, sheet))
    colour, labels = match.bring(np.full((560, 560, 3), 900, np.uint16)), match.bring(7 * ink.astype(np.int64))
    assert colour.shape == (600, 600, 3) and colour.dtype == np.uint16
    assert (colour[300, 300] == 900).all() and not colour[0, 0].any() and set(np.unique(labels)) == {0, 7}
    with pytest.raises(mtem.MtemError, match="shape"):
        match.bring(INK)


def test_another_fragment_and_an_empty_picture_do_not_match(picture):
    own = picture(INK, SHEET)
    assert own.match(picture(*torn(2))) is None and own.match(picture(INK & False, SHEET & False)) is None


def test_two_pages_of_one_size_do_not_match(picture):
    page = np.pad(np.ones((520, 400), bool), ((40, 40), (100, 100)))
    assert picture(INK & page, page).match(picture(torn(2)[0] & page, page)) is None


@needs("versos/*", "plates/more/*", "qsd/infrared/*")
@needs_frames
def test_real_fragments_are_matched_with_a_plate_and_a_verso():
    def work(path):
        return mtem.Annotation(mtem.read_fragment(path))

    recto, verso = work(FRAMES / "1108_7_recto_infrared.jpg"), work(DATA / "versos/1108_7_verso_infrared.jpg")
    assert (match := recto.match(verso)).is_verso
    assert iou(match.bring(verso.result.parchment), recto.result.parchment) > 0.95
    new, plate = work(DATA / "qsd/infrared/124_005.jpg"), work(DATA / "plates/more/M43507-1-E.jpg")
    assert iou(new.match(plate).bring(plate.result.ink), new.result.ink) > 0.5 and recto.match(plate) is None
    assert work(DATA / "qsd/infrared/124_008.jpg").match(plate)  # a narrow strip, with few keypoints


def test_a_match_is_saved_and_a_missing_picture_costs_nothing_else(picture, tmp_path):
    (ink, sheet), _ = elsewhere((INK, SHEET), 130, warp=6)
    own, points = picture(INK, SHEET), np.argwhere(INK)[::200]
    expected = own.match(picture(ink, sheet)).to_other(points)
    own.save(tmp_path / "a.mtem")
    (tmp_path / "b.png").unlink()
    reopened = mtem.Annotation.load(tmp_path / "a.mtem")
    (other,) = reopened._work.decisions.others
    assert (other.name, other.path, other.found_by) == ("b", tmp_path / "b.png", "writing")
    assert np.abs(other.alignment.to_other(points[:, ::-1])[:, ::-1] - expected).max() < 0.05
    assert np.array_equal(reopened.result.ink, INK) and reopened.export(tmp_path / "out")


@pytest.mark.slow
def test_ink_over_a_hole_in_the_verso_is_doubted_until_it_is_decided(picture, tmp_path):
    hole = cv2.circle(np.zeros(INK.shape, np.uint8), (320, 280), 9, 1, cv2.FILLED).view(bool)
    (back,), _ = elsewhere([SHEET & ~hole], -70, is_mirrored=True)
    own = picture(INK & ~hole, SHEET)  # so only the verso shows a hole
    own.start_from(INK | hole, SHEET)

    def doubted():
        return [d.other_reading for d in own.doubts() if hole[d.row, d.column] and d.other_reading == "background"]

    assert not doubted()
    assert own.match(picture(back & False, back)).is_verso and len(doubted()) == 1
    assert own.result.ink[hole].all()
    own.verify(hole)
    assert not doubted()


@pytest.mark.slow
def test_the_other_picture_is_exported_aligned_and_beside_the_figure(picture, tmp_path):
    (ink, sheet), _ = elsewhere((INK, SHEET), 130, zoom=1.4)
    own, out = picture(INK, SHEET), tmp_path / "out"
    with pytest.raises(mtem.MtemError, match="no other picture is matched"):
        own.export(out, ["figure"], figure={"beside": "matches"})
    own.match(picture(ink, sheet, 1.4 * PPI))
    aligned, figure = own.export(out, ["aligned", "figure"], figure={"beside": "matches"})
    assert aligned == out / "aligned" / "b_on_a.png" and iou(read_png(aligned), SHEET & ~INK) > 0.95
    page = read_png(figure)
    border, gap = (round(millimetres / 25.4 * 600) for millimetres in (1, 3))
    width, rows = (page.shape[1] - 2 * border - gap) // 2, slice(border, int(0.8 * len(page)))
    first, second = (page[rows, left : left + width] for left in (border, border + width + gap))
    assert iou(first, second) > 0.8 and 0.2 < second.mean() < 0.8
    own.save(tmp_path / "a.mtem")
    (tmp_path / "b.png").unlink()
    with pytest.warns(mtem.MtemWarning, match="exported without b"):
        assert len(mtem.Annotation.load(tmp_path / "a.mtem").export(out, ["aligned", "masks"])) == 3
