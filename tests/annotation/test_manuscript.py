import csv
import io
import json
import shutil
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pypdfium2
import pytest
from generated_manuscripts import A_MILLIMETRE, LINES, PAGE, errors_of, part_of_page, torn_page
from PIL import Image

import napari_mtem as mtem
from generated_books import write_book
from napari_mtem.annotation.matching import unmatched
from napari_mtem.core.matching.alignment import Alignment

MIDDLE = [np.array(PAGE.ink.shape) / 2]
FORMATS = ["figure", "facsimile", "chart", "measurements", "text"]


def together(halves, labels=("frg. 1", "frg. 2")):
    manuscript = mtem.Manuscript("4Q0")
    return manuscript, [manuscript.add(half.work, label) for half, label in zip(halves, labels, strict=True)]


@pytest.fixture(scope="module")
def _saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("torn")
    halves = torn_page(folder)
    manuscript, placed = together(halves, ("frg. 1", "=<ב> & 2"))
    told = manuscript.arrange()
    manuscript.save(folder / "4Q0.mtms")
    return folder, halves, placed, told


@pytest.fixture
def path(_saved, tmp_path):
    """A saved manuscript, in a folder that has been moved."""
    return shutil.copytree(_saved[0], tmp_path / "moved") / "4Q0.mtms"


def places(manuscript):
    return np.array([each.to_table([(0, 0), (100, 0)]) for each in manuscript.fragments])


def test_a_torn_page_comes_together_whatever_its_halves_turns_and_resolutions(_saved):
    _, halves, placed, (told,) = _saved
    assert errors_of(placed, halves, MIDDLE)[0] < 1.5 and "share 6 lines" in told
    for half, each in zip(halves, placed, strict=True):
        way = np.diff(each.to_table(half.own([(100, 100), (100, 100 + 10 * A_MILLIMETRE)])), axis=0)
        assert np.allclose(way, (0, 10), atol=0.5)


def test_identified_halves_come_together_too(tmp_path):
    halves = torn_page(tmp_path, is_transcribed=False)
    book = write_book(tmp_path / "tales.txt", LINES)
    for half in halves:
        half.work.transcribe(half.work.identify(book)[0].text)
    manuscript, placed = together(halves)
    manuscript.arrange()
    assert errors_of(placed, halves, MIDDLE)[0] < 2


def test_a_width_is_in_the_scribes_hand_and_is_refused_where_it_cannot_be_known(tmp_path):
    work = part_of_page(tmp_path / "page.png", np.s_[10:-10, 10:-10]).work
    columns = np.flatnonzero(np.isin(PAGE.numbers, PAGE.lines[1]).any(axis=0))
    width, uncertainty = work.width_of(LINES[1])
    assert abs(width - np.ptp(columns) / A_MILLIMETRE) < uncertainty < 0.15 * width
    assert work.width_of("") == (0, 0) and work.width_of("[אָב]") == work.width_of("אב")
    for text in ("אב -- ג", "abc", "λογος", None):
        with pytest.raises(mtem.MtemError):
            work.width_of(text)
    work.tune(ppi=None)
    for act in (lambda: work.width_of("אב"), lambda: mtem.Manuscript("4Q0").add(work, "frg. 1")):
        with pytest.raises(mtem.MtemError, match="scale is not known"):
            act()


def test_a_moved_folder_opens_as_it_was_and_the_file_names_no_place(_saved, path):
    manuscript = mtem.Manuscript.load(path)
    assert np.allclose(places(manuscript), [each.to_table([(0, 0), (100, 0)]) for each in _saved[2]])
    assert (manuscript.siglum, manuscript.fragments[1].label) == ("4Q0", "=<ב> & 2")
    stored = json.loads(zipfile.ZipFile(path).read("manuscript.json"))
    assert stored["version"] == 1 and [each["work"] for each in stored["layout"]["placements"]] == [
        "right.mtem",
        "left.mtem",
    ]


