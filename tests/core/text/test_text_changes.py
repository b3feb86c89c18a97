"""Ties stay with their letters, whatever is done to the text."""

import pytest

from napari_mtem.core.letters.decisions import LetterDecisions, Tie

FIRST, SECOND, THIRD = "ויאמר אלהים יהי אור", "וירא את האור כי טוב", "ויקרא לחשך לילה"
TEXT = f"{FIRST}\n{SECOND}\n{THIRD}"
TIED = LetterDecisions(text=TEXT, ties=tuple(Tie(2, rank, (50, 10 * rank)) for rank in range(0, 15, 2)))


def after(*texts):
    decisions = TIED
    for text in texts:
        decisions = decisions.with_text(text)
    return decisions


def test_typing_a_restoration_keeps_every_tie():
    typed = [f"{FIRST}\n{start}{SECOND}\n{THIRD}" for start in ("[", "[או", "[אור", "[אור]")]
    assert after(*typed[:2]).ties == () and after(*typed).ties == TIED.ties and after(*typed).waiting == ()


@pytest.mark.parametrize(
    "meanwhile", ["", f"{FIRST}\n{THIRD}", TEXT.replace("האור ", ""), "בראשית ברא\nוהארץ היתה תהו ובהו"]
)
def test_cutting_and_pasting_back_keeps_every_tie(meanwhile):
    assert after(meanwhile, TEXT) == TIED


def test_typing_it_all_again_keeps_every_tie():
    assert after(*(TEXT[:length] for length in range(len(TEXT) + 1))) == TIED


def test_ties_go_with_a_line_that_is_moved_or_split():
    assert after(f"{SECOND}\n{THIRD}\n{FIRST}").ties == tuple(tie._replace(line=1) for tie in TIED.ties)
    split = after(TEXT.replace("האור ", "האור\n")).ties
    assert [tie[:2] for tie in split] == [(2, 0), (2, 2), (2, 4), (2, 6), (2, 8), (3, 0), (3, 2), (3, 4)]


def test_a_letter_that_is_read_otherwise_keeps_its_tie():
    assert after(TEXT.replace("וירא את", "וידא את")).ties == TIED.ties


def test_another_text_gets_none_of_them():
    assert after("בראשית ברא\nוהארץ היתה תהו ובהו").ties == ()


def test_a_line_that_stands_twice_does_not_inherit_those_of_its_twin():
    twice = LetterDecisions(text=f"{FIRST}\n{SECOND}\n{THIRD}\n{SECOND}", ties=TIED.ties)
    assert twice.with_text(f"{FIRST}\n{THIRD}\n{SECOND}").ties == ()


def test_ties_stay_with_their_letters_when_the_text_changes():
    ties = Tie(1, 1, (1, 1)), Tie(2, 0, (2, 2)), Tie(2, 3, (3, 3))
    changed = LetterDecisions(text="אבג\nדהוז", ties=ties).with_text("שלם\nאכג\nדהו")
    assert changed.ties == (Tie(2, 1, (1, 1)), Tie(3, 0, (2, 2)))
