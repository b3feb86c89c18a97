"""Profile files, and the profiles that ship with the package."""

from functools import cache
from pathlib import Path

from napari_mtem.core.methods.paper.widening import widened
from napari_mtem.core.values.profile import PAPER, Profile
from napari_mtem.io.files import PathLike, dump_document, read_document, write_bytes

_VERSION = 1
WIDE = "paper-wide"


@cache
def shipped_profiles() -> dict[str, Profile]:
    qsd = _read(Path(__file__).with_name("qsd_profile.json"))
    return {WIDE: widened(PAPER, qsd, WIDE), "qsd": qsd, "paper": PAPER}


def _read(path: Path) -> Profile:
    return read_document(path, "profile", _VERSION, Profile)


def load_profile(source: PathLike) -> Profile:
    """Return the profile in a file, or a shipped one by its name: `paper`, `paper-wide` or `qsd`."""
    if str(source) in shipped_profiles() and not Path(source).is_file():
        return shipped_profiles()[str(source)]
    return _read(Path(source))


def save_profile(profile: Profile, path: PathLike) -> None:
    write_bytes(Path(path), dump_document("profile", _VERSION, profile))