def test_a_missing_fragment_keeps_its_place_through_a_save_and_is_named_on_the_plate(path, tmp_path):
    before = places(mtem.Manuscript.load(path))
    away = path.with_name("right.mtem").rename(tmp_path / "right.mtem")
    with pytest.warns(mtem.MtemWarning, match="right.mtem: the work on frg. 1 is missing"):
        manuscript = mtem.Manuscript.load(path)
        manuscript.save(path)
        svg, _ = manuscript.export(tmp_path / "out", ["facsimile"])
    assert "frg. 1 (missing)" in svg.read_text(encoding="utf-8")
    away.rename(path.with_name("right.mtem"))
    assert np.array_equal(places(mtem.Manuscript.load(path)), before)


def test_work_on_another_picture_does_not_pass_for_a_fragment(path):
    shutil.copy(path.with_name("left.mtem"), path.with_name("right.mtem"))
    with pytest.warns(mtem.MtemWarning, match="another picture than frg. 1"):
        mtem.Manuscript.load(path)


def test_a_colleagues_layout_is_set_aside_and_no_other_file_is_replaced(path):
    ours, theirs = mtem.Manuscript.load(path), mtem.Manuscript.load(path)
    theirs.fragments[0].move(down=50)
    theirs.save(path)
    ours.fragments[0].move(turn=10)
    with pytest.warns(mtem.MtemWarning, match="somebody else"):
        ours.save(path)
    assert np.array_equal(places(mtem.Manuscript.load(next(path.parent.glob("*set aside*")))), places(theirs))
    for other, options in (("right.mtem", {}), ("right.mtem", {"overwrite": True}), ("right.png", {})):
        before = path.with_name(other).read_bytes()
        with pytest.raises(mtem.MtemError, match=other):
            ours.save(path.with_name(other), **options)
        assert path.with_name(other).read_bytes() == before
    with pytest.raises(mtem.MtemError, match="another manuscript"):
        mtem.Manuscript("4Q1").save(path)


