import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem import MtemError
from napari_mtem.core.editing.review import plan_review
from napari_mtem.core.pieces.finding import find_pieces
from napari_mtem.core.pieces.parting import parted
from support import patch

SHAPE = (700, 900)
PLACES = [(130, 150), (110, 450), (150, 750), (480, 140), (520, 460), (470, 760)]


def discs(places, radius=90):
    mask = np.zeros(SHAPE, np.uint8)
    for row, column in places:
        cv2.circle(mask, (column, row), radius, 1, cv2.FILLED)
    return mask.view(bool)


def numbers_at(pieces, places):
    return [piece and piece.number for piece in (pieces.at(*place) for place in places)]


def test_pieces_are_numbered_in_rows_with_their_crumbs_and_without_dust():
    crumb, dust = (130, 255), (320, 300)
    pieces = find_pieces(discs(PLACES) | discs([crumb, dust], 4), None, 0.4)
    assert numbers_at(pieces, [*PLACES, crumb, dust]) == [1, 2, 3, 4, 5, 6, 1, None]


def test_numbers_stay_put_when_pieces_come_go_touch_or_break():
    first = find_pieces(discs(PLACES[1:]), None, 0.4)
    mask = discs(PLACES[:2] + PLACES[3:]) | patch(SHAPE, np.s_[490:500, 140:460])
    mask[:, 790:810] = False
    later = find_pieces(mask, first.numbering, 0.4)
    assert numbers_at(later, [*PLACES, (470, 830), (495, 260), (495, 340)]) == [6, 1, None, 3, 4, 5, 7, 3, 4]
    assert sum(piece.mask.sum() for piece in later.all) == mask.sum()


def test_joined_pieces_share_a_number_until_they_are_parted():
    mask = discs(PLACES)
    joined = find_pieces(mask, find_pieces(mask, None, 0.4).numbering.joined([5, 2]), 0.4)
    assert numbers_at(joined, PLACES) == [1, 2, 3, 4, 2, 6]
    again = find_pieces(mask, parted(joined, np.array([(310, 330), (310, 600)])), 0.4)
    assert sorted(numbers_at(again, PLACES)) == [1, 2, 3, 4, 6, 7]


def test_touching_pieces_part_along_the_line():
    mask = discs([(300, 300)], 120) | discs([(300, 490)])
    whole = find_pieces(mask, None, 0.4)
    with pytest.raises(MtemError, match="parts no piece"):
        parted(whole, np.array([(100, 410), (300, 410)]))
    one, other = find_pieces(mask, parted(whole, np.array([(200, 410), (400, 410)])), 0.4).all
    assert abs(one.box[1].stop - 410) <= 3 and abs(other.box[1].start - 410) <= 3
    assert one.mask.sum() + other.mask.sum() == mask.sum()


@given(st.integers(0, 2**32 - 1), st.sampled_from([(1, 1), (3, 70), (90, 110)]), st.sampled_from([0, 0.3, 0.5, 1]))
def test_pieces_never_overlap_and_finding_them_again_changes_nothing(seed, shape, share):
    mask = cv2.resize(np.random.default_rng(seed).random((9, 9)), shape[::-1]) < share
    first = find_pieces(mask, None, 0.3)
    count, again = np.zeros(shape, int), find_pieces(mask, first.numbering, 0.3)
    for piece in first.all:
        count[piece.box] += piece.mask
    assert (count <= mask).all()
    assert [piece.number for piece in again.all] == [piece.number for piece in first.all]


def test_each_piece_is_reviewed_whole_and_in_turn():
    mask = discs(PLACES[:5]) | discs(PLACES[5:], 130)
    pieces = find_pieces(mask, None, 0.4).all
    views = plan_review(np.zeros_like(mask), mask, discs(PLACES[:1], 130), (200, 200), pieces)
    assert [view.piece for view in views[:5]] == [2, 3, 4, 5, 6]
    assert views[-1].kind == "rest"
    for piece in pieces[1:]:
        seen = np.any([patch(SHAPE, view.box) for view in views if view.piece == piece.number], axis=0)
        assert seen[piece.box][piece.mask].all()


def test_a_row_does_not_pass_over_a_tall_piece_that_hangs_below_it():
    short, tall = [(130, 150), (130, 750)], (300, 450)
    mask = discs(short + PLACES[3:]) | patch(SHAPE, np.s_[100:400, 380:520])
    assert numbers_at(find_pieces(mask, None, 0.4), [short[0], tall, short[1], *PLACES[3:]]) == [1, 2, 3, 4, 5, 6]


def test_new_numbers_run_in_rows_with_a_joined_piece_at_its_largest_part():
    mask = discs(PLACES[:5]) | discs(PLACES[5:], 110)
    later = find_pieces(mask, find_pieces(discs(PLACES[3:5]), None, 0.4).numbering, 0.4)
    assert numbers_at(later, PLACES) == [3, 4, 5, 1, 2, 6]
    renumbered = find_pieces(mask, later.numbering.joined([3, 6]), 0.4).renumbered()
    fresh = renumbered.numbering
    assert [piece[:2] for piece in renumbered.all] == [piece[:2] for piece in find_pieces(mask, fresh, 0.4).all]
    assert numbers_at(find_pieces(mask, fresh, 0.4), PLACES) == [5, 1, 2, 3, 4, 5]
