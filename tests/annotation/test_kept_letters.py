"""Letters are saved, and a line's letters change only when its ink or its text does, or when the user asks."""

import numpy as np
import pytest

import napari_mtem as mtem
from generated_letters import unseen_page, write_page
from napari_mtem.core.editing import letter_edits
from napari_mtem.core.letters import votes
from napari_mtem.core.letters.decisions import Tie

KNOWN = unseen_page(1, most_lines=4)


def by_line(work):
    lines = {}
    for letter in work.letters():
        lines.setdefault(letter.line, []).append((letter.character, letter.box, letter.mask.tobytes()))
    return lines


def changed_lines(work, before):
    now = by_line(work)
    return [number for number in sorted({*now, *before}) if now.get(number) != before.get(number)]


@pytest.fixture(params=[KNOWN.text, ""], ids=["transcribed", "guessed"])
def reopened(request, tmp_path, monkeypatch):
    """Saved work, opened with a network that cuts otherwise; and its letters as they were saved."""
    work = write_page(tmp_path / "leaf.png", KNOWN)
    work.transcribe(request.param)
    before = by_line(work)
    work.save(tmp_path / "leaf.mtem")
    real = votes._votes_in

    def other_network(*arguments):
        found = real(*arguments)
        return found._replace(centres=found.centres + 0.7 * (found.places - found.centres)[:, ::-1])

    monkeypatch.setattr(votes, "_votes_in", other_network)
    return mtem.Annotation.load(tmp_path / "leaf.mtem"), before


def test_they_open_as_they_were_saved_until_the_user_asks(reopened):
    work, before = reopened
    assert changed_lines(work, before) == []
    work._work.decide(work._work.decisions.with_letters(fresh_starts=1))
    assert changed_lines(work, before) == [1, 2, 3, 4]
    work.undo()
    assert changed_lines(work, before) == []


@pytest.mark.parametrize("on", [False, True])
def test_only_the_line_whose_ink_has_changed_is_found_again(reopened, tmp_path, on):
    work, before = reopened
    letter = KNOWN.numbers == KNOWN.lines[2][4]
    work.paint("S_I", np.roll(letter, 3, axis=1) if on else letter, on)
    work.save(tmp_path / "leaf.mtem")
    for each in (work, mtem.Annotation.load(tmp_path / "leaf.mtem")):
        assert changed_lines(each, before) == [3]
    owners = np.zeros(KNOWN.ink.shape, int)
    for glyph in work._work.lettering().glyphs:
        owners[glyph.box] += glyph.mask
    assert owners.max() == 1 and not owners[~work.result.ink].any()
    work.undo()
    assert changed_lines(work, before) == []


@pytest.mark.parametrize("reopened", [KNOWN.text], indirect=True)
def test_editing_one_line_or_confirming_a_letter_leaves_the_others(reopened):
    work, before = reopened
    inner = work._work
    inner.decide(letter_edits.tied(inner.decisions, inner.state.reader(), Tie(1, 3, inner.lettering().find(1, 3).core)))
    assert changed_lines(work, before) == [] and inner.lettering().find(1, 3).confidence == 1
    lines = KNOWN.text.splitlines()
    work.transcribe("\n".join([lines[0], lines[1][1:], *lines[2:]]))
    assert changed_lines(work, before) == [2]
