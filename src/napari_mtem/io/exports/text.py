"""The transcription by itself, as plain text and for Word."""

import io
import re
import zipfile
from collections.abc import Sequence
from typing import Any, NamedTuple

from napari_mtem.core.text.model import Column, Line, Text, is_right_to_left
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.markup import fit_for_xml

_LATIN = re.compile(r"([A-Za-zÀ-ž](?:[A-Za-zÀ-ž .]*[A-Za-zÀ-ž])?)")  # an editor's words in a line from the right
_FONT = "Times New Roman"  # which Word always has, with Hebrew and Greek


class Part(NamedTuple):
    """Some columns of a text, under the label of their fragment."""

    label: str
    text: Text
    columns: Sequence[Column]


def plain_text(name: str, parts: Sequence[Part]) -> bytes:
    """Return the texts of several fragments, with each line as it was typed behind its number."""
    lines = [name]
    for label, text, columns in parts:
        lines += ["", label]
        for column in columns:
            lines += filter(None, [column.source, column.name])
            lines += (f"{text.lines[row].number} {str(text.lines[row]).strip()}" for row in column.rows)
    return "".join(f"{line}\n" for line in lines).encode()


def as_plain_text(work: Exported) -> bytes | None:
    """Return the text as it was typed. A guess is no transcription, so there is then no file."""
    lettering = work.letters()
    if lettering.is_guess:
        return None
    return (lettering.text.typed.rstrip("\n") + "\n").encode()


def _add_line(document: Any, line: Line, is_from_the_right: bool) -> None:
    from docx.oxml import OxmlElement

    paragraph = document.add_paragraph()
    if is_from_the_right:
        paragraph._p.get_or_add_pPr().append(OxmlElement("w:bidi"))  # python-docx has no name for this
    for words, is_raised in [(f"{line.number}\t", False), *line.printed]:
        for part in filter(None, _LATIN.split(words)):
            run = paragraph.add_run(fit_for_xml(part))
            run.font.superscript = is_raised or None
            run.font.rtl = (is_from_the_right and not _LATIN.match(part)) or is_right_to_left(part) or None


def _document(name: str, parts: Sequence[Part]) -> Any:
    """Return a Word document with a heading for each column, and a paragraph for each line."""
    import docx  # it is slow to import

    document = docx.Document()
    document.core_properties.title = fit_for_xml(name)[:255]
    document.core_properties.author = ""
    document.core_properties.comments = ""
    style = document.styles["Normal"]
    style.font.name = _FONT
    style.font.size = docx.shared.Pt(12)
    style.paragraph_format.space_after = docx.shared.Pt(2)
    document.add_heading(fit_for_xml(name), 1)
    for label, text, columns in parts:
        if label:
            document.add_heading(fit_for_xml(label), 2)
        for column in columns:
            if heading := column.name or ("" if label else text.column_name(column)):
                document.add_heading(fit_for_xml(heading), 3 if label else 2)
            if column.source:
                document.add_paragraph().add_run(fit_for_xml(column.source)).italic = True
            for row in column.rows:
                _add_line(document, text.lines[row], text.is_right_to_left)
    return document


def as_word_document(work: Exported) -> bytes | None:
    """Return the text with its line numbers, its direction and its raised letters."""
    lettering = work.letters()
    if lettering.is_guess:
        return None
    return word_document(work.name, [Part("", lettering.text, lettering.text.columns)])


def word_document(name: str, parts: Sequence[Part]) -> bytes:
    saved = io.BytesIO()
    _document(name, parts).save(saved)
    undated = io.BytesIO()  # so that the same text gives the same file
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()
