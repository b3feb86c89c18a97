"""What is kept for each user between runs: autosaved work, where they stopped in each folder, and their name."""

import contextlib
import os
import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import platformdirs
import psutil

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value
from napari_mtem.io.files import dump_document, read_document, write_bytes
from napari_mtem.io.stored.annotation_file import SUFFIX, read_summary

_VERSION = 1


def home() -> Path:
    return Path(os.environ.get("NAPARI_MTEM_HOME") or platformdirs.user_data_dir("napari-mtem", appauthor=False))


class Recovery(NamedTuple):
    path: Path
    name: str
    time: float

    @property
    def title(self) -> str:
        return f"{self.name} ({time.strftime('%d %b, %H:%M', time.localtime(self.time))})"


def new_autosave_path(suffix: str = SUFFIX) -> Path:
    return home() / "autosave" / f"{os.getpid()}-{secrets.token_hex(6)}{suffix}"


def _is_another_windows(path: Path) -> bool:
    with contextlib.suppress(ValueError, psutil.Error):
        writer = psutil.Process(int(path.name.partition("-")[0]))
        return writer.pid != os.getpid() and writer.create_time() < path.stat().st_mtime
    return False


def _annotations_name(path: Path) -> str:
    return read_summary(path).name


def recoveries(suffix: str = SUFFIX, name_in: Callable[[Path], str] = _annotations_name) -> list[Recovery]:
    """Return the autosaved work whose program is no longer running, the newest first."""
    found = []
    for path in (home() / "autosave").glob(f"[!.]*{suffix}"):
        with contextlib.suppress(MtemError, OSError):
            if not _is_another_windows(path):
                found.append(Recovery(path, name_in(path), path.stat().st_mtime))
    return sorted(found, key=lambda recovery: -recovery.time)


class Places(Value):
    """Where the user stopped in each folder, and saved elsewhere. Keys and values are absolute paths."""

    stopped_at: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    saved_as: dict[str, str] = {}  # noqa: RUF012


def read_places() -> Places:
    try:
        return read_document(home() / "places.json", "places", _VERSION, Places)
    except MtemError:
        return Places()


def remember(table: str, key: Path, value: Path) -> None:
    """Note a place for next time. That is only a convenience, so a failure to write is no error."""
    places = read_places()
    places = places.replace(**{table: {**getattr(places, table), str(key.resolve()): str(value.resolve())}})
    with contextlib.suppress(MtemError):
        write_bytes(home() / "places.json", dump_document("places", _VERSION, places))


class User(Value):
    name: str = ""


def read_name() -> str | None:
    """Return the name that the user verifies by, which may be empty; None if they have not yet been asked."""
    try:
        return read_document(home() / "user.json", "user", _VERSION, User).name
    except MtemError:
        return None


def remember_name(name: str) -> None:
    write_bytes(home() / "user.json", dump_document("user", _VERSION, User(name=name)))
