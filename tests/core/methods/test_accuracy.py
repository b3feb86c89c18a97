"""Floors under the figures in docs/accuracy.md, on pictures that the networks have not seen."""

import numpy as np
from measures import count_pieces, faint_f1s, plate_boxes

from support import PAGES, needs, needs_collections, page_f1


@needs("plates")
def test_the_pieces_of_plates_are_found_and_no_plate_becomes_one_page():
    found, boxes, _, largest = np.transpose([count_pieces(*plate) for plate in plate_boxes().items()])
    assert found.sum() >= 0.97 * boxes.sum() and largest.max() < 0.3


@needs_collections
def test_faint_writing_is_read():
    assert np.mean(list(faint_f1s())) >= 0.78


@needs_collections
def test_pages_are_read():
    assert np.mean([page_f1(path) for path in PAGES.glob("images/*")]) >= 0.905
