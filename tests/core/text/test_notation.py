import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_mtem.core.text.parsing import parse, with_pieces_renumbered, with_section
from support import DATA, needs


def inked(typed):
    text = parse(typed)
    assert text.problems == ()
    return ["".join(sign.character for sign in line.signs) for line in text.lines]


def numbers(typed):
    text = parse(typed)
    return [text.line_name(line) for line in range(1, len(text.lines) + 1)]


@pytest.mark.parametrize(
    ("typed", "letters"),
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
        ("σώ(ματος) τοῦ", ["σωτου"]),
        ("אב ⟨אשר⟩ ג ‹אשר› ד <אשר> ה (< אשר >)", ["אבגדה"]),
        ("{אב} {{גד}} ⟦הו⟧ 〚זח〛 [[טי]] ({ כל }) 〚 〛 [[ ]] 〚 ? 〛", ["אבגדהוזחטיכל"]),
        ("^אב^ג (^ דה ^) (<< וז >>) <<ח>> \\טי/", ["אבגדהוזחטי"]),
        ("אב ו֯/י֯ש", ["אבוש"]),
        ("א◌◌ב ε ג [ε]", ["א◦◦בג"]),
        ("marge supérieure\nאבג (effacé) דה\n(effacé)\nוז", ["אבגדה", "וז"]),
        ("-- -- --\nאב\n[ -- ]\n-- -- --", ["אב", ""]),
        ("[אב ^[ג]ד^ ה]ו", ["דהו"]),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_only_signs_with_ink_are_counted(typed, letters, form):
    assert inked(unicodedata.normalize(form, typed)) == letters


def test_each_sign_knows_what_the_editor_says_of_it():
    signs = parse("אב̇ג֯ ^ד^ {{ה}} ו/י (<< ז >>) (^ ח ^) [ט]").lines[0].all_signs
    assert [sign.certainty for sign in signs[:3]] == ["certain", "probable", "possible"]
    assert [[s.character for s in signs if getattr(s, name)] for name in ("is_above", "is_deleted")] == [[*"דח"], ["ה"]]
    assert (signs[5].other_readings, signs[-1].has_ink) == ("י", False)


def test_words_end_at_spaces_and_at_restored_text():
    words = [sign.word for sign in parse("אב־ג ד[הו]ז").lines[0].signs]
    assert words[0] == words[1] < words[2] < words[3] < words[4]


@pytest.mark.parametrize(
    ("typed", "names"),
    [
        ("אב\nגד", ["1", "2"]),
        ("4Q393\n4Q393 f3:2   אב\n4Q393 f3:3   גד", ["2", "3"]),
        ("4Q393 f1i:9 אב\n4Q393 f1ii:3 גד", ["f1i:9", "f1ii:3"]),
        ("col. i\n7 אב\nCol. II\n1 גד\nהו", ["col. i:7", "Col. II:1", "Col. II:2"]),
        ("3\nאב\n\n4\nגד", ["3", "4"]),
        ("אב\n3\nגד\n4", ["3", "4"]),
        ("אב\nגד\n10 הו\nזח", ["8", "9", "10", "11"]),
        ("אב\n5\nגד\nהו", ["4", "5", "6"]),
        ("5 א\nב\nג\n7 ד\n7a ה\nו", ["5", "6", "6a", "7", "7a", "8"]),
        ("1 אב\n-- -- --\nגד\n10 הו", ["1", "9", "10"]),
        ("אב 3\nגד 4", ["3", "4"]),
        ("(3) אב\n4) גד", ["3", "4"]),
        ("1 אב\n2 גד\n1 הו", ["column 1:1", "column 1:2", "column 2:1"]),
        ("Piece 3\nאב\n\nPiece 7\n4 גד", ["piece 3:1", "piece 7:4"]),
    ],
)
def test_the_editions_own_numbers_come_out_and_no_line_is_added(typed, names):
    assert numbers(typed) == names and all(inked(typed))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("אב ]גד[ הו", "face outwards"),
        ('<lb n="1"/>αβ<supplied reason="lost">γ</supplied>', "EpiDoc"),
        ("αβ <:γ|reg|δ:>", "Leiden+"),
        ("(σώ(ματος))", "Leiden+"),
        ("אב (גד", "no ) after it"),
        ("אב גד⟩ הו", "no ⟨ before it"),
    ],
)
def test_what_cannot_be_read_without_guessing_is_named_with_its_line(line, cause):
    (problem,) = parse(f"6 αβ אב\n7 {line}").problems
    assert problem.startswith("In line 7, ") and cause in problem


@given(st.text(st.sampled_from("אבΑά\u0323[]()<>{}^/\\# 1\n\r◦a:-")))
def test_each_sign_knows_its_place_in_the_text(typed):
    for sign in (sign for line in parse(typed).lines for sign in line.all_signs if sign.character != "◦"):
        assert unicodedata.normalize("NFD", typed[sign.offset])[0] == sign.character


def test_each_piece_keeps_its_own_text():
    typed = with_section(parse(with_section(parse("אב"), "גד", 7)), "הו", 3)
    assert dict(parse(typed).sections) == {None: "אב", 3: "הו", 7: "גד"}
    assert dict(parse(with_section(parse(typed), "", 3)).sections) == {None: "אב", 7: "גד"}
    assert dict(parse(with_section(parse(typed), "", None)).sections) == {None: "", 3: "הו", 7: "גד"}
    assert dict(parse(with_pieces_renumbered(parse(typed), {3: 1, 7: 1})).sections) == {None: "אב", 1: "הו\nגד"}


@needs("texts/dss.txt")
def test_every_line_of_a_real_edition_parses_and_prints_back_the_same():
    typed = (DATA / "texts" / "dss.txt").read_text("utf-8")
    text = parse.__wrapped__(typed)
    lines = [line for line in typed.splitlines() if ":" in line]
    assert text.problems == () and len(lines) == 36_732
    assert [line.label + str(line) for line in text.lines] == lines
    names = (f"{text.column_of(n).name}:{line.number}" for n, line in enumerate(text.lines, 1))
    assert list(names) == [line.split()[1] for line in lines]
