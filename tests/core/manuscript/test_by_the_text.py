"""Made-up columns, in which every letter's width and place is known."""

from dataclasses import replace

import numpy as np
import pytest
from generated_manuscripts import bracketed

from generated_books import nonsense
from napari_mtem.core.identifying.library import book_of
from napari_mtem.core.manuscript.arranging import arranged
from napari_mtem.core.manuscript.checking import remarks_on
from napari_mtem.core.manuscript.cut_out import CutOut, Level
from napari_mtem.core.manuscript.hand import Hand
from napari_mtem.core.manuscript.layout import Placement
from napari_mtem.core.manuscript.reconstruction import Reconstruction, text_of
from napari_mtem.core.manuscript.restoring import gaps_of
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.manuscript.writing import Mark, Writing
from napari_mtem.core.values.errors import MtemError

SPACING, LENGTH = 7.0, 120.0
WIDTHS = {"ו": 1.5, "י": 1.4, "נ": 1.6, "ז": 1.6, "ש": 3.6, " ": 1.5}


def width(words):
    return sum(WIDTHS.get(each, 2.5) for each in words)


def column(seed=0, count=24):
    lines = [""]
    for word in nonsense(20 * count, seed):
        if width(f"{lines[-1]} {word}") > LENGTH + 5:
            lines.append("")
        lines[-1] = f"{lines[-1]} {word}".strip()
    return lines[:count]


LINES = column()
BOOK = book_of("tales.txt", [f"Tales 1:{number}" for number in range(len(LINES))], LINES)


def fragment(rows, start, stop, lines=LINES, source=False, context=None):
    """Return the part of some lines that lies between two distances from their right margin. Its origin is theirs."""
    marks, typed = [], [f"Source: Tales 1:{rows[0]} in tales.txt"] if source else []
    for row in rows:
        signs = []
        for place, character in enumerate(lines[row]):
            along = width(lines[row][:place]) + width(character) / 2
            if context and not start - context < along < stop + context:
                continue
            signs.append((character, start < along < stop))
            if signs[-1][1] and character != " ":
                rank = sum(mark.row == row - rows[0] for mark in marks)
                marks.append(Mark(row - rows[0], rank, SPACING * row, -along - 1, -along + 1, True))
        typed.append(bracketed([(" -- ", False), *signs, (" -- ", False)] if context else signs))
    top, bottom = SPACING * (rows[0] - 0.4), SPACING * (rows[-1] + 0.4)
    return CutOut(
        edges=(((top, -start), (top, -stop), (bottom, -stop), (bottom, -start)),),
        writing=Writing("\n".join(typed), False, True, 2.5, tuple(marks)),
        levels=tuple(Level(SPACING * row, -stop, -start) for row in rows),
    )


def table_of(*cut_outs):
    table = Table()
    for number, cut_out in enumerate(cut_outs, 1):
        placement = Placement(number=number, label=f"frg. {number}", picture="", is_piece=False, pixel=(0, 0))
        table = table.with_added(placement, cut_out)
    return table


def reconstruction(table, book=None):
    return Reconstruction(table, lambda _: book)


def laid_out(*cut_outs, book=None):
    table = table_of(*cut_outs)
    return replace(table, layout=arranged(table, reconstruction(table, book)))


def errors(table):
    places = np.array([placement.at for placement in table.layout.placements])
    return np.abs(places - places[0]).max(axis=0)


def remarks(table, book=None):
    return list(remarks_on(table, reconstruction(table, book)))


def test_a_hand_learns_its_own_widths_and_knows_none_for_a_gap():
    hand = Hand.of([fragment(range(12), 0, 130).writing])
    for words in ("שששש", "ויויויו", "אבג דה"):
        found, uncertainty = hand.width_of(words)
        assert abs(found - width(words)) < min(uncertainty, 0.07 * found)
    assert hand.width_of("אב…") is None
    assert Hand.of([fragment([0], 0, 6).writing]) is None


@pytest.mark.parametrize("options", [{}, {"context": 14}, {"source": True}])
def test_fragments_that_share_lines_come_level_and_as_far_apart_as_the_text_needs(options):
    table = laid_out(fragment(range(2, 7), 62, 95, **options), fragment(range(4, 10), 20, 50, **options))
    assert (errors(table) < (0.1, 1.5)).all()
    (remark,) = remarks(table, BOOK)
    assert "share 3 lines" in remark.words and "±" in remark.words and not remark.is_contradiction


def test_the_fragments_of_a_passage_come_to_their_lines_of_the_column():
    parts = [(range(5), 0, 35), (range(7, 11), 50, 80), (range(12, 17), 0, 30)]
    table = laid_out(*(fragment(*part, source=True) for part in parts), book=BOOK)
    assert (errors(table) < (1, 15)).all()
    assert np.allclose(table.placements[1].at, table.placements[3].at, atol=1)  # both have the margin
    assert any("begins 2 lines below the end of frg. 2, in lines of 1" in each.words for each in remarks(table, BOOK))
    restored = {letter.at[0].round() for gap in gaps_of(table, reconstruction(table, BOOK)) for letter in gap.letters}
    assert len(restored) == 17
    assert "not in your library" in remarks(table)[0].words


def test_a_phrase_that_two_texts_merely_have_in_common_relates_nothing():
    other = column(seed=1)
    other[2] = other[2][:10] + LINES[2][10:32] + other[2][32:]
    assert not reconstruction(table_of(fragment(range(5), 10, 40), fragment(range(5), 60, 90, other))).relations


