import csv
import json
import zipfile

import numpy as np
import pypdfium2
import pytest

import napari_mtem as mtem
from generated_books import PAGE, lines_with_spaces, nonsense, write_book
from generated_letters import unseen_page, write_masks_as_picture, write_page
from napari_mtem.core.identifying.passage import Passage, reference_of, with_passage
from napari_mtem.core.identifying.searching import passages_of_typed
from napari_mtem.core.letters.alphabet import CHARACTERS, unlike
from napari_mtem.core.text.parsing import parse
from napari_mtem.io.stored.texts import add_text, library_of
from support import DATA, FRAMES, QSD, needs

TEXTS = [DATA / "texts" / "wlc_cons.txt", DATA / "texts" / "dss.txt"]


@pytest.fixture(scope="module")
def read_page(tmp_path_factory):
    work = write_page(tmp_path_factory.mktemp("page") / "page.png", PAGE)
    work.letters()
    return work


@pytest.fixture
def page(read_page):
    yield read_page
    read_page.transcribe("", piece=1)
    read_page.transcribe("")


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "tales.txt")


def test_a_page_is_found_and_becomes_its_transcription_with_the_lost_text_in_brackets(page, book):
    guess = [letter.character for letter in page.letters()]
    (passage,) = page.identify([book])
    assert (passage.piece, passage.first, passage.last, passage.is_sure) == (1, "Tales 2:11", "Tales 2:14", True)
    assert [letter.character for letter in page.letters()] == guess
    text = parse(passage.text)
    lost = "".join(sign.character for line in text.lines for sign in line.all_signs if not sign.has_ink)
    assert len(text.lines) == 4 and "".join(nonsense(5, [0, 51])) in lost
    page.transcribe(passage.text, passage.piece)
    owners = [PAGE.numbers[top:bottom, left:right][mask] for _, _, (top, left, bottom, right), mask in page.letters()]
    true = dict(zip(PAGE.order, PAGE.text.replace("\n", ""), strict=True))
    right = [
        true[np.bincount(own).argmax()] == each.character for own, each in zip(owners, page.letters(), strict=True)
    ]
    assert np.mean(right) > 0.95 and len(right) > 0.93 * len(true)


def test_parallels_are_each_listed_and_the_library_is_the_default(page, book, tmp_path):
    with pytest.raises(mtem.MtemError, match="There is no text to search in"):
        page.identify()
    add_text(book)
    add_text(write_book(tmp_path / "more.txt", name="Retold", seed=1))
    assert {(each.first, each.is_sure) for each in page.identify()} == {("Tales 2:11", True), ("Retold 2:11", True)}


def test_a_text_that_cannot_be_right_gives_nothing_sure(page, tmp_path):
    backwards = [line[::-1] for line in lines_with_spaces(PAGE)]
    assert not any(each.is_sure for each in page.identify(write_book(tmp_path / "backwards.txt", backwards)))


def test_the_books_letters_are_never_passed_off_as_the_scribes(page, tmp_path):
    lines = lines_with_spaces(PAGE)
    changed = []
    for row, line in enumerate(lines):
        place = next(at for at in range(8, len(line)) if " " not in line[at - 1 : at + 2])
        other = next(each for each in "שלקט" if CHARACTERS.index(each) in unlike((CHARACTERS.index(line[place]),)))
        lines[row] = line[:place] + other + line[place + 1 :]
        changed.append((line[place], other, lines[row][place - 3 : place].replace(" ", "")))
    (passage,) = page.identify([write_book(tmp_path / "other.txt", lines)])
    variants = 0
    for line, (inked, printed, before) in zip(parse(passage.text).lines, changed, strict=True):
        spelled = "".join(sign.character for sign in line.all_signs)
        sign = line.all_signs[spelled.index(printed, spelled.index(before) + len(before))]
        assert sign.certainty == "possible" or not sign.has_ink
        variants += sign.other_readings == inked
    assert passage.variants >= variants >= 2


def test_a_line_that_the_book_lacks_shows_the_inks_own_letters_as_possible(page, tmp_path):
    lines = lines_with_spaces(PAGE)
    lines[1] = " ".join(nonsense(4, 7))
    (passage,) = page.identify([write_book(tmp_path / "other.txt", lines)])
    signs = [sign for sign in parse(passage.text).lines[1].signs if sign.character != "◦"]
    of_the_ink = iter(PAGE.text.splitlines()[1].replace("י", "ו"))
    assert {sign.certainty for sign in signs} == {"possible"} and passage.variants >= 8
    assert all(sign.character.replace("י", "ו") in of_the_ink for sign in signs)


def test_a_fuller_spelling_is_kept_as_the_scribes(page, tmp_path):
    lines = [line[:3] + line[3:-3].replace("ו", "") + line[-3:] for line in lines_with_spaces(PAGE)]
    dropped = PAGE.text.count("ו") - "".join(lines).count("ו")
    (passage,) = page.identify([write_book(tmp_path / "short.txt", lines)])
    added = [
        s for line in parse(passage.text).lines for s in line.signs if s.character in "וי" and s.certainty == "possible"
    ]
    assert passage.is_sure and dropped >= 3 and len(added) >= dropped / 2


