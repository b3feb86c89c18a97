"""Profile files, and the profiles that ship with the package.

A file is JSON in UTF-8 or UTF-16, with or without a byte-order mark. A table is rows of `[n, n-th percentile, (100
- n)-th percentile]` with rising n, interpolated linearly.

- `name`: Text
- `parchment_percentile`, `ink_percentile`, `contour_percentile`: Where the sliders start
- `dark_level`: The 15th percentile of the reference's first band, to notice another exposure; or null
- `parchment`: A table of D
- `ink`: Tables `difference` (D) and `first` (I1)
- `contours`: Six such pairs, for thickness 1 to 6
"""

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
    """Return a profile for the paper method.

    Parameters
    ----------
    source : str or Path
        A file, or "paper" (the default elsewhere), "paper-wide" or "qsd".
    """
    if str(source) in shipped_profiles() and not Path(source).is_file():
        return shipped_profiles()[str(source)]
    return _read(Path(source))


def save_profile(profile: Profile, path: PathLike) -> None:
    write_bytes(Path(path), dump_document("profile", _VERSION, profile))
