"""Sort the image files of one folder into fragments: stacks, sets of band files, and lone pictures."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.wavelength_names import names_by_wavelength
from napari_mtem.io.images.envi import is_cube, is_envi
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.pictures import is_in_colour, is_lossy, is_tiff, read_header, read_picture
from napari_mtem.io.names import (
    IAA_BANDS,
    Name,
    Role,
    Scheme,
    composed,
    folded,
    is_surely_a_band,
    natural_key,
    parse_name,
    side_of,
    without_band_number,
)

_MOST_SPARE_CHANNELS = 3


def stem_of(path: Path) -> str:
    return re.sub(r"(?<=.)\.(?:ome|bil|bip|bsq|raw|img|dat)$", "", composed(path.stem), flags=re.I)


def _is_mask(path: Path) -> bool:
    """`124_005.png` is named like band 5 of a fragment `124`; only its pixels show that it is a mask."""
    if is_lossy(path) or read_header(path).dtype.itemsize > 1:
        return False
    picture = read_picture(path)[::3, ::3]
    return len(np.unique(picture)) <= 3 and picture.size > 3


def names_of(paths: Iterable[Path]) -> dict[Path, Name]:
    """What the names of one folder say, with no file opened."""
    stems = {path: stem_of(path) for path in paths}
    in_sets = names_by_wavelength(stem for path, stem in stems.items() if not is_lossy(path) and not is_envi(path))
    return {path: in_sets.get(stem) or parse_name(stem) for path, stem in stems.items()}


def _has_spare_channels(path: Path, header: Header, is_in_a_set: bool) -> bool:
    """The tags are the same for a band with a spare channel as for a stack in samples, so more must tell."""
    if not header.in_samples or any(header.wavelengths) or len(header.wavelengths) > _MOST_SPARE_CHANNELS + 1:
        return False
    extras = (read_picture(path, plane) for plane in range(1, len(header.wavelengths)))
    # A saved selection is nearly all black and white.
    return is_in_a_set or all(np.isin(extra, (extra.min(), extra.max())).mean() > 0.9 for extra in extras)


def _in_whole_sets(named: dict[Path, Name]) -> set[Path]:
    """The files whose names make a set of bands with both its ends."""
    numbers: dict[tuple[str, Scheme | None], set[int]] = {}
    bands = {path: name for path, name in named.items() if name.role is Role.BAND and not is_lossy(path)}
    for name in bands.values():
        numbers.setdefault((folded(name.fragment), name.scheme), set()).add(name.number)

    def is_whole(path: Path, name: Name) -> bool:
        found = numbers[folded(name.fragment), name.scheme]
        if name.scheme is Scheme.IAA:
            return {1, IAA_BANDS} <= found or is_surely_a_band(path.stem)
        return len(found) > 1 and (name.scheme is Scheme.WAVELENGTH or (min(found) <= 1 and max(found) > 2))

    return {path for path, name in bands.items() if is_whole(path, name)}


def _classify(path: Path, name: Name, is_in_a_set: bool) -> Name | None:
    """What the file is; None for a stack."""
    if is_envi(path):
        return None if is_cube(path) else Name(Role.MASK, path.stem)
    try:
        if is_tiff(path) and name.role not in (Role.COLOUR, Role.MASK):
            header = read_header(path)
            if len(header.wavelengths) > 1 and not _has_spare_channels(path, header, is_in_a_set):
                return None
            if (own := composed(path.name)) in header.fellows and name.role is not Role.BAND:
                shared = os.path.commonprefix(header.fellows)  # noqa: RUF071 (of names, not paths)
                fragment = re.sub(r"[ _.-][^ _.-]*$", "", shared)
                return Name(Role.BAND, fragment, Scheme.NUMBERED, header.fellows.index(own) + 1)
        if path.suffix.lower() == ".png" and name.role is Role.BAND and read_header(path).dtype == np.uint8:
            if _is_mask(path):
                return Name(Role.MASK, path.stem)
            if is_in_colour(path):
                return Name(Role.UNKNOWN, path.stem)
    except MtemError:
        # A broken file keeps its place, so that opening it reports the fault.
        return None if name.role is Role.UNKNOWN and is_tiff(path) else name
    return name


def lone_picture(path: Path) -> Candidate:
    return Candidate(stem_of(path), path.parent, stack=path, is_picture=True)


def _sets(folder: Path, names: dict[Path, Name]) -> list[Candidate]:
    """Files that their names put together."""
    groups: dict[tuple[str, Scheme], Candidate] = {}
    files_of = Counter(name.fragment for name in names.values())
    from_zero = {name.fragment for name in names.values() if name.scheme and name.number == 0}
    for path, name in names.items():
        fragment, scheme = name.fragment, name.scheme or Scheme.IAA
        if scheme is Scheme.WAVELENGTH and files_of[fragment] == 1:
            fragment = without_band_number(fragment)
        if scheme is Scheme.IAA and fragment in from_zero:
            scheme = Scheme.NUMBERED
        title = composed(folder.resolve().name) if fragment.lower() in ("", "band", "lr") else fragment
        group = groups.setdefault((folded(fragment), scheme), Candidate(title, folder, scheme))
        (group.numbered.setdefault(name.number, []) if name.role is Role.BAND else group.others).append(path)
    return list(groups.values())


def _are_bands(group: Candidate) -> bool:
    """Or else they are pictures of different fragments, numbered as a plate's are."""
    raw = {number: path for number, paths in group.numbered.items() for path in paths if not is_lossy(path)}
    try:
        headers = [read_header(path) for path in raw.values()]
    except MtemError:
        return True
    if len(raw) == 1:
        (number, path), is_deep = *raw.items(), headers[0].dtype.itemsize > 1
        if group.scheme is Scheme.IAA:  # a raw band that is not the infrared needs its fellows
            return number != IAA_BANDS and (is_surely_a_band(path.stem) or (is_deep and number == 1))
        return group.scheme is Scheme.WAVELENGTH and is_deep and number < 700 and "nm" in path.stem.lower()
    sizes = len({header.shape for header in headers})
    has_both_ends = group.scheme is not Scheme.IAA or {1, IAA_BANDS} <= set(raw)
    return sizes == 1 or (sizes == 2 and (has_both_ends or all(is_surely_a_band(p.stem) for p in raw.values())))


