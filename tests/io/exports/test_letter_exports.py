import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import cv2
import docx
import numpy as np
import pypdfium2
import pytest
import shapely
from PIL import Image

import napari_mtem as mtem
from generated_letters import unseen_page, write_masks_as_picture, write_page
from letter_truth import LETTERS
from napari_mtem.core.editing.letter_edits import dropping, starring
from napari_mtem.core.values.arrays import bounding_box
from napari_mtem.core.values.scale import Scale
from support import needs

KNOWN = unseen_page(1, most_lines=4)
NAME = "a & <i>"


@pytest.fixture
def work(tmp_path):
    work = write_page(tmp_path / "in" / "leaf.png", KNOWN)
    work._work._change(name=NAME)
    work._work.change(measured=Scale(254, "measured"))
    work.transcribe("\n".join(f"{line[:4]} {line[4:]}" for line in KNOWN.text.splitlines()))
    return work


class Chart(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.shapes = set(), "", []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if dict(attributes).get("class") == "shape":
            self.shapes.append(float(re.search(r"height:([\d.]+)mm", dict(attributes)["style"])[1]))

    def handle_data(self, data):
        self.text += data


def test_the_table_has_each_letters_size_and_outline(work, tmp_path):
    *cut_outs, table = work.export(tmp_path / "out", ["letters"])
    with table.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row, letter, path in zip(rows, work.letters(), cut_outs, strict=True):
        top, left, bottom, right = letter.box
        outline = shapely.from_wkt(row["wkt_px"])
        assert shapely.from_wkt(row["wkt"]).bounds == pytest.approx(np.multiply(outline.bounds, 1215 / 254), abs=0.01)
        assert (int(row["line"]), row["character"], row["file"]) == (letter.line, letter.character, path.name)
        assert outline.area == letter.mask.sum() and outline.bounds == (left, top, right, bottom)
        assert float(row["height_mm"]) == pytest.approx((bottom - top) / 10, abs=0.2)
        with Image.open(path) as image:
            assert np.array_equal(np.array(image)[..., 3] > 0, letter.mask)


def test_another_export_leaves_no_letter_of_the_last(work, tmp_path):
    work.export(tmp_path / "out", ["letters"])
    with pytest.warns(mtem.MtemWarning):
        work.transcribe(KNOWN.text.rsplit("\n", 1)[0])
    written = work.export(tmp_path / "out", ["letters"], overwrite=True)
    assert set((tmp_path / "out" / "letters").iterdir()) == set(written)


@pytest.mark.slow
def test_alto_outlines_hold_their_letters_and_read_back(work, tmp_path):
    (path,) = work.export(tmp_path / "out", ["alto"])
    root, letters = ElementTree.parse(path), work.letters()
    assert len(root.findall(".//{*}String")) == 8
    for glyph, letter in zip(root.iterfind(".//{*}Glyph"), letters, strict=True):
        corners = np.int32(glyph.find(".//{*}Polygon").get("POINTS").split()).reshape(-1, 2) - letter.box[1::-1]
        inside = cv2.fillPoly(np.zeros(letter.mask.shape, np.uint8), [corners.astype(np.int32)], 1)
        assert glyph.get("CONTENT") == letter.character and inside[letter.mask].mean() > 0.9
    work.transcribe("")
    work.import_text(path)
    assert [each.box for each in work.letters()] == [each.box for each in letters]


@needs("letters/schemas/*")
@pytest.mark.parametrize("text", ["its own", "none", "with a letter that has no ink"])
def test_alto_is_valid_by_the_schema(work, tmp_path, text):
    from lxml import etree

    class Local(etree.Resolver):
        def resolve(self, url, _, context):
            return self.resolve_filename(str(LETTERS / "schemas" / url.rsplit("/")[-1]), context)

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Local())
    schema = etree.XMLSchema(etree.parse(str(LETTERS / "schemas" / "alto-4-3.xsd"), parser))
    if text != "its own":
        work.transcribe("" if text == "none" else f"{KNOWN.text} שלום")
    schema.assertValid(etree.parse(str(*work.export(tmp_path / "out", ["alto"]))))


@pytest.mark.slow
def test_the_chart_is_at_true_scale_and_leaves_out_what_was_dropped(work, tmp_path):
    inner, heights = work._work, [len(letter.mask) / 10 for letter in work.letters()]
    inner.decide(dropping(inner.decisions, inner.lettering(), inner.lettering().glyphs[:3], True))
    chart = Chart(work.export(tmp_path / "out", ["chart"])[0])
    assert sorted(chart.shapes) == pytest.approx(2 * np.sort(heights[3:]), abs=0.5)
    assert NAME in chart.text and "i" not in chart.tags and "guess" not in chart.text


