"""The user's library: copies of the texts that they have added, in their data folder. We ship no text."""

import contextlib
import tempfile
from collections.abc import Sequence
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any

from napari_mtem.core.cuts.control import UNWATCHED, Control
from napari_mtem.core.identifying.library import Book, Library
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.books import read_book
from napari_mtem.io.files import identity, reading, stamp_of, write_bytes
from napari_mtem.io.stored.user_data import home

BIBLE = "wlc_cons.txt"
BIBLE_ADDRESS = (
    "https://raw.githubusercontent.com/openscriptures/morphhb/"
    f"d0b5c35da03fda1cf37e80ccdaa0cf432963a60d/oxlos-import/{BIBLE}"
)
_BIBLE_CHECKSUM = "sha256:fd6d172cb9517ce99bf16209a9a1d3960fca4c4d36b3814bb7d08d76431402ab"
_BIBLE_BYTES = 8_018_214
_PATIENCE = 20  # seconds without an answer
_MOST_BYTES = 256 * 2**20  # of all the texts of one search
_SEARCHED: dict[str, Path] = {}  # by their names
NO_TEXTS = (
    "There is no text to search in. On the Letters tab, press Identify, and under Library get the Hebrew Bible or "
    "add a text. In a script, pass texts=[...], and to the command, --texts FILE."
)


def texts_folder() -> Path:
    return home() / "texts"


def library_files() -> list[Path]:
    return sorted(path for path in texts_folder().glob("[!.]*") if path.is_file())


def add_text(path: Path) -> Path:
    """Copy a text into the library, and return the copy. Another text of the same name stays."""
    read_book(path)
    with reading(path, "a text"):
        content = path.read_bytes()
        for known in library_files():
            if known.stat().st_size == len(content) and known.read_bytes() == content:
                return known
    target = texts_folder() / path.name.lstrip(".")
    numbered = (target.with_stem(f"{target.stem} {number}") for number in count(2))
    free = next(each for each in numbered if not each.exists()) if target.exists() else target
    write_bytes(free, content)
    return free


def remove_text(copy: Path) -> None:
    try:
        copy.unlink(missing_ok=True)
    except OSError as error:
        raise MtemError(f"{copy}: it could not be removed ({error.strerror}). Delete it by hand.") from None


class _Progress:
    """What pooch takes for a progress bar."""

    def __init__(self, control: Control) -> None:
        self._control = control
        self._done = 0
        self.total = 0

    def update(self, more: int) -> None:
        self._done += more
        if self._done > 2 * _BIBLE_BYTES:
            raise ValueError("it is far too long")
        self._control.report("Getting the Hebrew Bible", min(self._done / _BIBLE_BYTES, 1))

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        pass


def get_hebrew_bible(control: Control = UNWATCHED) -> Path:
    """Download the Westminster Leningrad Codex into the library. Call this only when the user asks for it."""
    import pooch  # it is slow to import

    pooch.get_logger().setLevel("WARNING")
    progress: Any = _Progress(control)
    downloader = pooch.HTTPDownloader(progressbar=progress, chunk_size=2**16, timeout=_PATIENCE)
    by_hand = f"Try again, or download {BIBLE_ADDRESS} on any computer, and choose Library, Add a text."
    with tempfile.TemporaryDirectory() as folder:
        try:
            fetched = pooch.retrieve(BIBLE_ADDRESS, _BIBLE_CHECKSUM, BIBLE, folder, downloader=downloader)
        except MtemError:
            raise
        except OSError:
            raise MtemError(
                f"{BIBLE} could not be downloaded: there is no connection, or it was cut. {by_hand}"
            ) from None
        except ValueError:
            raise MtemError(f"{BIBLE} was not kept: what arrived has the wrong checksum. {by_hand}") from None
        return add_text(Path(fetched))


def chosen_files(texts: Sequence[Path] | None) -> tuple[Path, ...]:
    """Return the files to search in, each only once. By default they are the library's."""
    files = library_files() if texts is None else texts
    if not files:
        raise MtemError(NO_TEXTS)
    return tuple({identity(path): path.absolute() for path in files}.values())


@lru_cache(maxsize=2)
def _library(files: tuple[Path, ...], _stamps: object) -> Library:
    return Library([read_book(path) for path in files])


def library_of(texts: Sequence[Path] | None = None) -> Library:
    """Return some files as a library. It is read again only if one of them has changed."""
    files = chosen_files(texts)
    stamps = tuple(map(stamp_of, files))
    if sum(path.stat().st_size for path in files if path.is_file()) > _MOST_BYTES:
        raise MtemError(f"The texts have over {_MOST_BYTES >> 20} MB in all. Leave some of them out.")
    library = _library(files, stamps)
    _SEARCHED.update({path.name: path for path in files})
    return library


@lru_cache(maxsize=4)
def _book(path: Path, _stamp: object) -> Book:
    return read_book(path)


def book_for(source: str) -> Book | None:
    """Return the book that a passage's source names: one that this program has searched in, or the library's."""
    for name, path in (*_SEARCHED.items(), *((path.name, path) for path in library_files())):
        if source.endswith(f" in {name}"):
            with contextlib.suppress(MtemError):
                return _book(path, stamp_of(path))
    return None
