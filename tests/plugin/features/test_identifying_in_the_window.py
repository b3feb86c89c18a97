import pytest

from driver import CONTROL
from generated_books import PAGE, lines_with_spaces, write_book
from generated_letters import unseen_page, write_page
from napari_mtem.io.stored import texts

pytestmark = pytest.mark.slow


def rows_of(widget):
    return [widget.item(row).text() for row in range(widget.count())]


def show_letters(window, path):
    window.open(path)
    window.panel.tabs.setCurrentIndex(4)
    window.settle()


@pytest.fixture
def guessed(window, tmp_path):
    write_page(tmp_path / "in/page.png", PAGE).save(tmp_path / "in/page.mtem")
    show_letters(window, tmp_path / "in")
    return window


def test_a_passage_is_tried_on_the_picture_and_then_accepted_as_one_step(guessed, answers, tmp_path):
    tab = guessed.panel.letters
    guessed.press("Identify")
    assert "no text yet" in tab.passages.summary.text() and not tab.box.isVisible()
    for book in (write_book(tmp_path / "a.txt"), write_book(tmp_path / "b.txt", name="Retold", seed=1)):
        answers.append(book)
        guessed.press("Add a text…")
    rows = rows_of(tab.passages.list)
    assert sorted(row.split("  (sure")[0] for row in rows) == ["Retold 2:11–14", "Tales 2:11–14"]
    tab.passages.list.setCurrentRow(1)
    guessed.settle()
    second = rows[1].split()[0]
    assert second in guessed.letters.previewed.text.typed and not guessed.work.decisions.letters.text
    guessed.press("Accept")
    assert tab.box.isVisible() and tab.box.toPlainText().startswith(f"Source: {second} 2:11–14")
    assert guessed.letters.previewed is None and not guessed.letters.shown.is_guess
    guessed.key("Z", CONTROL)
    assert not guessed.work.decisions.letters.text


def test_typed_letters_are_searched_for_and_closing_changes_nothing(guessed, tmp_path):
    texts.add_text(write_book(tmp_path / "a.txt"))
    passages = guessed.panel.letters.passages
    guessed.press("Identify")
    passages.typed.setText(lines_with_spaces(PAGE)[2][:7])
    passages.typed.editingFinished.emit()
    guessed.settle()
    assert rows_of(passages.list)[0] == "Tales 2:13  (possible)"
    guessed.press("Leave the list")
    assert guessed.letters.previewed is None and not guessed.session.store.is_unsaved


def test_the_bible_is_downloaded_only_if_the_user_agrees(guessed, answers, monkeypatch, tmp_path):
    book = write_book(tmp_path / texts.BIBLE)
    monkeypatch.setattr(texts, "get_hebrew_bible", lambda _: texts.add_text(book))
    passages = guessed.panel.letters.passages
    guessed.press("Identify")
    for answer, count in ((None, 0), ("Download", 1)):
        answers.append(answer)
        passages.get_bible.click()
        guessed.settle()
        assert len(texts.library_files()) == passages.list.count() == count


def test_the_search_goes_to_a_word_that_the_command_found_and_says_that_it_is_unchecked(window, command, tmp_path):
    for name, known in (("a", unseen_page(2, most_lines=3)), ("b", PAGE)):
        write_page(tmp_path / f"in/{name}.png", known).save(tmp_path / f"in/{name}.mtem")
    command(
        "identify", tmp_path / "in", "-o", tmp_path / "out", "--texts", write_book(tmp_path / "a.txt"), "--workers", 1
    )
    show_letters(window, tmp_path / "out")
    search = window.panel.letters.search
    word = max(lines_with_spaces(PAGE)[2].split(), key=len)
    search.wanted.setText(word)
    window.settle()
    (row,) = rows_of(search.results)
    assert row.startswith("b, line 3 (unchecked)")
    search.results.itemClicked.emit(search.results.item(0))
    window.settle()
    glyph = window.letters.glyph
    assert (window.work.name, glyph.line, glyph.character) == ("b", 3, word[0])
    search.wanted.clear()
