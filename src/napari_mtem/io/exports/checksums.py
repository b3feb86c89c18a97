"""The checksum of each file that we have exported, which is the only way that we know such a file as ours.

They are kept in the export's folder, as `.mtem-exports/NAME.json`. Without that, every file there is somebody else's.
"""

from pathlib import Path
from typing import NamedTuple

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value
from napari_mtem.io.files import as_on_disk, dump_document, read_document
from napari_mtem.io.names import composed, file_stem

FOLDER = ".mtem-exports"
_KIND = "checksums"
_VERSION = 1


class Written(NamedTuple):
    format: str
    checksum: str


class Checksums(Value):
    files: dict[str, Written] = {}  # noqa: RUF012 (pydantic copies defaults). They go by `key_of`

    def as_bytes(self) -> bytes:
        return dump_document(_KIND, _VERSION, self)


def key_of(path: Path, folder: Path) -> str:
    return composed(path.relative_to(folder).as_posix())


def checksums_path(folder: Path, name: str) -> Path:
    return as_on_disk(folder / FOLDER / f"{file_stem(name)}.json")


def read_checksums(folder: Path, name: str) -> Checksums:
    """Return those of one fragment's exports. A list that is missing or damaged knows no file."""
    try:
        return read_document(checksums_path(folder, name), _KIND, _VERSION, Checksums)
    except MtemError:
        return Checksums()