@pytest.mark.parametrize(("alike", "is_related"), [([2], False), ([1, 2], False), ([0, 1, 3, 4], True)])
def test_a_formula_relates_nothing_if_most_other_lines_would_differ(alike, is_related):
    other = [LINES[row] if row in alike else line for row, line in enumerate(column(seed=1))]
    table = table_of(fragment(range(5), 10, 45, context=35), fragment(range(5), 60, 95, other, context=35))
    assert bool(reconstruction(table).relations) == is_related


def test_one_restored_line_is_enough_where_the_others_say_nothing():
    def restoring_one_line(start, stop):
        whole = fragment(range(5), start, stop, context=35)
        lines = fragment(range(5), start, stop, context=0.1).writing.typed.split("\n")
        lines[2] = whole.writing.typed.split("\n")[2]
        return replace(whole, writing=replace(whole.writing, typed="\n".join(lines)))

    assert (errors(laid_out(restoring_one_line(10, 45), restoring_one_line(60, 95))) < (0.1, 1.5)).all()


def test_two_copies_of_the_same_words_are_not_laid_on_each_other():
    table = laid_out(fragment(range(5), 10, 60), fragment(range(5), 15, 65))
    assert not table.body_of(1).intersects(table.body_of(2))
    assert "cannot be of one column" in remarks(table)[0].words


def test_what_the_user_has_placed_stays_and_a_contradiction_is_told():
    table = table_of(fragment(range(5), 10, 40), fragment(range(5), 55, 90), fragment(range(5), 100, 118))
    table = replace(table, layout=table.moved([1], np.array([300, 40]), 30))
    placed = table.placements[1]
    table = replace(table, layout=arranged(table, reconstruction(table)))
    assert table.placements[1] == placed and table.placements[3].turn == 30 and errors(table).max() < 1.5

    table = replace(table, layout=table.moved([2], table.pose_of(2).matrix @ (0, 9)))
    table = replace(table, layout=arranged(table, reconstruction(table)))
    told = [each.words for each in remarks(table) if each.is_contradiction]
    assert told[0].endswith(("frg. 2 should lie 9 mm farther left.", "frg. 3 should lie 9 mm farther right."))
    table = replace(table, layout=arranged(table, reconstruction(table), moves_all=True))
    assert errors(table).max() < 1.5 and not any(each.is_contradiction for each in remarks(table))


def test_added_fragments_never_land_on_each_other():
    random = np.random.default_rng(0)
    table = table_of(*(fragment(range(random.integers(1, 9)), 0, random.uniform(10, 90)) for _ in range(25)))
    bodies = [table.body_of(number) for number in table.placements]
    assert not any(one.intersects(other) for place, one in enumerate(bodies) for other in bodies[:place])


def test_lines_snap_to_lines_within_reach_only():
    table = laid_out(fragment(range(5), 10, 40), fragment(range(5), 55, 90))
    assert table.snapped([2], np.array([SPACING + 0.8, 3]), 1) == pytest.approx((SPACING, 3), abs=0.01)
    assert table.snapped([2], np.array([2.5, 3]), 1) == pytest.approx((2.5, 3))


@pytest.mark.parametrize("context", [None, 14])
def test_a_gap_between_two_is_drawn_once_and_takes_other_words(context):
    table = laid_out(*(fragment(range(4), *span, context=context) for span in ((10, 40), (55, 90))))

    def between(table):
        gaps = [gap for gap in gaps_of(table, reconstruction(table)) if gap.room and not gap.is_from_margin]
        return sorted(gaps, key=lambda gap: gap.ends[0, 0])

    gaps = between(table)
    assert [gap.words in line for gap, line in zip(gaps, LINES[:4], strict=True)] == [True] * 4
    assert all(abs(gap.room - width(gap.words)) < 1 and not gap.misfits for gap in gaps)
    longer = gaps[1].words + "שש"
    assert gaps[1].trying(longer).verdict.endswith("It is too long.")
    with pytest.raises(MtemError, match="only the letters"):
        gaps[1].trying("א]ב")

    changed = replace(table, layout=gaps[1].restored_as(table, longer))
    assert [gap.words for gap in between(changed)] == [gaps[0].words, longer, gaps[2].words, gaps[3].words]
    assert all(longer in text_of(changed, number) for number in (1, 2))
    assert changed.cut_outs[1].writing.typed == text_of(table, 1)
    with pytest.raises(MtemError, match="has just changed"):
        gaps[2].restored_as(changed, "אב")


def test_writing_from_the_left_is_arranged_and_restored_from_the_left():
    def in_greek(cut_out):
        typed = cut_out.writing.typed.translate(str.maketrans("אבגדהוזחטיכלמנסעפצקרשת", "αβγδεζηθικλμνξοπρστυφχ"))
        marks = tuple(mark._replace(left=-mark.right, right=-mark.left) for mark in cut_out.writing.marks)
        edges = (tuple((down, -right) for down, right in cut_out.edges[0]),)
        return CutOut(edges=edges, writing=Writing(typed, False, False, 2.5, marks))

    table = laid_out(in_greek(fragment(range(6), 10, 40)), in_greek(fragment(range(6), 55, 90)))
    assert (errors(table) < (0.1, 1.5)).all()
    gap = next(gap for gap in gaps_of(table, reconstruction(table)) if gap.room and not gap.is_from_margin)
    rights = [letter.at[1] - table.placements[1].at[1] for letter in gap.letters]
    assert gap.words.islower() and rights == sorted(rights) and rights[0] > 38 and rights[-1] < 58
