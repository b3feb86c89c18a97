import cv2
import numpy as np
import pypdfium2
import pytest
from PIL import Image

import napari_mtem as mtem
from generated_letters import unseen_page, write_page
from napari_mtem.core.text.parsing import parse
from napari_mtem.io.exports.page import Page, as_pdf, plain_style
from napari_mtem.io.exports.typesetting import set_line, set_words

KNOWN = unseen_page(1, most_lines=4)
DOTS = {"circlet": "\u05af", "dot": "\u0307", "upper dot": "\u05c4", "ring": "\u030a", "dot below": "\u0323"}


def pixels_of(pdf, ppi=600):
    with pypdfium2.PdfDocument(pdf) as document:
        return document[0].render(scale=ppi / 72, grayscale=True).to_numpy().squeeze().copy()


def rendered(line, file_type):
    with plain_style():
        page = Page()
        page.width, page.height = 25.4, 12.7
        page.write(line, 3, 6, 20)
        return (page.as_pixels() if file_type == "png" else pixels_of(as_pdf([page], "a"))) < 128


def spans(ink):
    """Return the left and the right of each blot, from the left."""
    statistics = cv2.connectedComponentsWithStats(ink.astype(np.uint8))[2][1:]
    return sorted((left, left + width) for left, _, width, _, area in statistics if area > 20)


def as_line(typed):
    return set_line(parse(typed).lines[0], True)


@pytest.mark.parametrize("file_type", ["png", "pdf"])
@pytest.mark.parametrize("mark", DOTS.values(), ids=DOTS)
@pytest.mark.parametrize("setting", [as_line, set_words], ids=["transcription", "caption"])
def test_a_mark_stands_over_its_own_letter(file_type, mark, setting):
    plain = rendered(setting("חות"), file_type)
    letters = spans(plain)[::-1]
    for place, (left, right) in enumerate(letters):
        marked = rendered(setting("חות"[: place + 1] + mark + "חות"[place + 1 :]), file_type)
        added = marked & ~cv2.dilate(plain.astype(np.uint8), np.ones((5, 5))).astype(bool)
        ((start, end),) = spans(added)
        assert (start + end) / 2 == pytest.approx((left + right) / 2, abs=4)
    assert len(letters) == 3


def test_latin_stands_in_the_same_place_in_both_kinds_of_file():
    png, pdf = (spans(rendered(set_words("Hal"), file_type)) for file_type in ("png", "pdf"))
    assert np.array(png) == pytest.approx(np.array(pdf), abs=3)


def test_brackets_face_what_they_hold_and_a_note_runs_its_own_way():
    pieces = [piece.text for piece in as_line("אב[גד] (effacé) ^ה^").pieces if piece.text.strip()]
    assert pieces == ["ה", "(", "effacé", ")", "[", "גד", "]", "אב"]
    assert [piece.text for piece in as_line("אב ^ה^").pieces if piece.rise] == ["ה"]


def test_a_sign_that_no_font_has_is_printed_as_its_like_or_refused(tmp_path):
    assert {piece.text for piece in as_line("〚אב〛").pieces} in ({"⟦", "אב", "⟧"}, {"〚", "אב", "〛"})
    work = write_page(tmp_path / "leaf.png", KNOWN)
    with pytest.raises(mtem.MtemError, match=r"leaf: .*U\+0378.*Install"):
        work.export(tmp_path / "out", ["figure"], figure={"caption": "a \u0378"})


@pytest.mark.slow
@pytest.mark.parametrize("line_numbers", [False, True])
def test_each_line_is_printed_once_with_its_number_and_level_with_its_writing(tmp_path, line_numbers):
    work = write_page(tmp_path / "leaf.png", KNOWN)
    work.tune(ppi=254)
    lines = KNOWN.text.split()
    lines[2] = "[ ]" + "◦" * len(lines[2])
    work.transcribe("\n".join(f"{number} {line}" for number, line in enumerate([*lines, "[ -- ]"], 14)))
    options = {"beside": "transcription", "line_numbers": line_numbers}
    (png,) = work.export(tmp_path / "out", ["figure"], figure=options)
    (pdf,) = work.export(tmp_path / "out", ["figure"], figure=options | {"file_type": "pdf"})
    with pypdfium2.PdfDocument(pdf) as document:
        text = document[0].get_textpage()
        printed = text.get_text_range()
        assert [printed.count(str(number)) for number in range(14, 19)] == [1] * 5
        assert printed.count("◦") == len(KNOWN.lines[2])
        rows = [-text.get_charbox(printed.index(str(number)))[1] * 254 / 72 for number in range(14, 19)]
    starts = [np.median([KNOWN.pixel_of(line, rank)[0] for rank in range(5)]) for line in range(1, 5)]
    assert np.diff(rows[:4]) == pytest.approx(np.diff(starts), rel=0.25) and rows[4] > rows[3]
    with Image.open(png) as image:
        assert image.size == pytest.approx(pixels_of(pdf, image.info["dpi"][0]).shape[::-1], abs=2)
