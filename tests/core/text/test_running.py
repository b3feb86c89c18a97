import pytest

from napari_mtem.core.text.parsing import parse
from napari_mtem.core.text.running import characters_of, running_text, symbols_in, with_lost_text


def running(typed):
    return "".join(symbol.character for symbol in symbols_in(parse(typed).lines[0], 0))


@pytest.mark.parametrize(
    ("typed", "characters"),
    [
        ("אב̇[ג ד]ה", "אבג דה"),
        ("3 אב [גד] הו.   זח", "אב גד הו זח"),
        ("[ -- אב]ג[ -- ]", "…אבג…"),
        ("אב[ ]גד", "אב…גד"),
        ("אב[ג    ד]ה", "אבג…דה"),
        ("אב[ג.   ד]ה", "אבג דה"),
        ("אב[ג ca. 12 ד]ה", "אבג…דה"),
        ("א]בג[ד", "…אבגד…"),
        ("אב vacat גד", "אב…גד"),
        ("א^ו^ב (ג)ד ה/חו", "אב ד הו"),
        ("א{{ב}}◦", "אב◦"),
    ],
)
def test_only_what_took_room_in_the_line_counts(typed, characters):
    assert running(typed) == characters


def test_typed_words_keep_their_outer_spaces_and_lose_their_points():
    assert characters_of(" בְּקִרְבֵּנוּ ", "אב") == " בקרבנו "
    assert characters_of("λόγος", "ΑΒ") == "ΛΟΓΟΣ"


@pytest.mark.parametrize(
    ("typed", "places", "changed"),
    [
        ("אב [גד ה]ו", slice(2, 7), "אב[שש]ו"),
        ("1 אב[גד]\n2 [הו]ז", slice(2, 7), "1 אב[שש]\n2 ז"),
        ("אב[", slice(2, 3), "אב[שש"),
        ("]אב", slice(0, 1), "שש]אב"),
    ],
)
def test_other_words_go_between_the_brackets(typed, places, changed):
    text = parse(typed)
    assert with_lost_text(text, running_text(text, range(len(text.lines)))[places], "שש") == changed
