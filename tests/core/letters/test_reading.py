import numpy as np
import pytest

from generated_letters import unseen_page
from napari_mtem.core.letters.blocks import block_of
from napari_mtem.core.letters.decisions import LetterDecisions, Tie
from napari_mtem.core.letters.reading import LetterReader
from napari_mtem.core.values.arrays import whole


def reader_of(ink):
    return LetterReader([block_of(whole(ink.shape), np.ascontiguousarray(ink), np.ones(ink.shape, bool))])


def aligned(reader, text, **decisions):
    return reader.lettering(LetterDecisions(text=text, **decisions))


@pytest.fixture(scope="module")
def known():
    return unseen_page(1, most_lines=4)


@pytest.fixture(scope="module")
def reader(known):
    return reader_of(known.ink)


@pytest.mark.slow
@pytest.mark.parametrize("script", ["hebrew", "greek"])
@pytest.mark.parametrize("quarters", range(4))
def test_writing_is_read_whichever_way_it_lies(script, quarters):
    known = unseen_page(1, script, 4)
    guess = reader_of(np.rot90(known.ink, quarters)).lettering(LetterDecisions())
    lines = guess.as_text().replace(" ", "").splitlines()
    assert guess.is_guess and len(lines) == 4 and len(guess.glyphs) == pytest.approx(len(known.order), rel=0.1)
    for line, true in zip(lines, known.text.splitlines(), strict=True):
        assert sum(line[n : n + 2] in true for n in range(len(line) - 1)) > 0.4 * len(true)


def test_each_letter_of_a_text_gets_its_own_ink(known, reader):
    glyphs = aligned(reader, known.text).glyphs
    assert "".join(glyph.character for glyph in glyphs) == known.text.replace("\n", "")
    assert np.mean(known.overlaps([glyph.as_letter() for glyph in glyphs]) > 0.8) > 0.85
    owners = np.zeros(known.ink.shape, int)
    for glyph in glyphs:
        owners[glyph.box] += glyph.mask
    assert owners.max() == 1 and not owners[~known.ink].any()


def test_a_missing_and_an_extra_line_are_named(known, reader):
    first, _, third, fourth = known.text.splitlines()
    lettering = aligned(reader, "\n".join([first, third, fourth, "שלום עליכם ורחמים"]))
    assert lettering.lines_without_text == (2,) and lettering.lines_without_ink == (4,)
    assert not any(glyph.has_ink for glyph in lettering.glyphs if glyph.line == 4)


def test_its_own_text_fits_better_than_another(known, reader):
    assert reader.fit(LetterDecisions(text=known.text)) > 0.8
    assert reader.fit(LetterDecisions(text=unseen_page(2, most_lines=4).text)) < 0.35


def test_a_tie_moves_the_letters_around_it(known, reader):
    # Traces fit anywhere, so only the tie says where in the line these belong.
    pixel = known.pixel_of(2, 9)
    lettering = aligned(reader, "◦◦ש◦", ties=(Tie(1, 2, pixel),))
    assert lettering.near(pixel, 0) == lettering.glyphs


def test_no_letter_crosses_a_parting(known, reader):
    widest = max(reader.lettering(LetterDecisions()).glyphs, key=lambda glyph: glyph.mask.shape[1])
    rows, columns = widest.box
    middle = (columns.start + columns.stop) // 2
    parted = reader.lettering(LetterDecisions(partings=(((rows.start, middle), (rows.stop, middle)),)))
    for glyph in (each for each in parted.meeting(widest.box) if each.line == widest.line):
        beside = glyph.pixels[(glyph.pixels[:, 0] >= rows.start) & (glyph.pixels[:, 0] < rows.stop), 1] - middle
        assert not ((beside < -3).any() and (beside > 3).any())


def test_specks_are_no_writing():
    ink = np.zeros((200, 200), bool)
    ink[50:53, 50:53] = True
    assert block_of(whole(ink.shape), ink, ~ink | ink) is None
