"""Reading a file of text to search in.

Three forms are read.

- A line for each verse or each line of a manuscript, behind its reference, as in `4Q393 f3:2` or `Gen 1:1`.
- A line for each word, as in the Westminster Leningrad Codex's `wlc_cons.txt`: its reference and its number in the
  verse, its lemma, and the word, parted by tabs.
- Plain text. Its references are the file's name and the line's number, as in `Iliad:12`.
"""

import re
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from napari_mtem.core.identifying.library import Book, book_of
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import reading
from napari_mtem.io.transcriptions import decoded

MOST_BYTES = 32 * 2**20
_LEAST_LETTERS = 8
_AS_PLAIN_TEXT = "Save it as plain text in Hebrew or Greek, with the encoding UTF-8."
_WORD = re.compile(r"^([^\t\n]+:\d+)\.\d+\t([^\t\n]*)\t([^\t\r\n]*)", re.MULTILINE)
_REFERENCE = re.compile(r"\s*((?:[!-9;-~]+ ){0,3}[!-9;-~]+:\d+[a-z]?)(?:\s|$)")
_VOWEL_LETTERS = str.maketrans("", "", "אהוי")


def _is_read_form(word: tuple[str, str, str], before: tuple[str, str, str]) -> bool:
    """Whether a word only repeats the written form before it in the spelling that is read. The file marks neither."""
    if word[1] != before[1] or word[2] == before[2] or word[2][:1] != before[2][:1]:
        return False
    return word[2].translate(_VOWEL_LETTERS) == before[2].translate(_VOWEL_LETTERS)


def _verses(words: list[tuple[str, str, str]]) -> tuple[list[str], list[str]]:
    """Return the references and the texts of the verses, given each word's reference, lemma and letters."""
    references = []
    verses = []
    for reference, group in groupby(words, itemgetter(0)):
        before = ("", "", "")
        kept = []
        for word in group:
            if word[1] != before[1] or not _is_read_form(word, before):
                kept.append(word[2])
            before = word
        references.append(reference)
        verses.append(" ".join(kept))
    return references, verses


def _lines(text: str, name: str) -> tuple[list[str], list[str]]:
    """Return the references and the texts of a file's lines. One with no reference goes on from the line before it."""
    references: list[str] = []
    units: list[list[str]] = []
    has_references = False
    for number, line in enumerate(text.splitlines(), 1):
        if found := _REFERENCE.match(line):
            has_references = True
            references.append(found[1])
            units.append([line[found.end() :]])
        elif line.isascii():
            continue
        elif has_references:
            units[-1].append(line)
        else:
            references.append(f"{name}:{number}")
            units.append([line])
    return references, [" ".join(unit) for unit in units]


@lru_cache(maxsize=64)
def _read(path: Path, size: int, time: int) -> Book:
    """Return a file's book. Its size and its time tell whether one that is remembered still holds."""
    if size > MOST_BYTES:
        raise MtemError(f"{path}: it is larger than {MOST_BYTES >> 20} MB. Part it into several files.")
    text = "\n".join(decoded(path.read_bytes(), "Hebrew").lstrip("\ufeff").splitlines())
    words = _WORD.findall(text)
    references, units = _verses(words) if 2 * len(words) > text.count("\n") else _lines(text, path.stem)
    book = book_of(path.name, references, units)
    if book.letter_count < _LEAST_LETTERS:
        raise MtemError(f"{path}: it holds no Hebrew or Greek text. {_AS_PLAIN_TEXT}")
    return book


def read_book(path: Path) -> Book:
    with reading(path, "a text", _AS_PLAIN_TEXT):
        status = path.stat()
        return _read(path.resolve(), status.st_size, status.st_mtime_ns)
