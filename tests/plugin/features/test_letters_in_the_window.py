import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest

import napari_mtem as mtem
from driver import CONTROL, SHIFT
from generated_letters import unseen_page, write_page
from napari_mtem.annotation.worklist import Worklist

pytestmark = pytest.mark.slow

KNOWN, OTHER = unseen_page(1, most_lines=4), unseen_page(2, most_lines=3)


def paste(window, text):
    window.panel.letters.box.setPlainText(text)
    QTest.qWait(800)
    window.settle()


def owner_of(window, pixel):
    return next(((glyph.line, glyph.rank) for glyph in window.letters.shown.near(pixel, 0)), None)


@pytest.fixture
def guessed(window, tmp_path):
    write_page(tmp_path / "a.png", KNOWN).save(tmp_path / "a.mtem")
    other = write_page(tmp_path / "b.png", OTHER)
    other.transcribe(OTHER.text)
    other.save(tmp_path / "b.mtem")
    window.open(tmp_path)
    window.panel.tabs.setCurrentIndex(4)
    window.settle()
    return window


@pytest.fixture
def lettered(guessed):
    paste(guessed, KNOWN.text)
    return guessed


def test_the_tab_shows_a_guess_in_alternating_colours_until_it_is_left(guessed):
    layer = guessed.viewer.layers["Letters"]
    assert "a guess" in guessed.panel.letters.summary.text() and np.array_equal(layer.data > 0, KNOWN.ink)
    colours = np.array([layer.data[KNOWN.pixel_of(1, rank)] for rank in range(len(KNOWN.lines[0]))])
    assert np.mean(colours[1:] != colours[:-1]) > 0.8
    guessed.panel.tabs.setCurrentIndex(1)
    guessed.settle()
    assert not layer.visible and guessed.viewer.layers["Result"].visible and guessed.session.tool.title == "Look"


def test_a_text_that_does_not_fit_waits_in_the_box(guessed):
    paste(guessed, OTHER.text)
    tab = guessed.panel.letters
    assert "does not fit" in tab.note.text() and tab.box.toPlainText() == OTHER.text
    assert guessed.session.store.is_unsaved and not guessed.work.decisions.letters.text
    guessed.press("Use it all the same")
    assert guessed.work.decisions.letters.text == OTHER.text
    guessed.key("Z", CONTROL)
    assert tab.box.toPlainText() == ""


def test_a_click_in_the_text_and_one_on_the_ink_tie_a_letter(lettered, tmp_path):
    box, pixel = lettered.panel.letters.box, KNOWN.pixel_of(2, 4)
    start = len(KNOWN.text.splitlines()[0]) + 1
    before, after = (box.cursorRect(box._cursor_at(KNOWN.text, start + rank)).center() for rank in (3, 4))
    assert before.x() > after.x() > box.width() / 2
    QTest.mouseClick(box.viewport(), Qt.MouseButton.LeftButton, pos=(before + after) / 2)
    lettered.settle()
    lettered.mouse(pixel)
    assert owner_of(lettered, pixel) == (2, 3)
    lettered.key("S", SHIFT)
    assert [tie[:2] for tie in mtem.Annotation.load(tmp_path / "a.mtem")._work.decisions.letters.ties] == [(2, 3)]
    lettered.key("Z", CONTROL)
    assert owner_of(lettered, pixel) == (2, 4)


def test_the_brush_moves_ink_between_letters_and_changes_no_mask(lettered):
    giver, layer = KNOWN.pixel_of(2, 4), lettered.viewer.layers["Letters"]
    assert layer.brush_size == pytest.approx(11, abs=3)
    lettered.key("W")
    lettered.mouse(KNOWN.pixel_of(2, 3), giver)
    assert owner_of(lettered, giver) == (2, 3) and layer.data[giver] == layer.data[KNOWN.pixel_of(2, 3)]
    lettered.key("W", SHIFT)
    lettered.mouse(giver)
    assert owner_of(lettered, giver) is None and np.array_equal(lettered.result.S_I, KNOWN.ink)
    for _ in range(2):
        lettered.key("Z", CONTROL)
    assert owner_of(lettered, giver) == (2, 4)


def test_a_drag_parts_a_letter(guessed):
    widest = max(guessed.letters.shown.glyphs, key=lambda glyph: glyph.mask.shape[1])
    (rows, columns), by_column = widest.box, widest.pixels[np.argsort(widest.pixels[:, 1])]
    guessed.key("X")
    guessed.mouse(*((row, (columns.start + columns.stop) / 2) for row in (rows.start, rows.stop)))
    assert owner_of(guessed, tuple(by_column[5])) != owner_of(guessed, tuple(by_column[-5]))