def _pictures_of(group: Candidate) -> list[Candidate]:
    if not all(is_surely_a_band(stem_of(path)) for path in group.files):
        return [lone_picture(path) for path in group.files]
    chosen = min(group.numbered.get(IAA_BANDS) or group.files[::-1], key=is_lossy)
    picture = lone_picture(chosen)
    picture.others = [path for path in group.files if path != chosen]
    return [picture]


def _is_made_from(picture: Candidate, names: Iterable[str]) -> bool:
    """Whether it is named after one of these fragments, as a preview is."""
    return any(re.match(rf"{re.escape(name)}(?![^\W_])", picture.name, re.I) for name in names)


def _is_wanted(picture: Candidate, whole_sets: list[Candidate]) -> bool:
    if _is_made_from(picture, (group.name for group in whole_sets)):
        return False
    try:
        return not _is_mask(picture.path) and not (whole_sets and is_in_colour(picture.path))
    except MtemError:
        return not whole_sets


def group_files(folder: Path, named: dict[Path, Name]) -> list[Candidate]:
    in_sets = _in_whole_sets(named)
    names = {path: _classify(path, name, path in in_sets) for path, name in named.items()}

    def having(*roles: Role) -> dict[Path, Name]:
        return {path: name for path, name in names.items() if name and name.role in roles}

    whole_sets = [Candidate(stem_of(path), folder, stack=path) for path, name in names.items() if name is None]
    loose = [lone_picture(path) for path in having(Role.UNKNOWN)]
    for group in _sets(folder, having(Role.BAND, Role.OTHER_EXPOSURE)):
        if _are_bands(group):
            whole_sets.append(group)
        else:
            loose += _pictures_of(group)
    # Of copies under one name, the JPEG is the preview.
    by_name = {folded(picture.name): picture for picture in sorted(loose, key=lambda p: not is_lossy(p.path))}
    # A cube beside band files of its name is made of them.
    in_files = {group.name for group in whole_sets if group.scheme}
    whole_sets = [group for group in whole_sets if not (is_envi(group.path) and group.name in in_files)]
    found = whole_sets + [picture for picture in by_name.values() if _is_wanted(picture, whole_sets)]
    sides = [(folded(side_of(each.name)), folded(each.name)) for each in found]
    for path, name in having(Role.COLOUR).items():
        owners = [each for each, keys in zip(found, sides, strict=False) if folded(name.fragment) in keys]
        for owner in owners:
            owner.colours.append(path)
        if not owners and _is_wanted(lone_picture(path), whole_sets):
            found.append(lone_picture(path))
    return sorted(found, key=lambda candidate: natural_key(candidate.path.name))
