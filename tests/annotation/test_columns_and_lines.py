import csv

import numpy as np
import pytest

import napari_mtem as mtem
from generated_letters import unseen_page, write_masks_as_picture, write_page
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters.decisions import LineEdit, Tie

pytestmark = pytest.mark.slow

KNOWN = unseen_page(1, most_lines=4)
LINES = KNOWN.text.split()
WIDTH = KNOWN.ink.shape[1]
GAP = 200


def side_by_side(tmp_path, is_one_sheet):
    """Return work on the same writing twice: lines 1 to 4 on the right, and only lines 2 to 4 on the left."""
    left = KNOWN.ink & ~np.isin(KNOWN.numbers, KNOWN.lines[0])
    ink = np.pad(np.hstack([left, np.zeros((len(left), GAP), bool), KNOWN.ink]), 20)
    sheet = np.pad(np.ones(np.subtract(ink.shape, 40), bool), 20)
    sheet[:, 20 + WIDTH : 20 + WIDTH + GAP] &= is_one_sheet
    return write_masks_as_picture(tmp_path / "a.png", ink, sheet, 254)


def sides_of(work):
    """Return whether each line's letters lie on the right; both answers if they lie on both sides."""
    lines = work._work.lettering().lines.values()
    return [{glyph.core[1] > WIDTH + GAP / 2 for glyph in line if glyph.has_ink} for line in lines]


@pytest.mark.parametrize(
    "typed",
    [
        "\n".join(["col. i", *LINES, "col. ii", *(f"{n} {LINES[n - 1]}" for n in (2, 3, 4))]),
        "\n".join(
            [*(f"f1i:{n} {LINES[n - 1]}" for n in (1, 2, 3, 4)), *(f"f1ii:{n} {LINES[n - 1]}" for n in (2, 3, 4))]
        ),
    ],
    ids=["headings", "references"],
)
def test_each_column_gets_its_own_words_and_its_own_measurements(tmp_path, typed):
    work = side_by_side(tmp_path, is_one_sheet=True)
    work.transcribe(typed)
    assert sides_of(work) == [{True}] * 4 + [{False}] * 3
    assert work._work.lettering().line_name(5).endswith("ii:2")
    (table,) = work.export(tmp_path / "out", ["measurements"])
    with table.open(encoding="utf-8-sig") as file:
        assert [(row["column"], row["lines"]) for row in csv.DictReader(file)] == [("1", "4"), ("2", "3")]


def test_each_piece_has_a_text_of_its_own(tmp_path):
    work = side_by_side(tmp_path, is_one_sheet=False)
    on_the_left, on_the_right = sorted(work._work.pieces().all, key=lambda piece: piece.box[1].start)
    work.transcribe("\n".join(LINES[1:]), piece=on_the_left.number)
    work.transcribe(KNOWN.text, piece=on_the_right.number)
    assert sorted(map(tuple, sides_of(work))) == [(False,)] * 3 + [(True,)] * 4
    inner = work._work
    line = next(column.rows[0] + 1 for column in inner.lettering().text.columns if column.piece == on_the_right.number)
    pixel = tuple(np.add(KNOWN.pixel_of(2, 3), 20).tolist())
    with pytest.raises(mtem.MtemError, match=f"on piece {on_the_left.number}"):
        letter_edits.tied(inner.decisions, inner.state.reader(), Tie(line, 0, pixel))
    with pytest.raises(mtem.MtemError, match="no piece 9"):
        work.transcribe(KNOWN.text, piece=9)


def edit(work, kind, start, end):
    work.decide(letter_edits.with_line_edit(work.decisions, work.state.reader(), LineEdit(kind, (start, end))))
    return len(work.lettering().lines)


def test_a_line_is_deleted_drawn_again_and_split(tmp_path):
    work = write_page(tmp_path / "a.png", KNOWN)._work
    work.up_to_date()
    row, column = middle = KNOWN.pixel_of(2, len(LINES[1]) // 2)
    assert edit(work, "delete", middle, middle) == 3
    assert edit(work, "draw", KNOWN.pixel_of(2, 0), KNOWN.pixel_of(2, -1)) == 4
    assert len(work.lettering().lines[2]) == pytest.approx(len(LINES[1]), abs=3)
    assert edit(work, "split", (row - 25, column), (row + 25, column)) == 5
    with pytest.raises(mtem.MtemError, match="crosses no line"):
        edit(work, "split", (1, 1), (9, 1))


def test_a_line_of_text_goes_where_it_is_tied(tmp_path):
    public = side_by_side(tmp_path, is_one_sheet=True)
    work = public._work
    with pytest.warns(mtem.MtemWarning):
        public.transcribe("\n".join(LINES[2:]))
    for is_right in (False, True):
        pixel = tuple(np.add(KNOWN.pixel_of(3, 3), (20, 20 + is_right * (WIDTH + GAP))).tolist())
        work.decide(letter_edits.tied(work.decisions, work.state.reader(), Tie(1, 0, pixel, "line")))
        assert sides_of(public) == [{is_right}] * 2
    with pytest.raises(mtem.MtemError, match="No line of writing"):
        letter_edits.tied(work.decisions, work.state.reader(), Tie(1, 0, (2, 2), "line"))


def test_few_right_letters_are_doubted_and_most_wrong_ones(tmp_path):
    work = write_page(tmp_path / "a.png", KNOWN)
    work.transcribe(KNOWN.text)
    assert np.mean([glyph.is_doubtful for glyph in work._work.lettering().glyphs]) <= 0.1
    work.transcribe("\n".join(line[:4] + "לש"[line[4] == "ל"] + line[5:] for line in LINES))
    assert all(work._work.lettering().find(line, 4).is_doubtful for line in (1, 2, 3, 4))
