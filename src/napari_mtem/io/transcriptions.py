"""Reading a transcription from plain text, ALTO or PAGE."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_mtem.core.letters.decisions import LONGEST_TEXT
from napari_mtem.core.letters.frame import levelling
from napari_mtem.core.text.model import is_right_to_left
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import as_on_disk, keep_safe, reading
from napari_mtem.io.layout_files import FileLine, LayoutFile, Point, read_layout_file

SUFFIXES = (".txt", ".xml")
_MOST_BYTES = 64 * 2**20
_WINDOWS_ENCODINGS = {"Hebrew": "cp1255", "Greek": "cp1253"}  # by the script of the picture
_OF_WORD_PROCESSORS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF")
_AS_PLAIN_TEXT = "Save it as plain text, with the encoding UTF-8, or paste its text."


class Transcription(NamedTuple):
    """A file's text, and where on its page the file has it. Points are (row, column)."""

    text: str
    centres: dict[int, Point]  # of letters, by their offsets in the text
    baselines: dict[range, Array]  # by the offsets of their lines
    shape: Point | None = None  # of the page


def _in_order_on_page(baselines: Sequence[Array], turn: float, is_from_the_right: bool) -> list[int]:
    """Return the places of some baselines, column by column and from the top, in writing that is turned clockwise."""
    level = [baseline @ levelling(turn).T for baseline in baselines]
    columns: list[list[int]] = []
    reach = -np.inf
    for place in sorted(range(len(level)), key=lambda place: level[place][:, 1].min()):
        if level[place][:, 1].min() > reach:
            columns.append([])
        columns[-1].append(place)
        reach = max(reach, level[place][:, 1].max())
    if is_from_the_right:
        columns.reverse()
    return [place for column in columns for place in sorted(column, key=lambda place: level[place][:, 0].mean())]


def _ordered_lines(file: LayoutFile, turn: float) -> list[FileLine]:
    """Return the lines in the file's reading order. Where it states none, their baselines say what it is."""
    blocks = file.blocks
    is_from_the_right = is_right_to_left("".join(line.text for block in blocks for line in block))

    def baselines_of(block: list[FileLine]) -> list[Array]:
        return [line.baseline for line in block if line.baseline is not None]

    if not file.orders_lines and all(len(baselines_of(block)) == len(block) for block in blocks):
        blocks = [[own[n] for n in _in_order_on_page(baselines_of(own), turn, is_from_the_right)] for own in blocks]
        if not file.orders_blocks:
            extents = [np.concatenate(baselines_of(block)) for block in blocks]
            blocks = [blocks[place] for place in _in_order_on_page(extents, turn, is_from_the_right)]
    return [line for block in blocks for line in block]


def _from_layout(file: LayoutFile, turn: float) -> Transcription:
    """Return a file's text, with the places of its letters and its lines."""
    centres = {}
    baselines = {}
    lines = _ordered_lines(file, turn)
    start = 0
    for line in lines:
        placed = [(each, centre) for content, centre in line.glyphs for each in content if not each.isspace()]
        if "".join(each for each, _ in placed) == line.text.replace(" ", ""):
            offsets = (offset for offset, each in enumerate(line.text, start) if each != " ")
            centres.update({offset: centre for offset, (_, centre) in zip(offsets, placed, strict=True) if centre})
        if line.baseline is not None:
            baselines[range(start, start + len(line.text))] = line.baseline
        start += len(line.text) + 1
    return Transcription("".join(f"{line.text}\n" for line in lines), centres, baselines, file.shape)


def decoded(content: bytes, script: str) -> str:
    """Return a file's text. Word's default for plain text is Windows' old encoding for the language."""
    from charset_normalizer import from_bytes  # it is slow to import

    encodings = ["utf_8", "utf_16", _WINDOWS_ENCODINGS.get(script, "cp1252")]
    readings = from_bytes(content, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    best = min(readings, key=lambda reading: encodings.index(reading.encoding), default=None)
    if best is None or "\0" in str(best):
        raise ValueError("it has binary data")
    return str(best)


def read_transcription(path: Path, script: str, turn: float = 0) -> Transcription:
    """Return a file's text.

    The picture's `script` says what a text in an old Windows encoding must be, and `turn` which way its lines run.
    """
    with reading(path, "plain text, ALTO or PAGE", _AS_PLAIN_TEXT), path.open("rb") as file:
        keep_safe(path)
        if len(content := file.read(_MOST_BYTES + 1)) > _MOST_BYTES or content.startswith(_OF_WORD_PROCESSORS):
            raise MtemError(f"{path}: it is not the plain text of one picture. {_AS_PLAIN_TEXT}")
        is_xml = re.match(rb"\W*(<\?xml|<(\w+:)?(alto|PcGts)\b)", content[:200].replace(b"\0", b""))
        if is_xml or path.suffix.lower() == ".xml":
            found = _from_layout(read_layout_file(content, path), turn)
        elif len(content) > 4 * LONGEST_TEXT:
            raise MtemError(f"{path}: the text is too long for one picture. Give only the text of this picture.")
        else:
            found = Transcription("\n".join(decoded(content, script).splitlines()), {}, {})
    if not found.text.strip():
        raise MtemError(f"{path}: it holds no text. Choose a file with the transcription in it.")
    return found


def transcription_beside(*places: Path) -> Path | None:
    """Return the first NAME.txt or NAME.xml that there is, for some paths that end in NAME."""
    endings = (*SUFFIXES, *map(str.upper, SUFFIXES))
    paths = (as_on_disk(place.with_name(place.name + ending)) for place in places for ending in endings)
    return next((path for path in paths if path.is_file()), None)
