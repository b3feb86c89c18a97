import csv
import shutil

import pytest

import napari_mtem as mtem
from generated_books import PAGE, write_book
from generated_letters import unseen_page, write_page
from napari_mtem.batch import identifying

pytestmark = pytest.mark.slow


@pytest.fixture
def identify(tmp_path, command):
    for name, known in (("a & b", PAGE), ("other", unseen_page(2, most_lines=3))):
        write_page(tmp_path / "in" / f"{name}.png", known).save(tmp_path / "in" / f"{name}.mtem")
    book = write_book(tmp_path / "<tales>.txt")

    def run(folder="in", out="out"):
        return command("identify", tmp_path / folder, "-o", tmp_path / out, "--texts", book, "--workers", 1)

    return run


def rows_in(folder):
    with (folder / "passages.csv").open(encoding="utf-8-sig") as table:
        return list(csv.DictReader(table))


def text_of(path):
    return mtem.Annotation.load(path)._work.decisions.letters.text


def test_a_folder_gives_a_table_a_page_and_work_with_unchecked_texts(identify, tmp_path):
    status, printed, _ = identify()
    out = tmp_path / "out"
    (row,) = rows_in(out)
    assert status == 0 and "1 sure" in printed
    assert [row[key] for key in ("name", "piece", "first", "last", "certainty")] == [
        "a & b",
        "1",
        "Tales 2:11",
        "Tales 2:14",
        "sure",
    ]
    assert [int(row[key]) for key in ("left", "top", "width_px", "height_px")] == [
        15,
        15,
        PAGE.ink.shape[1] - 30,
        len(PAGE.ink) - 30,
    ]
    page = (out / "passages.html").read_text(encoding="utf-8")
    assert "&lt;tales&gt;.txt" in page and page.count("<img") == 1 and page.count("<li>") == 4
    assert text_of(out / "a & b.mtem").startswith("Source, unchecked: Tales 2:11")
    assert not text_of(out / "other.mtem") and not text_of(tmp_path / "in/a & b.mtem")


def test_a_second_run_does_only_what_has_changed_and_replaces_nobodys_work(identify, tmp_path, monkeypatch):
    identify()
    path = tmp_path / "out/a & b.mtem"
    done = []
    search = identifying.passages_of
    monkeypatch.setattr(
        identifying, "passages_of", lambda state, texts: done.append(state.name) or search(state, texts)
    )
    assert identify()[0] == 0 and done == []
    work = mtem.Annotation.load(path)
    work.transcribe(PAGE.text)
    work.save(path)
    assert identify()[0] == 0 and done == ["a & b"]
    write_book(tmp_path / "<tales>.txt", name="Retold")
    assert identify()[0] == 0 and len(done) == 3
    assert text_of(path) == PAGE.text and rows_in(tmp_path / "out")[0]["first"] == "Retold 2:11"


def test_work_beside_the_pictures_is_not_replaced_if_that_is_the_output(identify, tmp_path):
    before = (tmp_path / "in/a & b.mtem").read_bytes()
    assert identify(out="in")[0] == 0 and len(rows_in(tmp_path / "in")) == 1
    assert (tmp_path / "in/a & b.mtem").read_bytes() == before


def test_a_namesake_from_another_folder_and_a_bad_picture_spoil_nothing(identify, tmp_path):
    identify()
    before = (tmp_path / "out/a & b.mtem").read_bytes()
    write_page(tmp_path / "more/a & b.png", PAGE).save(tmp_path / "more/a & b.mtem")
    cut = shutil.copy(tmp_path / "in/other.png", tmp_path / "more/cut.png")
    cut.write_bytes(cut.read_bytes()[:2000])
    status, _, messages = identify("more")
    assert status == 1 and "cut.png" in messages
    assert [row["name"] for row in rows_in(tmp_path / "out")] == ["a & b_2"]
    assert (tmp_path / "out/a & b.mtem").read_bytes() == before


def test_with_no_text_it_says_how_to_get_one(tmp_path, band_file, command):
    status, _, messages = command("identify", band_file, "-o", tmp_path / "out")
    assert status == 1 and "--texts FILE" in messages and not (tmp_path / "out").exists()
