import hashlib
import threading
import unicodedata
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from napari_mtem import MtemError
from napari_mtem.core.identifying.library import BEGINS_WORD, UNREAD
from napari_mtem.core.letters.alphabet import CHARACTERS
from napari_mtem.io import books
from napari_mtem.io.books import read_book
from napari_mtem.io.stored import texts
from support import DATA, needs

BY_WORDS = (
    "Gen 1:1.1\t7225\tב/ראשית\nGen 1:1.2\t1254\tברא\n"
    "Gen 8:17.14\t3318\tהוצא\nGen 8:17.15\t3318\tהיצא\nGen 8:17.16\t854\tאת/ך\n"
)
BY_LINES = "\ufeff\n4Q393\n4Q393 f1i:8       [ -- ]ה֯ו֯ציאנו\n4Q393 f1ii_2:2       וה̇ר֯ע֯[ בעיניך] ◌\n"


def units_of(path):
    book = read_book(path)
    units = {}
    for reference, start, stop in zip(book.references, book.starts, [*book.starts[1:], None], strict=True):
        symbols = [divmod(int(each), BEGINS_WORD) for each in book.symbols[start:stop]]
        letters = (" " * begins + (CHARACTERS[letter] if letter < UNREAD else "") for begins, letter in symbols)
        units[reference] = " ".join("".join(letters).split())
    return units


@pytest.mark.parametrize(
    ("content", "units"),
    [
        (BY_WORDS, {"Gen 1:1": "בראשית ברא", "Gen 8:17": "הוצא אתך"}),
        (BY_LINES, {"4Q393 f1i:8": "הוציאנו", "4Q393 f1ii_2:2": "והרע בעיניך"}),
        ("Psalm\n\nאַשְׁרֵי־הָאִישׁ אֲשֶׁר׃\nלֹא הָלַךְ", {"book:3": "אשרי האיש אשר", "book:4": "לא הלך"}),
        ("Iliad 1:1 Μῆνιν ἄειδε,\nθεὰ Πηληϊάδεω Ἀχιλῆος", {"Iliad 1:1": "ΜΗΝΙΝ ΑΕΙΔΕ ΘΕΑ ΠΗΛΗΙΑΔΕΩ ΑΧΙΛΗΟΣ"}),
    ],
)
@pytest.mark.parametrize(
    ("encoding", "line_end", "form"), [("utf-8", "\n", "NFC"), ("utf-8-sig", "\r\n", "NFD"), ("utf-16", "\r", "NFC")]
)
def test_each_form_of_text_is_read_however_it_was_saved(tmp_path, content, units, encoding, line_end, form):
    (tmp_path / "book.txt").write_text(unicodedata.normalize(form, content), encoding=encoding, newline=line_end)
    assert units_of(tmp_path / "book.txt") == units


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no Hebrew or Greek"),
        (b"In principio erat verbum", "no Hebrew or Greek"),
        (b"PK\x03\x04\0\0\xff", "Save it as plain text"),
    ],
)
def test_a_file_that_is_no_text_is_refused_and_not_added(tmp_path, content, cause):
    (tmp_path / "bad.txt").write_bytes(content)
    with pytest.raises(MtemError, match=rf"bad\.txt.*{cause}"):
        texts.add_text(tmp_path / "bad.txt")
    assert texts.library_files() == []


def test_a_text_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(books, "MOST_BYTES", 20)
    (tmp_path / "long.txt").write_text(BY_WORDS, encoding="utf-8")
    with pytest.raises(MtemError, match=r"long\.txt: it is larger"):
        read_book(tmp_path / "long.txt")


def test_a_text_is_added_once_and_another_of_its_name_replaces_nothing(tmp_path):
    path = tmp_path / "book.txt"
    for content in (BY_WORDS, BY_WORDS, BY_LINES):
        path.write_text(content, encoding="utf-8")
        texts.add_text(path)
    assert [each.name for each in texts.library_files()] == ["book 2.txt", "book.txt"]
    assert [book.is_edition for book in texts.library_of().books] == [True, False]
    texts.remove_text(texts.library_files()[0])
    assert len(texts.library_of().books) == 1 and path.exists()


@pytest.fixture
def server(monkeypatch):
    """A server on loopback in place of the real one. It sends the first `sent` bytes of `content`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(server.content)))
            self.end_headers()
            self.wfile.write(server.content[: server.sent])

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.content, server.sent = BY_WORDS.encode(), None
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(texts, "BIBLE_ADDRESS", f"http://127.0.0.1:{server.server_port}/{texts.BIBLE}")
    monkeypatch.setattr(texts, "_BIBLE_CHECKSUM", f"sha256:{hashlib.sha256(server.content).hexdigest()}")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def test_the_bible_is_downloaded_into_the_library(server):
    assert texts.get_hebrew_bible().read_bytes() == server.content
    assert [path.name for path in texts.library_files()] == [texts.BIBLE]


@pytest.mark.parametrize(
    ("fault", "cause"), [("cut", "it was cut"), ("changed", "wrong checksum"), ("offline", "no connection")]
)
def test_a_failed_download_keeps_nothing_and_says_how_to_add_the_file_by_hand(server, fault, cause):
    if fault == "cut":
        server.sent = 30
    elif fault == "changed":
        server.content += b"more"
    else:
        server.shutdown()
        server.server_close()
    with pytest.raises(MtemError, match=rf"{cause}.*download http://127.*Add a text"):
        texts.get_hebrew_bible()
    assert not list(texts.texts_folder().glob("*"))


@needs("texts/wlc_cons.txt")
def test_the_checksum_is_that_of_the_real_file():
    content = (DATA / "texts" / texts.BIBLE).read_bytes()
    assert (f"sha256:{hashlib.sha256(content).hexdigest()}", len(content)) == (
        texts._BIBLE_CHECKSUM,
        texts._BIBLE_BYTES,
    )
