"""Writing an export: all of it or nothing, and never at the cost of another file.

With leave, a file that is still as we wrote it is replaced, and any other is set aside. A photograph is never touched.
"""

import contextlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal

import imagecodecs
import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.passing_over import is_by_product
from napari_mtem.io.exports.bookkeeping import Checksums, Notices, Written, checksums_path, key_of, read_checksums
from napari_mtem.io.files import (
    Replacement,
    SourceError,
    as_on_disk,
    checksum,
    is_source,
    patiently,
    reading,
    set_aside,
)
from napari_mtem.io.images.pictures import held_format, read_picture

# Which files with other contents may make way: none, those that are still as we wrote them, or the others too.
Leave = Literal["nothing", "ours", "anything"]
Files = Mapping[Path, bytes]
_OF_PHOTOGRAPHS = "bands"  # the format whose files may be the only copy of a photograph by now
_OF_WHOLE_SETS = ("pieces", "letters")  # formats whose earlier files go, if they are no part of the new export


class ExistsError(MtemError):
    """Writing would replace a file that holds something else."""


@dataclass
class Outcome:
    """What an export did, and what it could not do."""

    written: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[MtemError] = field(default_factory=list)

    def add(self, other: "Outcome") -> None:
        self.written += other.written
        self.notes += other.notes
        self.errors += other.errors


def _is_a_photograph(path: Path) -> bool:
    """Whether a file is a picture that a folder's list would offer as a fragment."""
    try:
        return bool(held_format(path)) and not is_by_product(path)
    except MtemError:
        return False


def _has_the_pixels_of(path: Path, content: bytes) -> bool:
    try:
        ours = imagecodecs.png_decode(content) if imagecodecs.png_check(content) else imagecodecs.tiff_decode(content)
        return np.array_equal(read_picture(path, as_values=True), ours, equal_nan=True)
    except (MtemError, RuntimeError, ValueError):
        return False


class Destination:
    """A folder, as the exports of one name see it.

    `also_ours` has the checksums of files that we wrote there in another way, as a batch does its masks.
    """

    def __init__(self, folder: Path, name: str, replaces: Leave, also_ours: Collection[str] = ()) -> None:
        self._folder = folder
        self._name = name
        self._replaces = replaces
        self._also_ours = also_ours
        self._recorded = read_checksums(folder, name).files

    def _is_ours(self, path: Path) -> bool:
        """Whether a file is still as we wrote it."""
        with reading(path, "an export"):
            found = checksum(path.read_bytes())
        written = self._recorded.get(key_of(path, self._folder))
        return found in self._also_ours or (written is not None and written.checksum == found)

    def check_way(self, path: Path) -> None:
        """Raise an error unless whatever is at a path may make way."""
        if not path.is_file() or self._replaces == "anything":
            return
        if not self._is_ours(path):
            raise ExistsError(
                f"{path}: it has been changed since it was exported, or was made elsewhere. Choose another folder, or "
                "allow replacing it (--overwrite on the command line), and it is kept under another name."
            )
        if self._replaces == "nothing":
            raise ExistsError(
                f"{path}: it exists with other content. Choose another folder, or allow replacing it "
                "(--overwrite on the command line)."
            )

    def _needs_writing(self, path: Path, content: bytes, format_: str) -> bool:
        if not path.is_file():
            return True
        with reading(path, "an export"):
            if path.read_bytes() == content:
                return False
        was_exported = key_of(path, self._folder) in self._recorded
        if is_source(path) or format_ == _OF_PHOTOGRAPHS or (not was_exported and _is_a_photograph(path)):
            if _has_the_pixels_of(path, content):
                return False
            raise SourceError(path)
        return True

    def _left_over(self, formats: Collection[str], keys: Collection[str]) -> list[Path]:
        """Return the untouched files of an earlier export that the new one makes stale, such as a lost piece's."""
        paths = []
        for key, written in self._recorded.items():
            if written.format in formats and written.format in _OF_WHOLE_SETS and key not in keys:
                paths.append(as_on_disk(self._folder / written.format / Path(key).name))
        return [path for path in paths if path.is_file() and not is_source(path) and self._is_ours(path)]

    def write(self, by_format: Mapping[str, Files]) -> Outcome:
        """Write some formats' files. All are on the disk before the first one replaces anything."""
        to_write: dict[Path, bytes] = {}
        recorded: dict[str, Written] = {}
        for format_, files in by_format.items():
            for path, content in files.items():
                if format_ != _OF_PHOTOGRAPHS:
                    recorded[key_of(path, self._folder)] = Written(format_, checksum(content))
                if self._needs_writing(path, content, format_):
                    to_write[path] = content
        stale = self._left_over(by_format, recorded)
        for path in (*to_write, *stale):
            self.check_way(path)
        outcome = Outcome(written=[path for files in by_format.values() for path in files])

        def keep(path: Path) -> None:
            aside = set_aside(path)
            outcome.notes.append(f"{path} was changed or made elsewhere, so it is kept as {aside.name}.")

        # Tables and layered files go first: another program may hold them open, and nothing is changed by then.
        paths = sorted(to_write, key=lambda path: path.suffix in (".png", ".tif"))
        changes: list[Callable[[], None]] = []
        with contextlib.ExitStack() as stack:
            for path in paths:
                if path.is_file() and not self._is_ours(path):
                    changes.append(partial(keep, path))
                changes.append(_staged(path, to_write[path], stack).put_in_place)
            changes += [partial(_remove, path) for path in stale]
            checksums = Checksums(files=self._recorded | recorded)
            listing = None
            if checksums.files != self._recorded:
                listing = _staged(checksums_path(self._folder, self._name), checksums.as_bytes(), stack)
            _change_all(changes, Notices(self._name, [*outcome.written, *stale]))
            if listing:  # last, so that after a crash a file is at worst set aside needlessly
                listing.put_in_place()
        return outcome


def write_file(path: Path, content: bytes, replaces: Leave = "anything") -> Outcome:
    """Write an export that is one file, under a name that the user has chosen or knows."""
    return Destination(path.parent, path.name, replaces).write({"file": {path: content}})


def _staged(path: Path, content: bytes, stack: contextlib.ExitStack) -> Replacement:
    replacement = Replacement(path)
    stack.callback(replacement.drop)
    with replacement.writing() as file:
        file.write(content)
    return replacement


def _remove(path: Path) -> None:
    try:
        patiently(lambda: path.unlink(missing_ok=True))
    except OSError as error:
        raise MtemError(f"{path}: it is of an earlier export, and could not be removed ({error.strerror}).") from None


def _change_all(changes: list[Callable[[], None]], notices: Notices) -> None:
    """Make the quick changes that turn one export into the next, under a notice in case they are cut short."""
    done = 0
    try:
        if len(changes) > 1:
            notices.put_up()
        for change in changes:
            change()
            done += 1
    except MtemError as error:
        if done:
            raise MtemError(
                f"The export is incomplete: its folder holds new files beside old ones, and a notice that says so. "
                f"Export again once this is mended. {error}"
            ) from error
        with contextlib.suppress(MtemError):
            notices.restore()
        raise
    notices.take_down()