def test_a_damaged_file_is_named_and_a_damaged_copy_is_made_anew(path):
    members = {name: zipfile.ZipFile(path).read(name) for name in zipfile.ZipFile(path).namelist()}

    def write(**changed):
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in (members | changed).items():
                archive.writestr(name, content)

    before = places(mtem.Manuscript.load(path))
    write(**{"cut_outs/1.json": b"{"})
    assert np.allclose(places(mtem.Manuscript.load(path)), before)
    write(**{"manuscript.json": members["manuscript.json"].replace(b'"version": 1', b'"version": 2')})
    with pytest.raises(mtem.MtemError, match="Upgrade"):
        mtem.Manuscript.load(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(mtem.MtemError, match=r"4Q0\.mtms: it is truncated"):
        mtem.Manuscript.load(path)


def test_a_correction_of_a_fragment_shows_and_moves_nothing(path, tmp_path):
    before = places(mtem.Manuscript.load(path))
    work = mtem.Annotation.load(path.with_name("right.mtem"))
    work.transcribe(work._work.decisions.letters.text.replace("]", " שלום]", 1))
    work.save(path.with_name("right.mtem"))
    manuscript = mtem.Manuscript.load(path)
    assert "שלום" in manuscript.export(tmp_path, ["text"])[0].read_text(encoding="utf-8")
    assert np.array_equal(places(manuscript), before)


def test_restorations_are_hollow_and_change_nothing_but_the_plate(_saved, path, tmp_path):
    manuscript = mtem.Manuscript.load(path)
    plain = manuscript.export(tmp_path / "plain", FORMATS)
    restored = manuscript.export(tmp_path / "restored", FORMATS, restorations=True)
    assert [each.read_bytes() for each in plain[3:]] == [each.read_bytes() for each in restored[3:]]

    def layers(svg):
        return {each.get("id"): each for each in ElementTree.parse(svg).iterfind("{*}g")}

    with_them, without = layers(restored[1]), layers(plain[1])
    assert "restorations" not in without and with_them["restorations"].get("fill") == "none"
    assert ElementTree.tostring(with_them["ink"]) == ElementTree.tostring(without["ink"])
    inked = sum(len(half.work.letters()) for half in _saved[1])
    drawn = len(with_them["restorations"]) + len(with_them.get("stand-ins", ()))
    assert inked + drawn == len(PAGE.order)

    picture = Image.open(plain[0])
    ink = sum(half.work.result.ink.sum() / half.work.settings.ppi**2 for half in _saved[1])
    dark = np.asarray(picture) < 110
    assert dark.sum() / picture.info["dpi"][0] ** 2 == pytest.approx(ink, rel=0.15)
    rows = list(csv.DictReader(io.StringIO(plain[5].read_text(encoding="utf-8-sig"))))
    assert [row["fragment"] for row in rows] == ["frg. 1", "'=<ב> & 2"]
    chart = plain[3].read_text(encoding="utf-8")
    assert chart.count("<label title") == inked and "=&lt;ב&gt; &amp; 2" in chart


def test_a_letter_that_the_scribe_has_not_left_is_a_stand_in(tmp_path):
    half = part_of_page(tmp_path / "part.png", np.s_[10:-10, PAGE.ink.shape[1] // 2 : -10])
    absent = next(each for each in "ץףךןםטסזגצ" if each not in {letter.character for letter in half.work.letters()})
    half.work.transcribe(half.work._work.decisions.letters.text.replace("]", f"{absent}]", 1))
    svg, _ = together([half], ["a"])[0].export(tmp_path, ["facsimile"], restorations=True)
    stand_ins = next(each for each in ElementTree.parse(svg).iterfind("{*}g") if each.get("id") == "stand-ins")
    assert absent in [value for each in stand_ins for value in each.attrib.values()]


def test_pieces_of_one_plate_lie_apart_each_with_its_own_letters(tmp_path):
    sheet = np.zeros_like(PAGE.ink)
    middle = sheet.shape[1] // 2
    sheet[10:-10, 10 : middle - 60] = sheet[10:-10, middle + 60 : -10] = True
    work = part_of_page(tmp_path / "plate.png", sheet, is_transcribed=False).work
    manuscript = mtem.Manuscript("4Q0")
    for number in (1, 2):
        manuscript.add(work, f"frg. {number}", piece=number)
    for label, piece, told in (
        ("x", 1, "already"),
        ("frg. 1", None, "has the label"),
        ("x", 9, "no piece 9"),
        ("", 1, "label must"),
    ):
        with pytest.raises(mtem.MtemError, match=told):
            manuscript.add(work, label, piece)
    table = manuscript.export(tmp_path / "out", ["measurements"])[0].read_text(encoding="utf-8-sig")
    assert [(row["fragment"], row["piece"]) for row in csv.DictReader(io.StringIO(table))] == [
        ("frg. 1", "1"),
        ("frg. 2", "2"),
    ]


def test_a_join_that_was_saved_under_other_photographs_keeps_its_place(tmp_path):
    halves = torn_page(tmp_path, is_transcribed=False)
    right, left = (half.work._work for half in halves)
    matrices = [np.vstack([half.matrix, (0, 0, 1)]) for half in halves]
    join = unmatched(right.up_to_date(), left.up_to_date())._replace(
        alignment=Alignment(matrices[1] @ np.linalg.inv(matrices[0]))
    )
    right.decide(replace(right.decisions, others=right.decisions.others.holding(join)))
    for order in (halves, halves[::-1]):
        manuscript, placed = together(order)
        manuscript.arrange()
        assert errors_of(placed, order, [*MIDDLE, (0, 0)]).max() < 0.1
    with pytest.raises(mtem.MtemError, match="Add both to a manuscript"):
        halves[0].work.export(tmp_path / "out", ["figure"], figure={"beside": "matches"})


def test_a_plate_for_a_column_has_its_width_and_its_words(path, tmp_path):
    options = {"size": "column", "file_type": "pdf", "caption": "A torn page."}
    (pdf,) = mtem.Manuscript.load(path).export(tmp_path, figure=options, restorations=True)
    with pypdfium2.PdfDocument(pdf) as document:
        assert document[0].get_width() * 25.4 / 72 == pytest.approx(85, abs=0.1)
        words = document[0].get_textpage().get_text_range()
    assert all(each in words for each in ("frg. 1", "A torn page.", " mm", "Hollow letters"))
