"""What a file's name says: whose band it is, and which."""

import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from napari_mtem.core.values.bands import WAVELENGTHS

IAA_BANDS = len(WAVELENGTHS)


class FileRole(Enum):
    BAND = "band"
    COLOUR = "colour composite"
    OTHER_EXPOSURE = "other exposure"
    MASK = "mask"
    UNKNOWN = "unknown"


class Scheme(Enum):
    IAA = "IAA index"  # 001 to 012 are the bands
    NUMBERED = "number"
    WAVELENGTH = "wavelength"


class Name(NamedTuple):
    role: FileRole
    fragment: str  # empty if the name leaves that to the folder
    scheme: Scheme | None = None
    number: int = 0  # the index, or the wavelength


_IAA = re.compile(
    r"(?P<fragment>.+?-Fg\d+-[RV]-C\d+-R\d+)-D\d{8}-T\d{6}-(?P<light>[A-Z]+\d*)[ _]+(?P<rest>.*)", re.I | re.A
)
_MASK = re.compile(
    r"(?:^|[ _.-])(?:(?:masks?|gt|truth)(?:[ _.-]\d+)?|ink|parchment|background|labels?|preview|thumb(?:nail)?"
    r"|cutout|figure|(?:first|last)_normalized|spectra)$|[_.]picture$",
    re.I,
)
_COLOUR = re.compile(r"(?P<side>.+?)[ _.-]+(?:colou?r|rgb|PSC|ColorCal.*)", re.I | re.S)
_INFRARED = re.compile(r"[ _.-]+(?:infra-?red|n?ir)$", re.I)
_COPY = r"(?: ?\(\d+\)|[ _-]+copy(?: \d+)?)?"  # as file managers name a second capture
_SEPARATORS = " _.-"
_PATTERNS = [
    (scheme, re.compile(rf"(?P<before>.*?){pattern}{_COPY}", re.I | re.A | re.S))
    for scheme, pattern in (
        (Scheme.IAA, r"(?:^|[ _-])(?P<number>0[0-2]\d)(?:_F)?"),
        (Scheme.WAVELENGTH, r"(?<![\d.])(?P<number>\d{3,4})(?:\.\d+)? ?nm(?![a-z])(?P<after>.*?)"),
        (Scheme.NUMBERED, r"(?:band|channel|(?<![a-z])(?:b|ch?|f))[ _-]?(?P<number>\d{1,3})s?"),
        (Scheme.WAVELENGTH, r"(?<!\d)(?P<number>3[5-9]\d|[4-9]\d\d|10\d\d)"),
        (Scheme.NUMBERED, r"(?:^|[ _-])(?P<number>\d{1,2})"),
    )
]
_TRAILING_NUMBER = re.compile(r"(?:(?:band|channel)[ _-]?|^|[ _-](?=\d\d?$))\d{1,3}$", re.I | re.A)


def _indexed(fragment: str, number: int) -> Name:
    if 1 <= number <= IAA_BANDS:
        return Name(FileRole.BAND, fragment, Scheme.IAA, number)
    return Name(FileRole.OTHER_EXPOSURE, fragment)


def parse_name(stem: str) -> Name:
    """Return what a file's name says. `stem` is that name without its extension."""
    if _MASK.search(stem):
        return Name(FileRole.MASK, stem)
    if iaa := _IAA.fullmatch(stem):
        if re.match(r"PSC|ColorCal", iaa["rest"], re.I):
            return Name(FileRole.COLOUR, iaa["fragment"])
        # The light's name repeats (445 nm is also 013 and 019), so only the index tells a band.
        index = re.match(r"\d{3}(?!\d)", iaa["rest"], re.A)
        return _indexed(iaa["fragment"], int(index[0]) if index else 0)
    if colour := _COLOUR.fullmatch(stem):
        return Name(FileRole.COLOUR, colour["side"])
    for scheme, pattern in _PATTERNS:
        if found := pattern.fullmatch(stem):
            fragment, number = found["before"].rstrip(_SEPARATORS), int(found["number"])
            # Some systems put the wavelength first.
            fragment = fragment or without_band_number(found.groupdict().get("after", "")).lstrip(_SEPARATORS)
            if scheme is Scheme.IAA and number == 0:  # counted from 0, so not the IAA's way
                return Name(FileRole.BAND, fragment, Scheme.NUMBERED, 0)
            if scheme is Scheme.IAA:
                return _indexed(fragment, number)
            return Name(FileRole.BAND, fragment, scheme, number)
    return Name(FileRole.UNKNOWN, stem)


def composed(name: str) -> str:
    """Return a name with each accented letter as one character. macOS may write it as two."""
    return unicodedata.normalize("NFC", name)


def folded(name: str) -> str:
    """Return a form that is equal for names that Windows or macOS takes for one."""
    return composed(name).casefold()


def has_iaa_form(stem: str) -> bool:
    return bool(_IAA.fullmatch(stem))


def is_surely_a_band(stem: str) -> bool:
    """Whether a name can only be a band's, as `124_005_012` and the IAA's long names can, but not `124_005`."""
    return has_iaa_form(stem) or bool(re.search(r"\d_\d{3}_0\d\d(?:_F)?$", stem))


def side_of(stem: str) -> str:
    """Return what a lone picture shares with the colour picture of the same side."""
    return parse_name(stem).fragment if is_surely_a_band(stem) else _INFRARED.sub("", stem)


def are_two_sides(name: str, other: str) -> bool:
    """Return whether two fragments' names differ only in that one says recto, or R, where the other says verso."""
    one, another = (re.split(r"([\W_]+)", folded(side_of(each))) for each in (name, other))
    differing = [{word, others} for word, others in zip(one, another, strict=False) if word != others]
    sides = [{re.sub(r"^\d+", "", word) for word in words} for words in differing]
    is_same_number = all(len({re.sub(r"\D+$", "", word) for word in words}) == 1 for words in differing)
    return len(one) == len(another) and is_same_number and sides in ([{"recto", "verso"}], [{"r", "v"}])


def without_band_number(fragment: str) -> str:
    """Return a name without its band's number, such as `scroll` for `scroll_band3`."""
    return _TRAILING_NUMBER.sub("", fragment).rstrip(_SEPARATORS)


def wavelength_in(label: str) -> float | None:
    """Return the wavelength in a channel's label, such as `445 nm`, `LR445` or `445`."""
    found = re.search(r"(?<![\d.])(\d{3,4}(?:\.\d+)?) ?nm", label, re.I | re.A)
    found = found or re.search(r"(?:^|[LMR][LR])(\d{3,4}(?:\.\d+)?)(?:$|[ _])", label.strip(), re.A)
    return float(found[1]) if found and 200 <= float(found[1]) <= 3000 else None


def natural_key(text: str) -> list[int | str]:
    """Return a key that sorts `band2` before `band10`."""
    return [int(part) if i % 2 else folded(part) for i, part in enumerate(re.split(r"([0-9]{1,18})", text))]


def file_stem(name: str) -> str:
    """Return a fragment's name as a file name that is safe on every system."""
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", name).strip(" .") or "fragment"
    return f"{stem}_" if re.fullmatch(r"CON|PRN|AUX|NUL|(COM|LPT)\d", stem, re.I) else stem
