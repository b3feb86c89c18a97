"""Band files whose names carry a wavelength somewhere in the middle, as most capture systems write them.

One name cannot show which of its numbers that is, but a folder can: it is the one that runs through the spectrum while
all before it stays the same. Letters in front of it name the light. What follows it may differ in its digits (a shot's
index, an exposure time, a time stamp), but other words there mean another exposure.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from napari_mtem.io.names import FileRole, Name, Scheme, folded, has_iaa_form, natural_key, parse_name

_EDGE = "[ _+.,-]"
_NUMBER = re.compile(
    rf"(?<={_EDGE})(?P<light>[a-z]{{0,5}})(?P<nm>[3-9]\d\d|1[01]\d\d)(?P<unit>[a-z]{{0,3}})(?={_EDGE}|$)", re.I
)
_NO_WAVELENGTH = ("ms", "s", "us", "r", "v", "mm", "dpi", "ppi")
_LEAST_SPREAD, _LEAST_GAP = 100, 5  # nm; page numbers run closer together


class _Reading(NamedTuple):
    stem: str
    fragment: str
    light: str
    wavelength: int
    words: str  # what follows, without its digits


def _readings(stem: str) -> Iterator[_Reading]:
    found = [match for match in _NUMBER.finditer(stem) if match["unit"].lower() not in _NO_WAVELENGTH]
    lit = [(match["light"], match.start()) for match in found if len(match["light"]) > 1]
    if len({light for light, _ in lit}) < len(lit):  # made of two bands
        return
    for match in found:
        if fragment := stem[: match.start()].rstrip(" _+.,-"):
            words = re.sub(r"[\d.]+", "", stem[match.end() :]).lower()
            yield _Reading(stem, fragment, match["light"].upper(), int(match["nm"]), words)


def _spectrum(readings: list[_Reading]) -> list[int]:
    """Return the numbers that are spread as wavelengths are; nothing if they are not."""
    values = sorted({reading.wavelength for reading in readings})
    is_enough = len(values) >= (2 if len(readings[0].light) > 1 else 3)
    return values if is_enough and np.ptp(values) >= _LEAST_SPREAD and np.median(np.diff(values)) >= _LEAST_GAP else []


def _bands(readings: list[_Reading]) -> Iterator[_Reading]:
    """Return one file for each wavelength: of the most usual kind, and of those the first."""
    covered = Counter(words for words, _ in {(reading.words, reading.wavelength) for reading in readings})
    usual = min(covered, key=lambda words: (-covered[words], words))
    is_telling = covered[usual] > 1  # or the words are just each band's own name
    taken = set()
    for reading in readings:
        if reading.wavelength not in taken and (reading.words == usual or not is_telling):
            taken.add(reading.wavelength)
            yield reading


def names_by_wavelength(stems: Iterable[str]) -> dict[str, Name]:
    """Return the bands and their other exposures, among the names of a folder that hold a wavelength."""
    plain = {stem: parse_name(stem) for stem in sorted(set(stems), key=natural_key) if not has_iaa_form(stem)}
    plain = {stem: name for stem, name in plain.items() if name.role not in (FileRole.MASK, FileRole.COLOUR)}
    sets: dict[tuple[str, str], list[_Reading]] = {}
    for stem in plain:
        for reading in _readings(stem):
            sets.setdefault((folded(reading.fragment), reading.light), []).append(reading)
    names: dict[str, Name] = {}
    fragments: dict[str, str] = {}
    for (key, _), readings in sorted(sets.items(), key=lambda item: -len(_spectrum(item[1]))):
        readings = [reading for reading in readings if reading.stem not in names]
        is_plain = all(plain[r.stem][2:] == (Scheme.WAVELENGTH, r.wavelength) for r in readings)
        if key not in fragments and not is_plain and _spectrum(readings):  # the main light has the most wavelengths
            fragments[key] = fragment = readings[0].fragment
            names |= {r.stem: Name(FileRole.OTHER_EXPOSURE, fragment, Scheme.WAVELENGTH) for r in readings}
            names |= {r.stem: Name(FileRole.BAND, fragment, Scheme.WAVELENGTH, r.wavelength) for r in _bands(readings)}
    for stem in set(plain) - set(names):
        starts = (folded(stem[: edge.start()]) for edge in re.finditer(_EDGE, stem))
        if owner := next((fragments[start] for start in starts if start in fragments), None):
            names[stem] = Name(FileRole.OTHER_EXPOSURE, owner, Scheme.WAVELENGTH)
    return names
