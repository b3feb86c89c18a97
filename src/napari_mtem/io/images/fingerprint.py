"""The one way to tell whether files still hold the same picture, without decoding them."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from napari_mtem.io.files import stamp_of
from napari_mtem.io.images.envi import data_of, is_envi

_SAMPLES, _SAMPLE_BYTES = 16, 2**16


def files_of(picture: Path) -> list[Path]:
    """Return the files that make up a picture: itself, and with an ENVI header its data."""
    data = data_of(picture) if is_envi(picture) else None
    return [picture, data] if data else [picture]


def stamps_of(picture: Path) -> tuple[tuple[int, int] | None, ...]:
    """Return the sizes and times of a picture's files. They are quick to get, and a copy has other times."""
    return tuple(stamp_of(file) for file in files_of(picture))


def digest_of(files: Iterable[Path]) -> str:
    """Return a digest of some files' sizes and of samples of their bytes."""
    digest = hashlib.sha256()
    for path in files:
        with contextlib.suppress(OSError), path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            digest.update(f"{size};".encode())
            for start in range(0, size, max(size // _SAMPLES, _SAMPLE_BYTES)):
                file.seek(start)
                digest.update(file.read(_SAMPLE_BYTES))
    return digest.hexdigest()[:32]


class Fingerprint(NamedTuple):
    """Some pictures' files at one moment."""

    digests: Mapping[Path, str]  # of each picture. A copy has the same one, wherever it lies
    stamp: str  # of them all. It changes too when a file is written again, however little of it differs

    @classmethod
    def of(cls, pictures: Iterable[Path]) -> "Fingerprint":
        digests = {picture: digest_of(files_of(picture)) for picture in dict.fromkeys(pictures)}
        everything = [(digest, stamps_of(picture)) for picture, digest in digests.items()]
        return cls(digests, hashlib.sha256(repr(everything).encode()).hexdigest()[:32])

    def is_current(self) -> bool:
        """Whether none of the files has been touched since."""
        return self == self.of(self.digests)

    def still_holds(self, picture: Path) -> bool:
        """Whether one of the pictures is the same as it was, even if it has been copied over itself."""
        return self.digests[picture] == self.of([picture]).digests[picture]
