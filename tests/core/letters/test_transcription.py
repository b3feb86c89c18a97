import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.letters.decisions import LetterDecisions, Tie
from napari_mtem.core.letters.transcription import written_lines


def letters_of(text):
    return ["".join(sign.character for sign in line) for line in written_lines(text)]


@pytest.mark.parametrize(
    ("text", "letters"),
    [
        ("1 ויא[מר יהו]ה אל\r\n2. משה", ["ויאהאל", "משה"]),
        ("3a ]אב֯ג̇ ◦◦ ד[", ["אבג◦◦ד"]),
        ("ויאמר] אל [משה", ["אל"]),
        ("\u200fבְּרֵאשִׁ֖ית\u200e vacat בָּרָא׃", ["בראשיתברא"]),
        ("\ufb2a\ufb4f װ", ["שאלוו"]),
        ("frg. 2 col. ii\ntop margin\n\n1 אב\n2 [ ] vacat\n3 גד", ["אב", "", "גד"]),
        ("5 αὐτὰρ ἐπεὶ δ’ ᾧ̣ [πάντ]αϲ", ["αυταρεπειδωαϲ"]),
        ("ΑΒ \u0323 Γ", ["ΑΒ◦Γ"]),
        ("1 In [the] vacat beginning", ["Inbeginning"]),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_only_letters_with_ink_are_kept(text, letters, form):
    assert letters_of(unicodedata.normalize(form, text)) == letters


def test_words_end_at_spaces_and_at_restored_text():
    (line,) = written_lines("אב־ג ד[הו]ז")
    words = [sign.word for sign in line]
    assert words[0] == words[1] < words[2] < words[3] < words[4]


@given(st.text(st.sampled_from("אבΑά\u0323[] 1\n\r◦a")))
def test_each_sign_knows_its_place_in_the_text(text):
    for sign in (sign for line in written_lines(text) for sign in line if sign.character != "◦"):
        assert unicodedata.normalize("NFD", text[sign.offset])[0] == sign.character


def test_ties_stay_with_their_letters_when_the_text_changes():
    ties = Tie(1, 1, (1, 1)), Tie(2, 0, (2, 2)), Tie(2, 3, (3, 3))
    changed = LetterDecisions(text="אבג\nדהוז", ties=ties).with_text("שלם\nאכג\nדהו")
    assert changed.ties == (Tie(2, 1, (1, 1)), Tie(3, 0, (2, 2)))
