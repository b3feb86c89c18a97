"""Reading and writing files so that failures are explained and lose nothing."""

import contextlib
import csv
import errno
import functools
import hashlib
import io
import json
import os
import re
import secrets
import shutil
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from pathlib import Path
from typing import IO, Any, TypeVar

import psutil
from pydantic import BaseModel, ValidationError

from napari_mtem.core.values.errors import MtemError, is_out_of_memory
from napari_mtem.core.values.settings import first_problem
from napari_mtem.io.names import folded
from napari_mtem.io.signatures import picture_format

PathLike = str | os.PathLike[str]
Model = TypeVar("Model", bound=BaseModel)
Upgrade = Callable[[dict[str, Any], Path], dict[str, Any]]  # it is given a document's fields, and its file

MAX_DOCUMENT_BYTES = 16 * 2**20
_PARTIAL = re.compile(r"\.(?P<of>.+)\.(?:(?P<pid>\d{1,9})-)?[0-9a-f]{8}\.partial")
_SET_ASIDE = re.compile(r" \(set aside [\d .-]+\)$")
_LONGEST_WRITE = 3600  # seconds
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8)  # seconds between attempts at a file that another program holds


@contextlib.contextmanager
def reading(path: Path, kind: str, remedy: str = "Copy it again from its source.") -> Iterator[None]:
    """Turn whatever a decoder raises on a bad file into an `MtemError`."""
    try:
        yield
    except MtemError:
        raise
    except FileNotFoundError:
        raise MtemError(f"{path}: there is no such file. Check the path.") from None
    except PermissionError:
        raise MtemError(f"{path}: it cannot be opened for reading. Check its permissions.") from None
    except NotImplementedError as error:
        raise MtemError(
            f"{path}: it is sound, but in a form that is not read ({error}). Save it as a plain TIFF."
        ) from None
    except Exception as error:
        if is_out_of_memory(error):
            raise MtemError(f"{path}: it does not fit in memory. Close other programs, or crop it.") from None
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise MtemError(
                f"{path}: it could not be read ({error.strerror}). Check its drive, and try again."
            ) from None
        empty = path.is_file() and path.stat().st_size == 0
        cause = "the file is empty" if empty else f"it is truncated, damaged or not {kind} ({error})"
        raise MtemError(f"{path}: {cause}. {remedy}") from error


class InUseError(MtemError):
    """A program has the file open, and Windows replaces no such file."""


