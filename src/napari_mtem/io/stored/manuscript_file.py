"""The `.mtms` file: a ZIP archive with a manuscript's layout, and a small copy of each fragment.

- `manuscript.json`: `written_by`, and the `layout` with the fields of `Layout`. Each fragment's `work` is a path from
  this file, with `/`
- `cut_outs/N.json`, `cut_outs/N.jpg`: The fields of `CutOut` for fragment N, and its photograph

The copies only let the table open at once. One is made anew if its saved work has changed, or if it cannot be read.
"""

import contextlib
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from napari_mtem.core.manuscript.cut_out import CutOut
from napari_mtem.core.manuscript.layout import Layout
from napari_mtem.core.manuscript.table import Table
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.files import MAX_DOCUMENT_BYTES, dump_document, parse_document, reading, relative_path, resolve_path
from napari_mtem.io.stored.archives import member_of, write_archive
from napari_mtem.io.stored.saved_file import SavedFile

SUFFIX = ".mtms"
_VERSION = 1
_DOCUMENT = "manuscript.json"
_MOST_COPIED = 2**29  # bytes in all the copies


class _Document(Value):
    written_by: str
    layout: Layout


class _Copy(Value):
    written_by: str
    cut_out: CutOut


def _members(table: Table, folder: Path) -> Iterator[tuple[str, bytes]]:
    placements = (each.replace(work=relative_path(Path(each.work), folder)) for each in table.layout.placements)
    document = _Document(written_by=f"napari-mtem {VERSION}", layout=table.layout.with_changed(*placements))
    yield _DOCUMENT, dump_document("manuscript", _VERSION, document)
    for number in table.placements:
        cut_out = table.cut_outs[number]
        checksum = cut_out.made_from if isinstance(cut_out.made_from, str) else None
        copy = _Copy.model_construct(written_by=VERSION, cut_out=replace(cut_out, made_from=checksum, photograph=b""))
        yield f"cut_outs/{number}.json", copy.model_dump_json().encode()
        yield f"cut_outs/{number}.jpg", cut_out.photograph


def write_manuscript(
    table: Table, path: Path, make_folder: bool = False, replacing: SavedFile | None = None
) -> SavedFile:
    """Write a table whose fragments all have saved work. With `replacing`, only what was seen then is replaced."""
    return write_archive(_members(table, path.resolve().parent), path, make_folder, replacing)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Layout]]:
    with reading(path, "an MTEM manuscript", "Restore a backup."), zipfile.ZipFile(path) as archive:
        if _DOCUMENT not in archive.namelist():
            raise MtemError(f"{path}: it is not an MTEM manuscript. Choose a file that was saved from the table.")
        content = member_of(archive, _DOCUMENT, MAX_DOCUMENT_BYTES)
        yield archive, parse_document(content, path, "manuscript", _VERSION, _Document).layout


def read_layout(path: Path) -> Layout:
    """Return the layout as it is stored, with relative paths."""
    with _opened(path) as (_, layout):
        return layout


def _copy_in(archive: zipfile.ZipFile, number: int) -> CutOut:
    """Return a fragment's copy. If another release made it, it only stands in until it is made anew."""
    try:
        copy = _Copy.model_validate_json(member_of(archive, f"cut_outs/{number}.json", MAX_DOCUMENT_BYTES))
        photograph = member_of(archive, f"cut_outs/{number}.jpg", MAX_DOCUMENT_BYTES)
    except (KeyError, ValueError, zipfile.BadZipFile, zlib.error):
        return CutOut()
    is_usable = copy.written_by == VERSION and isinstance(copy.cut_out.made_from, str)
    return replace(copy.cut_out, made_from=copy.cut_out.made_from if is_usable else None, photograph=photograph)


def _work_of(stored: str, folder: Path) -> str:
    """Return where some saved work is: where the file says, or else beside that file."""
    path = resolve_path(stored, folder)
    beside = resolve_path(path.name, folder)
    return str(beside if beside.is_file() and not path.is_file() else path)


def read_manuscript(path: Path) -> Table:
    with _opened(path) as (archive, layout):
        has_copies = sum(entry.file_size for entry in archive.infolist()) <= _MOST_COPIED
        cut_outs = {
            each.number: _copy_in(archive, each.number) if has_copies else CutOut() for each in layout.placements
        }
        placements = (each.replace(work=_work_of(each.work, path.resolve().parent)) for each in layout.placements)
        return Table(layout.with_changed(*placements), cut_outs)
