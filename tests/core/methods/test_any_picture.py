"""The adaptive method on what is no IAA frame. No network has seen the real pictures here."""

import cv2
import numpy as np
import pytest
from measures import form_scores

import napari_mtem as mtem
from generated_pages import synthetic_page
from generated_plates import synthetic_plate
from napari_mtem.core.pipeline.recipe import Recipe
from napari_mtem.core.pipeline.run import located
from napari_mtem.core.values.scores import score
from support import (
    DATA,
    distorted_scores,
    infrared_picture,
    iou,
    needs,
    needs_collections,
    needs_qsd,
    other_manuscripts,
    piece,
    real_jpeg,
    smaller,
    worn_shares,
)


def on_page(bands):
    page = synthetic_page()
    return mtem.Annotation(mtem.Fragment.from_arrays("page", page.bands[bands], page.wavelengths[bands]))


@pytest.mark.slow
@pytest.mark.parametrize("bands", [np.s_[:], np.s_[1::4]])
def test_fading_ink_is_read_where_it_shows_and_print_is_left_out_with_a_word(bands, tmp_path):
    work, page = on_page(bands), synthetic_page()
    assert (work.settings.method, work.result.parchment.all()) == ("adaptive", True)
    assert score(work.result.ink, page.ink).f1 > 0.85 and work.result.ink[page.print_].mean() < 0.1
    assert "fades in the infrared" in work.result.warnings[0]
    work.save(tmp_path / "a.mtem")
    again = mtem.Annotation.load(tmp_path / "a.mtem")
    again.tune(ink_sensitivity=56)
    assert iou(again.result.ink, work.result.ink) > 0.99


def test_ink_that_only_pales_is_kept():
    page = synthetic_page()
    result = mtem.segment(page.bands[1, 140:], page.bands[4, 140:])
    assert score(result.ink, page.ink[140:]).f1 > 0.85


def test_an_unevenly_lit_grey_page_keeps_its_sheet_and_all_its_writing():
    page = synthetic_page()
    fragment = mtem.Fragment.from_arrays("page", [page.bands[1] * np.linspace(0.3, 1, 700)])
    result = mtem.Annotation(fragment).result
    assert (result.parchment.mean() > 0.995, result.warnings) == (True, ())
    assert score(result.ink, page.ink | page.print_).f1 > 0.85
    assert located(fragment.picture, Recipe()).region == ()


def test_faint_writing_is_read_and_a_blank_sheet_stays_blank():
    page = synthetic_page()
    band, noise = page.bands[1] / np.median(page.bands[1]), np.random.default_rng(0).normal(0, 1.5, page.ink.shape)
    faint, blank = (np.uint8(150 * (1 + contrast * (band - 1)) + noise) for contrast in (0.15, 0))
    assert score(mtem.segment(None, faint).ink, page.ink | page.print_).f1 > 0.8
    assert not mtem.segment(None, blank).ink.any()


@pytest.mark.parametrize("picture", [infrared_picture, lambda: synthetic_plate().picture])
def test_a_negative_is_read_as_its_positive_with_a_word(picture):
    positive, negative = (mtem.segment(None, each) for each in (picture(), 255 - picture()))
    assert iou(negative.ink, positive.ink) > 0.9 and iou(negative.parchment, positive.parchment) > 0.98
    assert "is a negative" in negative.warnings[0] and not positive.warnings


def test_a_fragment_on_a_pale_mount_is_the_parchment():
    _, ink, parchment = piece()
    picture = np.pad(np.where(parchment, 0.7 * infrared_picture(), 225), 150, constant_values=225)
    result = mtem.segment(None, cv2.GaussianBlur(picture, (0, 0), 0.7).astype(np.uint8))
    assert iou(result.parchment, np.pad(parchment, 150)) > 0.9 and iou(result.ink, np.pad(ink, 150)) > 0.7


def test_an_unsure_reading_is_no_silent_success(monkeypatch):
    monkeypatch.setattr("napari_mtem.core.methods.adaptive.reading.SURE", 0.1)  # a network that is sure of nothing
    warnings = mtem.segment(None, synthetic_page().bands[1], ink_sensitivity=1, parchment_sensitivity=99).warnings
    assert "Do not trust this result" in warnings[0]


@needs("versos/*")
@pytest.mark.parametrize("name", ["1094_5", "1108_5", "1108_7"])
def test_a_blank_verso_is_told_that_it_has_no_ink(name):
    (warning,) = mtem.Annotation(mtem.read_fragment(next(DATA.glob(f"versos/{name}*")))).result.warnings
    assert "no ink was found" in warning.lower()


@needs_qsd
@pytest.mark.parametrize(("times", "most"), [(2, 0.04), (3, 0.07)])
def test_the_scale_is_found_from_the_picture(times, most):
    references = [real_jpeg(name) for name in ("124_006", "690_003")]
    losses = [distorted_scores(each)[0] - distorted_scores(smaller(each, times))[0] for each in references]
    assert np.mean(losses) < most


@needs_qsd
def test_a_small_fragment_at_a_low_resolution_keeps_its_ink():
    assert form_scores("300 pixels an inch", ["690_008", "690_011"])[0] > 0.735


@needs("worn/*")
def test_worn_ink():
    found, false, holes = worn_shares()
    assert found > 0.93 and false < 0.03 and holes < 0.01


@needs("plates/M*")
def test_on_a_plate_the_pieces_are_parchment_and_the_mount_and_film_are_not():
    fragment = mtem.read_fragment(DATA / "plates" / "M42067-1-C.jpg")
    assert located(fragment.picture, Recipe()).region == ()
    parchment = mtem.Annotation(fragment).result.parchment
    middle = np.s_[500:2700, 550:3550]
    smooth = cv2.blur(fragment.last[middle], (15, 15))
    assert parchment[middle][smooth > 195].mean() > 0.85
    assert parchment[middle][cv2.dilate(smooth, np.ones((31, 31))) < 175].mean() < 0.03
    assert parchment.sum() - parchment[450:2780, 500:3620].sum() < 0.04 * parchment.sum()  # tape, mostly


@needs("colour/*")
def test_in_colour_tissue_is_background_and_brown_skin_keeps_its_letters():
    result = mtem.Annotation(mtem.read_fragment(next((DATA / "colour").glob("137*")))).result
    assert result.parchment[800:].sum() < 0.02 * result.parchment.sum()
    assert 0.07 < result.ink.sum() / result.parchment.sum() < 0.2


@needs_collections
def test_a_white_mount_shows_through_the_small_holes_of_a_papyrus():
    fragment, _ = other_manuscripts()["P.Oxy.XXII 2309"]
    parchment = mtem.Annotation(fragment).result.parchment
    darkest = np.min([fragment.read(index) for index in range(3)], axis=0)
    assert parchment[darkest > 245].sum() < 200 and parchment[darkest < 130].mean() > 0.99