def test_a_key_goes_to_the_doubtful_letter_and_enter_settles_it(guessed):
    paste(guessed, KNOWN.text[:5] + "קט"[KNOWN.text[5] == "ק"] + KNOWN.text[6:])
    letters = guessed.letters
    while letters.chosen != (1, 5):
        guessed.key("G")
        assert letters.chosen <= (1, 5)
    assert guessed.session.tool.title == "Tie"
    guessed.key("Return")
    assert not letters.shown.find(1, 5).is_doubtful and not guessed.work.state.verified().any()


def test_a_search_goes_to_a_word_in_other_saved_work(guessed):
    search = guessed.panel.letters.search
    search.wanted.setText(OTHER.text.splitlines()[1][2:8])
    guessed.settle()
    assert search.results.count() == 1 and search.results.item(0).text().startswith("b, line 2")
    search.results.itemClicked.emit(search.results.item(0))
    guessed.settle()
    assert guessed.work.name == "b" and guessed.letters.chosen == (2, 2)


def test_the_chart_goes_to_an_example_and_drops_it(lettered, answers, tmp_path):
    lettered.press("Script chart…")
    chart = lettered.panel.letters.chart
    assert len(chart._links) == len(KNOWN.order) + len(OTHER.order)
    points = (QPoint(x, y) for y in range(30, 300, 9) for x in range(60, 200, 9))
    point = next(point for point in points if chart.page.anchorAt(point))
    place = chart._links[int(chart.page.anchorAt(point))][1]
    QTest.mouseClick(chart.page.viewport(), Qt.MouseButton.LeftButton, pos=point)
    assert lettered.letters.chosen == place
    chart.page.customContextMenuRequested.emit(point)
    lettered.settle()
    answers.append(tmp_path / "chart.html")
    lettered.press("Save as a web page…", chart)
    assert (tmp_path / "chart.html").read_text("utf-8").count('class="shape"') == len(chart._links) - 1


@pytest.mark.parametrize("text", [KNOWN.text, OTHER.text], ids=["fits", "does not fit"])
def test_whatever_stands_in_the_box_is_saved_at_once(guessed, text):
    box = guessed.panel.letters.box
    box.setPlainText(text)
    guessed.key("S", SHIFT)
    assert guessed.work.decisions.letters.text == (KNOWN.text if text == KNOWN.text else "")
    guessed.key("PageDown")
    assert guessed.work.name == "b"
    guessed.key("PageUp")
    assert (guessed.work.name, box.toPlainText()) == ("a", text)


def test_leaving_asks_about_a_text_that_was_typed_a_moment_ago(guessed, answers, tmp_path):
    guessed.panel.letters.box.setPlainText(OTHER.text)
    answers.append("Save")
    guessed.key("PageDown")
    assert mtem.Annotation.load(tmp_path / "a.mtem")._work.decisions.draft == OTHER.text


def test_confirmations_outlast_cutting_the_text_and_pasting_it_back(lettered):
    letters = lettered.letters
    for rank in range(8):
        letters.choose((2, rank))
        lettered.key("Return")
    for text in (KNOWN.text.replace("\n", "\n[", 1), "", KNOWN.text):
        paste(lettered, text)
    assert [(g.line, g.rank) for g in letters.shown.glyphs if g.confidence == 1] == [(2, rank) for rank in range(8)]