class SourceError(MtemError):
    """Writing would replace a picture that cannot be made again. No leave from the user allows that."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path}: it is a source picture, and those are never replaced. Choose another folder or name."
        )


_SOURCES: set[tuple[str, int]] = set()


def keep_safe(source: Path) -> None:
    """Make this process refuse to write over a file from now on."""
    _SOURCES.add(identity(source))


def is_source(path: Path) -> bool:
    return path.is_file() and identity(path) in _SOURCES


def _partial_for(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.getpid()}-{secrets.token_hex(4)}.partial")


@functools.lru_cache(maxsize=64)
def _partials_in(folder: Path, minute: int) -> list[re.Match[str]]:
    """Return a folder's unfinished files.

    They are listed once a minute, or a batch would cost the square of its size.
    """
    with contextlib.suppress(OSError):
        names = os.listdir(folder)  # noqa: PTH208 (far quicker in a folder of thousands)
        return [found for name in names if name.endswith(".partial") and (found := _PARTIAL.fullmatch(name))]
    return []


def _clear_partials(target: Path) -> None:
    """Remove the unfinished copies of a file that a crash left.

    Another computer may be at work on other files there.
    """
    for found in _partials_in(target.parent, int(time.monotonic() // 60)):
        path = target.with_name(found[0])
        is_orphan = found["of"] == target.name[:40] and not (found["pid"] and psutil.pid_exists(int(found["pid"])))
        with contextlib.suppress(OSError):
            if is_orphan or time.time() - path.stat().st_mtime > _LONGEST_WRITE:
                path.unlink()


def can_write_in(folder: Path) -> bool:
    """Whether a folder can be written to. It tries, since on Windows `os.access` calls every folder writable."""
    probe = _partial_for(folder / "probe")
    try:
        probe.open("xb").close()
    except OSError:
        return False
    with contextlib.suppress(OSError):
        patiently(probe.unlink)
    return True


def patiently(act: Callable[[], object]) -> None:
    """Rename or remove a file, trying again for about two seconds if the system refuses.

    On Windows, virus scanners and sync clients hold a new file for a moment.
    """
    for pause in _PAUSES:
        try:
            act()
            return
        except OSError as error:
            if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
                raise
            time.sleep(pause)
    act()


def _write_error(path: Path, error: OSError) -> MtemError:
    failed = f"{path}: it could not be written ({error.strerror or error}), and was left as it was."
    if isinstance(error, PermissionError) and can_write_in(path.parent):
        return InUseError(
            f"{failed} It is read-only, or another program holds it, such as Excel, a virus scanner or a sync client. "
            "Close it there, or try again in a moment."
        )
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return MtemError(f"{failed} Choose a folder that you can write to.")
    return MtemError(f"{failed} Free some space, or choose a folder that you can write to.")


def _copy_permissions(old: Path, new: Path) -> None:
    """Give a file the group, the mode and any access list of the one that it replaces, so that colleagues keep it."""
    if sys.platform == "win32":  # where a new file takes its folder's permissions
        return
    with contextlib.suppress(OSError):  # there may be no old file, and only a member may choose a group
        os.chown(new, -1, old.stat().st_gid)
    with contextlib.suppress(OSError):
        shutil.copystat(old, new)
        os.utime(new)


class Replacement:
    """A file's next contents. They wait under a hidden name until they are put in its place, or dropped."""

    def __init__(self, path: Path) -> None:
        self.path, self._target = path, path.resolve()
        self._partial = _partial_for(self._target)

    @contextlib.contextmanager
    def writing(self, make_folder: bool = True) -> Iterator[IO[bytes]]:
        """Yield the hidden file, and see that it is whole on the disk and would replace no source."""
        target, partial = self._target, self._partial
        try:
            if make_folder:
                target.parent.mkdir(parents=True, exist_ok=True)
            elif not target.parent.exists():
                raise MtemError(f"{self.path}: its folder is gone, so nothing was written. Choose another folder.")
            _clear_partials(target)
            with partial.open("xb") as file:
                _copy_permissions(target, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            # A profile or an annotation that is saved under a picture's name is a slip, whoever's picture it is.
            if is_source(target) or (target.is_file() and picture_format(target) and not picture_format(partial)):
                raise SourceError(self.path)
        except OSError as error:
            raise _write_error(self.path, error) from error

    def put_in_place(self, last_check: Callable[[Path], None] = lambda _: None) -> None:
        """Rename the hidden file. `last_check` gets it just before that, and may raise an error to prevent it."""

        def attempt() -> None:
            last_check(self._partial)
            self._partial.replace(self._target)

        try:
            patiently(attempt)
        except OSError as error:
            raise _write_error(self.path, error) from error

    def drop(self) -> None:
        with contextlib.suppress(OSError):
            self._partial.unlink()


@contextlib.contextmanager
def atomic(
    path: Path, make_folder: bool = True, last_check: Callable[[Path], None] = lambda _: None
) -> Iterator[IO[bytes]]:
    """Yield a file that replaces `path` only once it is whole and on the disk, and never replaces a source."""
    replacement = Replacement(path)
    try:
        with replacement.writing(make_folder) as file:
            yield file
        replacement.put_in_place(last_check)
    finally:
        replacement.drop()


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as file:
        file.write(content)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """Return a table with a byte-order mark, for Excel, and with text that no spreadsheet takes for a formula."""
    text = io.StringIO()
    for row in (header, *rows):
        csv.writer(text).writerow(
            f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell for cell in row
        )
    return text.getvalue().encode("utf-8-sig", "replace")


def relative_path(path: Path, folder: Path) -> str:
    """Return a path from a folder, with forward slashes. It is absolute only if the two are on different drives."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:
        return path.resolve().as_posix()


def as_on_disk(path: Path) -> Path:
    """Return a path with its accents composed or decomposed as the disk has them. macOS may have changed them."""
    with contextlib.suppress(OSError):
        if str(path).isascii() or path.exists():
            return path
        folder = as_on_disk(path.parent)
        spellings = (folder / unicodedata.normalize(form, path.name) for form in ("NFC", "NFD"))
        return next((spelling for spelling in spellings if spelling.exists()), folder / path.name)
    return path


def stamp_of(path: Path) -> tuple[int, int] | None:
    """Return a value that changes when the file does, or None if there is no such file."""
    with contextlib.suppress(OSError):
        return path.stat().st_size, path.stat().st_mtime_ns
    return None


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def place_aside(path: Path) -> Path:
    """Return a free name beside a file, under which its present contents can be kept."""
    now = time.strftime("%Y-%m-%d %H.%M.%S")
    endings = chain([now], (f"{now} {number}" for number in count(2)))
    names = (path.with_stem(f"{path.stem} (set aside {ending})") for ending in endings)
    return next(name for name in names if not name.exists())


def is_set_aside(path: Path) -> bool:
    return bool(_SET_ASIDE.search(path.stem))


def set_aside(path: Path) -> Path:
    """Rename a file so that another can take its place, and return its new path."""
    aside = place_aside(path)
    try:
        patiently(lambda: path.rename(aside))
    except OSError as error:
        raise _write_error(path, error) from error
    return aside


def identity(path: Path) -> tuple[str, int]:
    """Return a value that is equal for two spellings of one file's path, which a disk that ignores case allows."""
    try:
        return folded(str(path.resolve())), path.stat().st_ino
    except OSError:
        return str(path), -1


def resolve_path(stored: str, folder: Path) -> Path:
    return as_on_disk(Path(os.path.normpath(folder.resolve() / stored)))


class NewerVersionError(MtemError):
    """The file is sound, but this release is too old for it."""


def dump_document(kind: str, version: int, content: BaseModel) -> bytes:
    """Return JSON that names its format and version."""
    fields = {"format": f"mtem-{kind}", "version": version, **content.model_dump(mode="json")}
    lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def parse_document(
    content: bytes,
    path: Path,
    kind: str,
    version: int,
    model: type[Model],
    older: Mapping[int, Any] | None = None,
    upgrade: Upgrade | None = None,
) -> Model:
    """Return the document in some JSON.

    `older` has the classes of any versions that `model` cannot hold. `upgrade` gives any other older version the
    fields of the present one.
    """
    if len(content) > MAX_DOCUMENT_BYTES:
        raise MtemError(f"{path}: it is too large to be an MTEM {kind}. Choose another file.")
    try:
        fields = json.loads(content)  # which tells UTF-8 from UTF-16, with or without a byte-order mark
    except UnicodeDecodeError:
        raise MtemError(f"{path}: it is not Unicode text. Save it again with the encoding UTF-8.") from None
    if not isinstance(fields, dict) or fields.pop("format", None) != f"mtem-{kind}":
        raise MtemError(f"{path}: it is not an MTEM {kind}. Choose a file that napari-mtem saved.")
    stored = fields.pop("version", None)
    if type(stored) is not int or stored < 1:
        raise MtemError(f"{path}: its format version is missing or no whole number. Restore a backup.")
    if stored > version:
        raise NewerVersionError(
            f"{path}: it has format version {stored}, and this release reads up to {version}. "
            "Upgrade napari-mtem to open it."
        )
    if upgrade and stored < version:
        fields = upgrade(fields, path)
    try:
        return (older or {}).get(stored, model).model_validate(fields)
    except ValidationError as error:
        raise MtemError(f"{path}: {first_problem(error)}. Correct that entry, or restore a backup.") from None


def read_document(
    path: Path,
    kind: str,
    version: int,
    model: type[Model],
    older: Mapping[int, Any] | None = None,
    upgrade: Upgrade | None = None,
) -> Model:
    with reading(path, "JSON", "Correct it, or restore a backup."), path.open("rb") as file:
        return parse_document(file.read(MAX_DOCUMENT_BYTES + 1), path, kind, version, model, older, upgrade)
