"""Reading a transcription from plain text, ALTO or PAGE."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import as_on_disk, keep_safe, reading

SUFFIXES = (".txt", ".xml")
_MOST_BYTES = 64 * 2**20
_WINDOWS_ENCODINGS = {"Hebrew": "cp1255", "Greek": "cp1253"}  # by the script of the picture
_OF_WORD_PROCESSORS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")
_AS_PLAIN_TEXT = "Save it as plain text, with the encoding UTF-8, or paste its text."
_Point = tuple[float, float]


class Transcription(NamedTuple):
    text: str
    centres: dict[int, _Point]  # the (row, column) of each letter that the file places, by its offset in the text


def _parsed(content: bytes, path: Path) -> Element:
    """Return the XML's root, with names that have no namespace. Entities could fill the memory or read other files."""

    def refuse(*_: object) -> None:
        raise MtemError(f"{path}: it has a DOCTYPE, which ALTO and PAGE do not need. Remove that, or export it again.")

    builder, parser = TreeBuilder(), expat.ParserCreate(namespace_separator=" ")
    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = refuse, builder.data
    parser.StartElementHandler = lambda name, attributes: builder.start(name.split()[-1], attributes)
    parser.EndElementHandler = lambda name: builder.end(name.split()[-1])
    parser.Parse(content, True)
    return builder.close()


def _centre(points: str) -> _Point | None:
    numbers = np.array(re.findall(r"-?\d{1,9}(?:\.\d+)?", points), float)
    if len(numbers) < 2:
        return None
    corners = numbers[: len(numbers) // 2 * 2].reshape(-1, 2)
    x, y = (corners.min(axis=0) + corners.max(axis=0)) / 2
    return y, x


def _alto_centre(glyph: Element) -> _Point | None:
    if (polygon := glyph.find("Shape/Polygon")) is not None:
        return _centre(polygon.get("POINTS", ""))
    corner, size = (_centre(f"{glyph.get(x)} {glyph.get(y)}") for x, y in (("HPOS", "VPOS"), ("WIDTH", "HEIGHT")))
    return (corner[0] + size[0] / 2, corner[1] + size[1] / 2) if corner and size else None


def _alto_lines(root: Element) -> Iterator[tuple[str, list[tuple[str, _Point | None]]]]:
    for line in root.iter("TextLine"):
        text = " ".join(word.get("CONTENT", "") for word in line.iter("String"))
        yield text, [(glyph.get("CONTENT", ""), _alto_centre(glyph)) for glyph in line.iter("Glyph")]


def _page_lines(root: Element) -> Iterator[tuple[str, list[tuple[str, _Point | None]]]]:
    def text_of(element: Element) -> str:
        return element.findtext("TextEquiv/Unicode") or ""

    def centre_of(glyph: Element) -> _Point | None:
        return _centre(" ".join(outline.get("points", "") for outline in glyph.findall("Coords")))

    order = {each.get("regionRef"): int(each.get("index", 0)) for each in root.iter("RegionRefIndexed")}
    for region in sorted(root.iter("TextRegion"), key=lambda each: order.get(each.get("id"), np.inf)):
        for line in region.findall("TextLine"):
            text = text_of(line) or " ".join(map(text_of, line.iter("Word")))
            yield text, [(text_of(glyph), centre_of(glyph)) for glyph in line.iter("Glyph")]


def _from_xml(root: Element, path: Path) -> Transcription:
    if root.tag not in ("alto", "PcGts"):
        raise MtemError(f"{path}: it is XML, but neither ALTO nor PAGE. Export one of those, or paste the text.")
    text, centres = "", dict[int, _Point]()
    for line, glyphs in (_alto_lines if root.tag == "alto" else _page_lines)(root):
        if line := " ".join(line.split()):
            placed = [(each, centre) for content, centre in glyphs for each in content if not each.isspace()]
            if "".join(each for each, _ in placed) == line.replace(" ", ""):
                offsets = (offset for offset, each in enumerate(line, len(text)) if each != " ")
                centres |= {offset: centre for offset, (_, centre) in zip(offsets, placed, strict=True) if centre}
            text += f"{line}\n"
    return Transcription(text, centres)


def _decoded(content: bytes, script: str) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:  # Word's default for plain text is Windows' old encoding for the language
        return content.decode(_WINDOWS_ENCODINGS.get(script, "cp1252"))


def read_transcription(path: Path, script: str) -> Transcription:
    """Return a file's text. The picture's `script` says what a text in an old Windows encoding must be."""
    with reading(path, "plain text, ALTO or PAGE", _AS_PLAIN_TEXT), path.open("rb") as file:
        keep_safe(path)
        if len(content := file.read(_MOST_BYTES + 1)) > _MOST_BYTES or content.startswith(_OF_WORD_PROCESSORS):
            raise MtemError(f"{path}: it is not the plain text of one picture. {_AS_PLAIN_TEXT}")
        is_xml = re.match(rb"\W*(<\?xml|<(\w+:)?(alto|PcGts)\b)", content[:200].replace(b"\0", b""))
        if is_xml or path.suffix.lower() == ".xml":
            found = _from_xml(_parsed(content, path), path)
        elif "\0" in (text := _decoded(content, script)):
            raise ValueError("it has binary data")
        else:
            found = Transcription("\n".join(text.splitlines()), {})
    if not found.text.strip():
        raise MtemError(f"{path}: it holds no text. Choose a file with the transcription in it.")
    return found


def transcription_beside(*places: Path) -> Path | None:
    """Return the first NAME.txt or NAME.xml that there is, for some paths that end in NAME."""
    endings = (*SUFFIXES, *map(str.upper, SUFFIXES))
    paths = (as_on_disk(place.with_name(place.name + ending)) for place in places for ending in endings)
    return next((path for path in paths if path.is_file()), None)
