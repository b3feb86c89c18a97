import numpy as np
import pytest

import napari_mtem as mtem
from generated_letters import unseen_page, write_page
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters.decisions import Tie
from napari_mtem.core.values.arrays import whole
from support import patch

KNOWN = unseen_page(1, most_lines=4)


@pytest.fixture
def work(tmp_path):
    return write_page(tmp_path / "leaf.png", KNOWN)


def described(work):
    return [(each.line, each.character, each.box, each.mask.tobytes()) for each in work.letters()]


def owner_of(work, pixel):
    return next(((glyph.line, glyph.rank) for glyph in work._work.lettering().near(pixel, 0)), None)


def edit(work, change, *arguments):
    inner = work._work
    state = inner.up_to_date()
    letters = state.letter_cache.found(state.letter_source) if change is letter_edits.moved else state.reader()
    inner.decide(change(inner.decisions, letters, *arguments))


def test_the_text_gives_one_item_for_each_letter_with_ink(work):
    guess, lines = described(work), KNOWN.text.splitlines()
    work.transcribe("\n".join(f"{n} [אבג]{line[:3]}\u05af{line[3:]} vacat" for n, line in enumerate(lines, 1)))
    letters = work.letters()
    assert [(each.line, each.character) for each in letters] == [
        (n, c) for n, each in enumerate(lines, 1) for c in each
    ]
    assert np.median(KNOWN.overlaps(letters)) > 0.9
    work.undo()
    assert described(work) == guess


@pytest.mark.slow
@pytest.mark.parametrize(
    "text", [unseen_page(2, most_lines=4).text, "It is not Hebrew\nat all", "[אבג] 12", "א" * 200_001]
)
def test_a_text_that_does_not_fit_changes_nothing(work, text):
    work.transcribe(KNOWN.text)
    before = described(work)
    with pytest.raises(mtem.MtemError, match="leaf: the text"):
        work.transcribe(text)
    assert described(work) == before


def test_a_missing_line_is_named(work):
    with pytest.warns(mtem.MtemWarning, match="lacks line 1 of the writing"):
        work.transcribe(KNOWN.text.split("\n", 1)[1])


def test_a_blank_picture_has_no_letters(work):
    work.start_from(KNOWN.ink & False, work.result.parchment)
    assert work.letters() == []
    with pytest.raises(mtem.MtemError, match="no writing was found"):
        work.transcribe(KNOWN.text)


@pytest.mark.slow
def test_corrections_are_saved_and_outlast_changes_to_the_masks(work, tmp_path):
    work.transcribe(KNOWN.text)
    tied, brushed, erased = (KNOWN.pixel_of(*place) for place in ((1, 5), (2, 4), (3, 2)))
    edit(work, letter_edits.tied, Tie(1, 4, tied))
    (receiver,) = work._work.lettering().near(KNOWN.pixel_of(2, 3), 0)
    for pixel, glyph in ((brushed, receiver), (erased, None)):
        edit(work, letter_edits.moved, whole(KNOWN.ink.shape), patch(KNOWN.ink.shape, pixel), glyph)
    work.paint("S_I", KNOWN.numbers == KNOWN.lines[3][0], on=False)
    work.save(tmp_path / "leaf.mtem")
    again = mtem.Annotation.load(tmp_path / "leaf.mtem")
    assert described(again) == described(work)
    again.paint("S_I", KNOWN.numbers == KNOWN.lines[0][0], on=False)
    assert [owner_of(again, pixel) for pixel in (tied, brushed, erased)] == [(1, 4), (2, 3), None]


def test_a_tie_replaces_those_that_contradict_it(work):
    work.transcribe(KNOWN.text)
    for line, rank, place in ((1, 2, (1, 8)), (1, 12, (1, 12)), (2, 0, (1, 0)), (1, 5, (1, 5))):
        edit(work, letter_edits.tied, Tie(line, rank, KNOWN.pixel_of(*place)))
    assert [tie[:2] for tie in work._work.decisions.letters.ties] == [(1, 5)]


def test_a_letter_that_has_lost_half_its_ink_is_doubted_until_it_is_tied(work):
    work.transcribe(KNOWN.text)
    kind = max("אשתה", key=KNOWN.text.count)
    glyph = max((g for g in work._work.lettering().glyphs if g.character == kind), key=lambda each: each.confidence)
    edit(work, letter_edits.moved, glyph.box, np.indices(glyph.mask.shape).sum(axis=0) % 3 > 0, None)
    assert work._work.lettering().find(glyph.line, glyph.rank).is_doubtful
    edit(work, letter_edits.tied, Tie(glyph.line, glyph.rank, glyph.core))
    assert not work._work.lettering().find(glyph.line, glyph.rank).is_doubtful
