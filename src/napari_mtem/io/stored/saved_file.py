"""A stored file together with what it held, so that a save never replaces what somebody else has saved since."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import identity


class ChangedError(MtemError):
    """The file no longer holds the contents that a save was meant to replace."""


class SavedFile(NamedTuple):
    """A file with the checksum of its contents. Shared drives keep a file's time too coarsely to go by that."""

    path: Path
    checksum: str | None  # None if there was no such file

    @classmethod
    def look_at(cls, path: Path) -> "SavedFile":
        """Return the file as it is now. Call this before reading it, so that a change in between is noticed."""
        try:
            with path.open("rb") as file:
                return cls(path, hashlib.file_digest(file, "sha256").hexdigest())
        except (FileNotFoundError, NotADirectoryError):
            return cls(path, None)
        except OSError:
            return cls(path, "unreadable")

    def is_at(self, path: Path) -> bool:
        return identity(path) == identity(self.path)

    def has_changed(self) -> bool:
        """Whether other contents are there now. A file that is gone holds nothing that could be lost."""
        return self.look_at(self.path).checksum not in (None, self.checksum)

    def check_unchanged(self) -> None:
        if self.has_changed():
            raise ChangedError(
                f"{self.path}: somebody else has just saved it, so it was not replaced. "
                "Save again, and choose where your work is to go."
            )
