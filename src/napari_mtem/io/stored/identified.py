"""What `mtem identify` has found on one picture. It lets a run go on, and can always be made again."""

import contextlib
from pathlib import Path

from napari_mtem.core.identifying.identified import Identified
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import dump_document, read_document, write_bytes

_KIND, _VERSION = "identification", 1


def _path(folder: Path, name: str) -> Path:
    return folder / ".mtem-identified" / f"{name}.json"


def write_identified(folder: Path, name: str, identified: Identified) -> None:
    write_bytes(_path(folder, name), dump_document(_KIND, _VERSION, identified))


def read_identified(folder: Path, name: str) -> Identified | None:
    """Return None if there is none that can be read."""
    with contextlib.suppress(MtemError):
        return read_document(_path(folder, name), _KIND, _VERSION, Identified)
    return None
