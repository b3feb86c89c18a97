"""The index of a picture that has been searched: a cache of its signature, which can always be made again."""

import contextlib
import hashlib
import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from napari_mtem.core.matching.signature import Keypoints, Outline, Signature
from napari_mtem.io.files import write_bytes
from napari_mtem.io.images.fingerprint import Fingerprint

_VERSION = 3  # raise it when the masks or the signature change


def index_path(folder: Path, picture: Path) -> Path:
    return folder / f"{hashlib.sha256(bytes(picture.resolve())).hexdigest()[:32]}.npz"


def key_of(files: Sequence[Path]) -> str:
    """Return a text that changes with any of the files that an index is made from."""
    return f"mtem-index {_VERSION} {Fingerprint.of(files).stamp}"


def write_index(path: Path, key: str, signature: Signature) -> None:
    places, frames, bits = signature.features
    corners = [outline.corners for outline in signature.outlines]
    content = io.BytesIO()
    np.savez_compressed(
        content,
        key=key,
        matrix=signature.matrix,
        is_scale_known=signature.is_scale_known,
        places=places,
        frames=frames.view(np.float32).astype(np.float16),
        bits=bits,
        steps=np.diff(np.concatenate([np.zeros((1, 2)), *corners]), axis=0).astype(np.int32),  # they pack well
        counts=np.array([len(each) for each in corners], np.int32),
    )
    write_bytes(path, content.getvalue())


_UNREADABLE = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error


def is_indexed(path: Path, key: str) -> bool:
    """Whether there is an index of these very files. Only its key is read."""
    with contextlib.suppress(*_UNREADABLE), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        return str(stored["key"]) == key
    return False


def read_index(path: Path, key: str) -> Signature | None:
    """Return None if it is missing, damaged, of another version, or of files that have changed."""
    with contextlib.suppress(*_UNREADABLE), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        if str(stored["key"]) == key:
            features = Keypoints(
                stored["places"], stored["frames"].astype(np.float32).view(np.complex64), stored["bits"]
            )
            corners = np.split(stored["steps"].cumsum(axis=0), stored["counts"].cumsum())[:-1]
            return Signature(
                stored["matrix"], bool(stored["is_scale_known"]), features, list(map(Outline.through, corners))
            )
    return None