@pytest.mark.slow
def test_a_folder_is_exported_with_the_texts_beside_its_pictures(tmp_path, command):
    pages = {"one": KNOWN, "two": unseen_page(2, most_lines=3), "wrong": unseen_page(3, most_lines=3)}
    for name, known in pages.items():
        write_page(tmp_path / "in" / f"{name}.png", known).save(tmp_path / "in" / f"{name}.mtem")
        (tmp_path / "in" / f"{name}.txt").write_text("Scanned in May" if name == "wrong" else known.text, "utf-16")
    status, _, told = command("export", tmp_path / "in", "-o", tmp_path / "out", "-f", "chart", "-f", "masks")
    assert status == 1 and "wrong.txt: the text does not fit" in told
    chart = Chart(tmp_path / "out" / "chart.html")
    assert len(chart.shapes) == len(KNOWN.order) + len(pages["two"].order) and "mm" not in chart.text.split("print.")[1]
    assert (tmp_path / "out" / "ink_masks" / "wrong.png").exists()
    assert command("export", tmp_path / "in", "-o", tmp_path / "all", "-f", "all")[0] == 0


def test_alto_keeps_traces_stays_off_the_edge_and_names_a_picture_that_is_there(tmp_path):
    rows, columns = bounding_box(KNOWN.ink)
    ink = KNOWN.ink[rows, columns]
    work = write_masks_as_picture(tmp_path / "in" / "leaf.png", ink, np.ones_like(ink))
    first = KNOWN.text.split()[0]
    work.transcribe(KNOWN.text.replace(first, f"{first[:3]}◦{first[4:]}"))
    (path,) = work.export(tmp_path / "out", ["alto"])
    root = ElementTree.parse(path)
    assert root.find(".//{*}String").get("CONTENT") == f"{first[:3]}◦{first[4:]}"
    assert (path.parent / root.findtext(".//{*}fileName")).resolve() == (tmp_path / "in" / "leaf.png").resolve()
    points = np.concatenate([np.int32(each.get("POINTS").split()) for each in root.iterfind(".//{*}Polygon")])
    points = points.reshape(-1, 2)
    assert points.min() == 1 and (points.max(axis=0) <= np.subtract(ink.shape[::-1], 2)).all()


def test_the_chart_leaves_out_dotted_letters_unless_asked_and_labels_its_examples(work, tmp_path):
    lines = KNOWN.text.split()
    lines[1] = lines[1][0] + "\u05af" + lines[1][1] + "\u0307" + lines[1][2:]
    work.transcribe("\n".join(f"{number} {line}" for number, line in enumerate(lines, 11)))
    inner = work._work
    inner.decide(starring(inner.decisions, inner.lettering(), [inner.lettering().find(4, 2)], True))
    page, pdf = work.export(tmp_path / "out", ["chart"])
    with pypdfium2.PdfDocument(pdf) as document:
        printed = "".join(each.get_textpage().get_text_bounded() for each in document)
    for words in (Chart(page).text, printed):
        assert words.count("line 12") == len(KNOWN.lines[1]) - 2 and words.count("★") == 1
        assert words.count(NAME) > len(re.findall(r"line \d", words)) == len(KNOWN.order) - 2
    assert re.search(f"{lines[3][2]}\\s*{NAME}★ line 14", Chart(page).text)
    assert len(Chart(work.export(tmp_path / "all", ["chart"], dotted=True)[0]).shapes) == len(KNOWN.order)


def test_the_text_is_exported_as_typed_and_for_word(work, tmp_path):
    lines = KNOWN.text.split()
    typed = "\n".join([f"4Q1 f2:5 {lines[0]} ^אב^ (effacé)", *(f"4Q1 f2:{n} [גד]{lines[n - 5]}" for n in (6, 7, 8))])
    work.transcribe(typed)
    plain, word = work.export(tmp_path / "out", ["text"])
    assert plain.read_text("utf-8") == typed + "\n"
    paragraphs = docx.Document(word).paragraphs[-4:]
    assert [each.text for each in paragraphs[:2]] == [f"5\t{lines[0]} אב (effacé)", f"6\t[גד]{lines[1]}"]
    assert [run.text for run in paragraphs[0].runs if run.font.superscript] == ["אב"]
    assert [run.text for run in paragraphs[0].runs if not run.font.rtl] == ["effacé"]
    assert all("<w:bidi/>" in each._p.xml for each in paragraphs)
