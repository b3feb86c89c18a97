"""The ZIP archives in which work is saved."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

from napari_mtem.io.files import atomic
from napari_mtem.io.stored.saved_file import SavedFile


def write_archive(
    members: Iterable[tuple[str, bytes]], path: Path, make_folder: bool, replacing: SavedFile | None
) -> SavedFile:
    """Write the file and return it. With `replacing`, any other contents in its place raise a `ChangedError`."""
    written: list[SavedFile] = []

    def last_check(finished: Path) -> None:
        written.append(SavedFile.look_at(finished)._replace(path=path))
        if replacing is not None:
            replacing.check_unchanged()

    with (
        atomic(path, make_folder, last_check) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, content in members:
            archive.writestr(name, content, zipfile.ZIP_STORED if name.endswith(".jpg") else None)
    return written[-1]


def member_of(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    entry = archive.getinfo(name)
    # Only Deflate can be told to stop, whatever size the archive declares.
    if entry.file_size > limit or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is over its size limit of {limit} bytes, or is packed in an unknown way")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)
