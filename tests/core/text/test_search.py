import pytest

from napari_mtem.core.text.search import hits_in


@pytest.mark.parametrize(
    ("text", "wanted", "places"),
    [
        ("1 אל [משה] מֹשֶׁה\n2 ◦משה", "משה", [(1, 2, 5), (2, 1, 4)]),
        ("עם עמך", "עם", [(1, 0, 2), (1, 2, 4)]),
        ("עם עמך", "ם", [(1, 1, 2)]),
        ("עם עמך", "מע", []),
        ("ΠΑΝΤΑϹΑΜΑ", "πάντας ἅμα", [(1, 0, 9)]),
        ("אב", ".*", []),
    ],
)
def test_words_and_letters_are_found_where_they_have_ink(text, wanted, places):
    assert [(hit.line, hit.ranks.start, hit.ranks.stop) for hit in hits_in(text, wanted)] == places


def test_a_guess_is_searched_whatever_its_spaces():
    assert [hit.context for hit in hits_in("מ שה", "משה", heeds_spaces=False)] == ["מ שה"]