def test_the_work_and_its_exports_say_where_the_text_came_from(page, book, tmp_path):
    book = book.rename(book.with_name("a<b> & ספר.txt"))
    page.transcribe(page.identify([book])[0].text)
    page.save(tmp_path / "page.mtem", overwrite=True)
    work = mtem.Annotation.load(tmp_path / "page.mtem")
    work.tune(ppi=400)
    out = tmp_path / "out"
    figure = {"beside": "transcription", "file_type": "pdf"}
    work.export(out, ["text", "alto", "letters", "chart", "figure"], figure=figure)
    source = "Source, unchecked: Tales 2:11–14 in a<b> & ספר.txt"
    as_markup = source.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert source in (out / "page_text.txt").read_text(encoding="utf-8")
    assert as_markup in zipfile.ZipFile(out / "page_text.docx").read("word/document.xml").decode()
    assert as_markup in (out / "alto/page.xml").read_text(encoding="utf-8")
    assert as_markup in (out / "page_chart.html").read_text(encoding="utf-8")
    with (out / "letters/page.csv").open(encoding="utf-8-sig") as table:
        assert {row["source"] for row in csv.DictReader(table)} == {source}
    with pypdfium2.PdfDocument(next(out.rglob("*figure*.pdf"))) as pdf:
        assert "Tales" in pdf[0].get_textpage().get_text_bounded()


def test_each_piece_of_a_plate_gets_its_own_passage(tmp_path):
    other = unseen_page(2, most_lines=3)
    ink = np.zeros((len(PAGE.ink) + len(other.ink) + 500, PAGE.ink.shape[1]), bool)
    sheet = np.zeros_like(ink)
    for known, rows in ((PAGE, np.s_[: len(PAGE.ink)]), (other, np.s_[-len(other.ink) :])):
        ink[rows] = known.ink
        sheet[rows][15:-15, 15:-15] = True
    work = write_masks_as_picture(tmp_path / "plate.png", ink, sheet)
    books = [write_book(tmp_path / "a.txt"), write_book(tmp_path / "b.txt", lines_with_spaces(other), "Laws", 1)]
    passages = work.identify(books)
    assert [(each.piece, each.first) for each in passages] == [(1, "Tales 2:11"), (2, "Laws 2:11")]
    for passage in passages:
        work.transcribe(passage.text, passage.piece)
    assert {letter.line for letter in work.letters() if letter.mask.size} == set(range(1, 8))


