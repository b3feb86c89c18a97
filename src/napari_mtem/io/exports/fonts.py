"""Which of the installed fonts prints a sign."""

from functools import cache, lru_cache
from pathlib import Path

from matplotlib.font_manager import FontProperties, fontManager, get_font

from napari_mtem.core.text.model import is_hebrew

_HEBREW_SERIFS = (
    *("SBL Hebrew", "SBL BibLit", "Ezra SIL", "Taamey Frank CLM", "Frank Ruehl CLM", "Noto Serif Hebrew"),
    *("FrankRuehl", "David CLM", "David", "Times New Roman", "Liberation Serif", "FreeSerif"),
)
_SERIFS = ("Times New Roman", "Liberation Serif", "STIXGeneral", "DejaVu Serif")  # matplotlib brings the last two
_SANS = "DejaVu Sans"  # and this, which has Hebrew
# These answer for a character with something else: a box, a picture in colour, or another sign.
_DECEIVING = ("Last Resort", "LastResort", "cm", "STIXNonUnicode", "STIXSize", "Noto Color", "Wingdings", "Webdings")


@cache
def _files() -> dict[str, str]:
    """Return the upright file of ordinary weight of each installed family that a PDF can hold."""
    usable = [
        entry
        for entry in fontManager.ttflist
        if entry.style == "normal" and entry.fname.lower().endswith(".ttf") and not entry.name.startswith(_DECEIVING)
    ]
    usable.sort(key=lambda entry: (entry.stretch != "normal", abs(int(entry.weight) - 400), entry.fname))
    files: dict[str, str] = {}
    for entry in usable:
        if entry.name not in files and Path(entry.fname).is_file():
            files[entry.name] = entry.fname
    return files


@lru_cache(maxsize=4096)
def font_for(sign: str, is_serif: bool) -> str | None:
    """Return the file of the best font that has all of a sign's characters."""
    wanted: tuple[str, ...] = ()
    if is_serif:
        wanted = _HEBREW_SERIFS if is_hebrew(sign[0]) else _SERIFS
    for family in (*wanted, _SANS, *sorted(_files())):
        file = _files().get(family)
        if file and all(get_font(file).get_char_index(ord(character)) for character in sign):
            return file
    return None


@lru_cache(maxsize=256)
def font_at(file: str, size: float) -> FontProperties:
    return FontProperties(fname=file, size=size)
