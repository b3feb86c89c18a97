"""Floors under the figures in docs/accuracy.md, on pictures that the networks have not seen."""

import numpy as np
import pytest
from measures import FORMS, count_pieces, faint_f1s, form_scores, held_out_scores, plate_boxes

from support import PAGES, needs, needs_collections, needs_qsd, page_f1


@needs("plates/M*", "plates/more/*", "plates/boxes.json")
def test_the_pieces_of_plates_are_found_and_no_plate_becomes_one_page():
    found, boxes, _, largest = np.transpose([count_pieces(*plate) for plate in plate_boxes().items()])
    assert found.sum() >= 0.97 * boxes.sum() and largest.max() < 0.3


@needs_collections
def test_faint_writing_is_read():
    assert np.mean(list(faint_f1s())) >= 0.78


@needs_collections
def test_pages_are_read():
    assert np.mean([page_f1(path) for path in PAGES.glob("images/*")]) >= 0.905


@needs_qsd
@pytest.mark.parametrize(("from_jpeg", "floors"), [(False, (0.834, 0.987, 0.875)), (True, (0.817, 0.98, 0.82))])
def test_ink_parchment_and_thin_strokes_of_scrolls_are_found(from_jpeg, floors):
    assert (held_out_scores(from_jpeg) >= floors).all()


@needs_qsd
@pytest.mark.parametrize("form", [form for form in FORMS if form != "plain"])
def test_a_picture_in_another_form_reads_nearly_as_the_plain_one(form):
    names = ["124_006", "690_007", "690_011"]
    assert (form_scores("plain", names) - form_scores(form, names) < 0.05).all()