def test_a_passage_of_a_fragment_in_two_pieces_covers_both(tmp_path, book):
    sheet = np.pad(np.ones(np.subtract(PAGE.ink.shape, 30), bool), 15)
    between = np.flatnonzero(~PAGE.ink.any(axis=1))
    middle = between[np.abs(between - len(sheet) // 2).argmin()]
    sheet[middle - 6 : middle + 6] = False
    work = write_masks_as_picture(tmp_path / "broken.png", *(np.pad(each, 200) for each in (PAGE.ink & sheet, sheet)))
    assert len(work._work.up_to_date().pieces().all) == 2
    (passage,) = work.identify([book])
    work.transcribe(passage.text, passage.piece)
    assert {letter.line for letter in work.letters() if letter.mask.size} == {1, 2, 3, 4}


def test_greek_is_found_in_plain_text_with_accents(tmp_path):
    known = unseen_page(3, "greek", most_lines=4)
    lines = [f"καὶ ἐγένετο ἐν ταῖς {line.lower()} ἡμέραις ἐκείναις" for line in known.text.splitlines()]
    (tmp_path / "Acts.txt").write_text("\n".join(["Title", "", *lines]), encoding="utf-16")
    passage = write_page(tmp_path / "greek.png", known).identify(tmp_path / "Acts.txt")[0]
    assert (passage.first, passage.last, passage.is_sure) == ("Acts:3", "Acts:6", True)


def test_a_little_greek_in_a_hebrew_library_does_not_suit_any_greek(tmp_path, book):
    (tmp_path / "other.txt").write_text(unseen_page(4, "greek", most_lines=4).text, encoding="utf-8")
    work = write_page(tmp_path / "greek.png", unseen_page(3, "greek", most_lines=4))
    assert work.identify([book, tmp_path / "other.txt"]) == []


@pytest.mark.parametrize("seed", range(12))
def test_any_damaged_stretch_of_a_book_gives_a_text_that_can_be_read_and_keeps_the_books_order(tmp_path, seed):
    random = np.random.default_rng(seed)
    words = nonsense(400, seed)
    brackets = "[ -- ]" if seed % 2 else ""
    rows = [f"Tales 1:{row + 1} {' '.join(words[8 * row : 8 * row + 8])}{brackets}" for row in range(50)]
    (tmp_path / "book.txt").write_text("\n".join(rows), encoding="utf-8")
    first = (0, 45, 20)[seed % 3]
    typed = [" ".join(words[8 * row + 2 : 8 * row + 6]) for row in range(first, first + 5)]
    typed = ["".join(random.choice([each, "", "ט"], p=[0.88, 0.06, 0.06]) for each in line) for line in typed]
    passage = passages_of_typed(parse("\n".join(typed)).lines, library_of([tmp_path / "book.txt"]), None)[0]
    text = parse(passage.text)
    assert (passage.first, passage.last, text.problems) == (f"Tales 1:{first + 1}", f"Tales 1:{first + 5}", ())
    signs = [sign for line in text.lines for sign in line.all_signs if sign.certainty == "certain"]
    of_the_book = iter("".join(words[max(8 * first - 8, 0) : 8 * first + 48]))
    assert all(sign.character in of_the_book for sign in signs if sign.character != "◦")


def test_a_long_typed_line_is_found_whole_and_a_pasted_book_is_refused(tmp_path):
    words = nonsense(2000, 0)
    (tmp_path / "book.txt").write_text("\n".join(words), encoding="utf-8")
    library = library_of([tmp_path / "book.txt"])
    passage = passages_of_typed(parse(" ".join(words[100:250])).lines, library, None)[0]
    assert (passage.first, passage.last, passage.is_sure) == ("book:101", "book:250", True)
    with pytest.raises(mtem.MtemError, match="A few lines are enough"):
        passages_of_typed(parse(" ".join(words)).lines, library, None)


def test_typed_letters_are_found_but_a_few_are_never_sure(book):
    library = library_of([book])
    lines = lines_with_spaces(PAGE)
    few = passages_of_typed(parse(lines[1][:7]).lines, library, None)[0]
    assert (few.first, few.is_sure) == ("Tales 2:12", False)
    more = passages_of_typed(parse(f"{lines[1][:8]}[ ]{lines[1][12:]}\n{lines[2][:9]}").lines, library, None)[0]
    assert (more.first, more.last, more.is_sure) == ("Tales 2:12", "Tales 2:13", True)
    assert passages_of_typed(parse("notes only").lines, library, None) == []


def test_one_short_phrase_is_not_sure_although_it_stands_only_once(tmp_path):
    words = nonsense(2000, 0)
    (tmp_path / "book.txt").write_text("\n".join(words), encoding="utf-8")
    library = library_of([tmp_path / "book.txt"])
    phrase = " ".join(words[100:110])
    short, long = (passages_of_typed(parse(typed).lines, library, None)[0] for typed in (phrase[:14], phrase))
    assert (short.first, short.is_sure, long.is_sure) == ("book:101", False, True) and short.evidence > 4


def test_a_passage_replaces_only_its_own_column_of_its_own_piece():
    def passage(piece, column, words):
        heading = f"col. {column}\n" if column else ""
        return Passage(piece, "", "", True, f"Source, unchecked: {words}\n{heading}{words}", "", column, 9, 0)

    text = with_passage("Piece 1\nאב", passage(2, 2, "גד"), is_checked=False)
    text = with_passage(text, passage(2, 1, "הו"), is_checked=False)
    text = parse(with_passage(text, passage(2, 2, "זח"), is_checked=True))
    assert [str(line) for line in text.lines] == ["אב", "הו", "זח"]
    assert [(each.piece, each.is_unchecked) for each in text.columns] == [(1, False), (2, True), (2, False)]


@pytest.mark.parametrize(
    ("last", "short"),
    [
        ("1Kgs 8:1", "1Kgs 8:1"),
        ("1Kgs 8:9", "1Kgs 8:1–9"),
        ("1Kgs 9:2", "1Kgs 8:1–9:2"),
        ("2Kgs 1:1", "1Kgs 8:1–2Kgs 1:1"),
    ],
)
def test_a_range_is_written_as_scholars_do(last, short):
    assert reference_of("1Kgs 8:1", last) == short


@needs("texts/*", "frames/*.jpg", "qsd/infrared/*")
@pytest.mark.parametrize("path", [FRAMES / "1108_3_recto_infrared.jpg", QSD / "infrared/124_005.jpg"])
def test_real_fragments_are_identified_and_their_passages_fit(path):
    known = json.loads((DATA / "texts/passages.json").read_text(encoding="utf-8"))[path.stem][0]
    work = mtem.Annotation(mtem.read_fragment(path))
    best = work.identify(TEXTS)[0]
    assert best.is_sure and best.last.split(":")[0] == known["last"].split(":")[0]
    work.transcribe(best.text, best.piece)
    assert np.mean([letter.mask.size > 0 for letter in work.letters()]) > 0.9


@needs("texts/*", "plates/more/M41311*")
def test_the_passage_of_a_narrow_column_goes_to_that_column_and_not_to_a_broad_one():
    work = mtem.Annotation(mtem.read_fragment(DATA / "plates/more/M41311-1-E.jpg"))
    passages = [each for each in work.identify(TEXTS) if each.first.startswith("4Q162") and each.is_sure]
    assert sorted(each.column for each in passages) == [1, 2, 3]
    for passage in passages:
        work.transcribe(passage.text, passage.piece)
        assert {glyph.column for glyph in work._work.lettering().inked} == {passage.column - 1}
