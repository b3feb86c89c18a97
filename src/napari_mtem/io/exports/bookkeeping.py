"""What an export writes about itself in its folder.

The checksum of each file that we have exported is the only way that we know such a file as ours. They are kept as
`.mtem-exports/NAME.json`. Without that, every file there is somebody else's.

A plain notice stands in a folder for as long as it may hold parts of two exports.
"""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value
from napari_mtem.io.files import as_on_disk, dump_document, patiently, read_document, write_bytes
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


_WARNING = (
    "This export is incomplete: it is under way, or it was interrupted. Some of the files below may be missing, or "
    "be from an earlier export. Export again, and this notice goes away.\n\n"
)


class Notices:
    """One notice in each folder of some files. It lists them, so that another export does not take it down."""

    def __init__(self, name: str, paths: Iterable[Path]) -> None:
        self._ours: dict[Path, set[str]] = {}
        for path in paths:
            notice = path.with_name(f"INCOMPLETE EXPORT of {file_stem(name)[:200]}.txt")
            self._ours.setdefault(notice, set()).add(composed(path.name))
        self._before = {notice: _listed_in(notice) for notice in self._ours}

    def put_up(self) -> None:
        for notice, names in self._ours.items():
            _write(notice, names | self._before[notice])

    def restore(self) -> None:
        """Leave the notices as they were found, because no file was changed."""
        for notice, names in self._before.items():
            _write(notice, names)

    def take_down(self) -> None:
        """Remove the notices, except for files of another export that is still incomplete."""
        for notice, names in self._ours.items():
            _write(notice, {name for name in self._before[notice] - names if notice.with_name(name).exists()})


def _listed_in(notice: Path) -> set[str]:
    with contextlib.suppress(OSError):
        lines = notice.read_text(encoding="utf-8", errors="replace").splitlines()[2:]
        return {line for line in lines if line and line == Path(line).name}
    return set()


def _write(notice: Path, names: set[str]) -> None:
    if names:
        write_bytes(notice, (_WARNING + "".join(f"{name}\n" for name in sorted(names))).encode(errors="replace"))
    else:
        with contextlib.suppress(OSError):
            patiently(lambda: notice.unlink(missing_ok=True))