def test_the_chart_changes_other_saved_work_without_opening_it(lettered, answers, tmp_path):
    other = mtem.Annotation.load(tmp_path / "b.mtem")
    other.transcribe(OTHER.text[:5] + "לש"[OTHER.text[5] == "ל"] + OTHER.text[6:])
    other.save(tmp_path / "b.mtem")
    lettered.press("Script chart…")
    chart = lettered.panel.letters.chart
    points = (QPoint(x, y) for y in range(30, 300, 9) for x in range(260, 440, 9))
    point = next(p for p in points if (link := chart.page.anchorAt(p)) and chart._links[int(link)][0].name == "b")
    place = chart._links[int(chart.page.anchorAt(point))][1]

    def saved():
        return mtem.Annotation.load(tmp_path / "b.mtem")._work.lettering()

    QTest.mouseClick(chart.page.viewport(), Qt.MouseButton.LeftButton, SHIFT, point)
    lettered.settle()
    chart.page.customContextMenuRequested.emit(point)
    lettered.settle()
    assert saved().find(*place).is_starred and saved().find(*place).is_dropped
    lettered.press("Drop the doubtful", chart)
    assert saved().find(1, 5).is_dropped and [session.work.name for session in lettered.workspace.sessions] == ["a"]
    answers.append(tmp_path / "chart.pdf")
    lettered.press("Save as PDF…", chart)
    assert (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")


def line_numbers(window):
    return [caption.text for caption in window.session.layers._marks.captions.wanted if caption.colour == "black"]


def test_lines_show_the_editions_numbers_and_can_be_deleted_drawn_and_tied(guessed):
    paste(guessed, "\n".join(f"{number} {line}" for number, line in enumerate(KNOWN.text.split()[:3], 7)))
    assert line_numbers(guessed) == ["7", "8", "9", "(4)"]
    guessed.press("Delete line")
    guessed.mouse(KNOWN.pixel_of(4, 3))
    assert line_numbers(guessed) == ["7", "8", "9"]
    guessed.press("Draw line")
    guessed.mouse(KNOWN.pixel_of(4, 0), KNOWN.pixel_of(4, -1))
    guessed.press("Tie line")
    guessed.panel.letters.box.letter_clicked.emit((3, 2))
    guessed.mouse(KNOWN.pixel_of(4, 3))
    assert owner_of(guessed, KNOWN.pixel_of(4, 3))[0] == 3


def test_a_fragment_is_shown_upright_and_the_users_turn_is_saved(window, tmp_path):
    height = len(KNOWN.ink)
    sideways = KNOWN._replace(ink=np.ascontiguousarray(np.rot90(KNOWN.ink, -1)))
    write_page(tmp_path / "a.png", sideways).save(tmp_path / "a.mtem")
    window.open(tmp_path / "a.mtem")
    start, end = ((column, height - 1 - row) for row, column in (KNOWN.pixel_of(1, 0), KNOWN.pixel_of(1, -1)))

    def direction():
        x, y = window.on_screen(end) - window.on_screen(start)
        return np.degrees(np.arctan2(y, x)) % 360

    assert direction() == pytest.approx(180, abs=4) and not window.session.store.is_unsaved
    window.key("D")
    window.key("W")
    window.mouse(start)
    assert not window.mask("S_P")[start] and window.mask("S_P").shape == sideways.ink.shape
    window.choose("A quarter to the right")
    assert direction() == pytest.approx(270, abs=4)
    window.choose("Level along a line that I drag")
    window.mouse(start, end)
    assert direction() % 180 == pytest.approx(0, abs=0.5) or direction() % 180 == pytest.approx(180, abs=0.5)
    shown = direction()
    window.key("S", SHIFT)
    window.press("Close")
    window.open(tmp_path / "a.mtem")
    assert direction() == pytest.approx(shown, abs=0.01)


def test_the_letters_can_be_corrected_after_a_pieces_text_was_refused(guessed):
    guessed.choose("Give the piece in view a text of its own")
    paste(guessed, guessed.panel.letters.box.toPlainText() + OTHER.text)
    assert "piece 1 does not fit" in guessed.panel.letters.note.text() and guessed.letters.is_current


def test_q_hides_the_letters_and_a_button_brings_them_back_after_the_photograph(lettered):
    layer = lettered.viewer.layers["Letters"]
    QTest.keyPress(lettered.canvas.native, Qt.Key.Key_Q)
    lettered.settle()
    assert not layer.visible
    QTest.keyRelease(lettered.canvas.native, Qt.Key.Key_Q)
    lettered.press("Photograph")
    assert not layer.visible
    lettered.press("Letters", lettered.panel.header)
    assert layer.visible


def test_the_chart_shows_many_fragments_page_by_page_and_saves_them_all(lettered, answers, tmp_path):
    saved = next(entry.saved for entry in lettered.workspace.worklist.entries if entry.name == "b")
    for number in range(4):
        saved.with_name(f"copy {number}.mtem").write_bytes(saved.read_bytes())
    lettered.workspace.worklist = Worklist.scan(saved.parent)
    lettered.press("Script chart…")
    chart = lettered.panel.letters.chart
    first = {entry.name for entry, _ in chart._links}
    lettered.press("Later fragments", chart)
    assert chart.paging.text() == "5 to 6 of 6" and len(first | {entry.name for entry, _ in chart._links}) == 6
    answers.append(tmp_path / "chart.html")
    lettered.press("Save as a web page…", chart)
    assert (tmp_path / "chart.html").read_text("utf-8").count("<th><bdi>") == 6
