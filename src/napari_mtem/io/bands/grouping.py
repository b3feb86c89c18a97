"""Sort the image files of one folder into fragments: stacks, sets of band files, and lone pictures.

The contents decide. Files that are only numbered are bands if they are grey and show the same scene, and otherwise
pages: two that each have a stroke that the other lacks are pages, however alike the rest, and so are two that
differ by a few added strokes alone. The IAA's names, QSD's 16-bit pairs and wavelengths with `nm` are believed as
they stand. Of two different pictures named `a.png` and `a.jpg`, the second is called `a_jpg`.



Recto, verso and each C/R tile are separate fragments. `_color`, `_PSC` and `_ColorCal…` files are colour pictures
of the same side, shown as a hidden layer. Twelve planes with no wavelengths are labelled with the IAA's.
"""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.candidates import Candidate, Found
from napari_mtem.io.bands.passing_over import Kept, is_by_product, is_mask
from napari_mtem.io.bands.scenes import Likeness, likeness, likeness_of_series
from napari_mtem.io.bands.wavelength_names import names_by_wavelength
from napari_mtem.io.images.encoding import is_labelled_as_export
from napari_mtem.io.images.envi import is_envi
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.pictures import held_format, is_in_colour, is_lossy, is_tiff, read_header, read_picture
from napari_mtem.io.names import (
    IAA_BANDS,
    FileRole,
    Name,
    Scheme,
    composed,
    folded,
    is_surely_a_band,
    natural_key,
    parse_name,
    side_of,
    wavelength_in,
    without_band_number,
)

_MOST_SPARE_CHANNELS = 3


def stem_of(path: Path) -> str:
    return re.sub(r"(?<=.)\.(?:ome|bil|bip|bsq|raw|img|dat)$", "", composed(path.stem), flags=re.I)


def names_of(paths: Iterable[Path]) -> dict[Path, Name]:
    """Return what the names of one folder say, with no file opened."""
    stems = {path: stem_of(path) for path in paths}
    in_sets = names_by_wavelength(stem for path, stem in stems.items() if not is_lossy(path) and not is_envi(path))
    return {path: in_sets.get(stem) or parse_name(stem) for path, stem in stems.items()}


def _has_spare_channels(path: Path, header: Header, is_in_a_set: bool) -> bool:
    """Whether a file is one band with spare channels.

    The tags are the same for a band with a spare channel as for a stack in samples, so more must tell.
    """
    if not header.in_samples or any(header.wavelengths) or len(header.wavelengths) > _MOST_SPARE_CHANNELS + 1:
        return False
    extras = (read_picture(path, plane) for plane in range(1, len(header.wavelengths)))
    # A saved selection is nearly all black and white.
    return is_in_a_set or all(np.isin(extra, (extra.min(), extra.max())).mean() > 0.9 for extra in extras)


def _in_whole_sets(named: dict[Path, Name]) -> set[Path]:
    """Return the files whose names make a set of bands with both its ends."""
    numbers: dict[tuple[str, Scheme | None], set[int]] = {}
    bands = {path: name for path, name in named.items() if name.role is FileRole.BAND and not is_lossy(path)}
    for name in bands.values():
        numbers.setdefault((folded(name.fragment), name.scheme), set()).add(name.number)

    def is_whole(path: Path, name: Name) -> bool:
        found = numbers[folded(name.fragment), name.scheme]
        if name.scheme is Scheme.IAA:
            return {1, IAA_BANDS} <= found or is_surely_a_band(path.stem)
        return len(found) > 1 and (name.scheme is Scheme.WAVELENGTH or (min(found) <= 1 and max(found) > 2))

    return {path for path, name in bands.items() if is_whole(path, name)}


def _classify(path: Path, name: Name, is_in_a_set: bool) -> Name | None:
    """Return what the file is; None for a stack."""
    if is_envi(path):
        return None
    if name.role is not FileRole.MASK and is_labelled_as_export(path):  # `NAME_001.png` is the first piece, and no band
        return Name(FileRole.UNKNOWN, stem_of(path))
    try:
        if name.role is FileRole.MASK and not is_by_product(path):
            name = Name(FileRole.UNKNOWN, stem_of(path))
        if held_format(path) in ("TIFF", "JPEG 2000") and name.role not in (FileRole.COLOUR, FileRole.MASK):
            header = read_header(path)
            if len(header.wavelengths) > 1 and not _has_spare_channels(path, header, is_in_a_set):
                return None
            if (own := composed(path.name)) in header.fellows and name.role is not FileRole.BAND:
                shared = os.path.commonprefix(header.fellows)  # noqa: RUF071 (of names, not paths)
                fragment = re.sub(r"[ _.-][^ _.-]*$", "", shared)
                return Name(FileRole.BAND, fragment, Scheme.NUMBERED, header.fellows.index(own) + 1)
        if (
            name.role is FileRole.BAND and not is_tiff(path) and is_mask(path)
        ):  # `124_005.png` may be no band 5 of `124`
            return Name(FileRole.MASK, path.stem)
    except MtemError:
        # A broken file keeps its place, so that opening it reports the fault.
        return None if name.role is FileRole.UNKNOWN and is_tiff(path) else name
    return name


def lone_picture(path: Path) -> Candidate:
    return Candidate(stem_of(path), path.parent, stack=path, is_picture=True)


def _sets(folder: Path, names: dict[Path, Name]) -> list[Candidate]:
    """Return the files that their names put together."""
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
        (group.numbered.setdefault(name.number, []) if name.role is FileRole.BAND else group.others).append(path)
    return list(groups.values())


def _colours_out_of(group: Candidate) -> list[Candidate]:
    """Take the colour pictures out of a set of files.

    Colour pictures are no bands. One in the place of QSD's band stays, to be refused when it is opened.
    """
    coloured = []
    for path in group.band_files:
        with contextlib.suppress(MtemError):
            coloured += [path] * (not is_lossy(path) and not is_surely_a_band(path.stem) and is_in_colour(path))
    is_as_in_qsd = group.scheme is Scheme.IAA and set(group.numbered) == {1, IAA_BANDS}
    return _taken_out(group, [] if is_as_in_qsd and len(coloured) == 1 else coloured)


def _taken_out(group: Candidate, paths: list[Path]) -> list[Candidate]:
    group.others = [path for path in group.others if path not in paths]
    numbered = {number: [path for path in files if path not in paths] for number, files in group.numbered.items()}
    group.numbered = {number: files for number, files in numbered.items() if files}
    return [lone_picture(path) for path in paths]


def _are_bands(group: Candidate) -> bool:
    """Whether numbered files are bands, and not pictures of different fragments, numbered as a plate's are."""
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
    if not raw:
        return False
    paths, sizes = [raw[number] for number in sorted(raw)], len({header.shape for header in headers})
    if headers[0].fellows or all(_says_it_is_a_band(path, group) for path in paths):
        return sizes <= 2
    is_as_in_qsd = group.scheme is Scheme.IAA and set(raw) == {1, IAA_BANDS} and headers[0].dtype.itemsize > 1
    if is_as_in_qsd and sizes == 1:
        return True
    # Bands that were cropped unalike are refused when they are opened, which says more than parting them would.
    series = likeness_of_series(paths)
    is_miscropped = sizes == 2 and (is_as_in_qsd or series is Likeness.RELATED)
    return is_miscropped or (sizes == 1 and series is not Likeness.OTHER)


def _says_it_is_a_band(path: Path, group: Candidate) -> bool:
    return is_surely_a_band(path.stem) or (group.scheme is Scheme.WAVELENGTH and bool(wavelength_in(path.stem)))


def _strangers_out_of(group: Candidate) -> list[Candidate]:
    """Take out the files that are named like a set's previews or other exposures, but show something else."""
    if group.scheme is Scheme.WAVELENGTH or is_surely_a_band(group.path.stem):
        return []
    return _taken_out(group, [p for p in group.spare_files if likeness(p, *group.clearest) is Likeness.OTHER])


def _pictures_of(group: Candidate) -> list[Candidate]:
    if not group.files or not all(is_surely_a_band(stem_of(path)) for path in group.files):
        return [lone_picture(path) for path in group.files]
    chosen = min(group.numbered.get(IAA_BANDS) or group.files[::-1], key=is_lossy)
    picture = lone_picture(chosen)
    picture.others = [path for path in group.files if path != chosen]
    return [picture]


def _under_own_names(candidates: list[Candidate]) -> None:
    """Give each fragment a name of its own.

    Saved work goes by the name. Of namesakes, bands or a stack keep it, or else the picture that is not lossy.
    """
    taken, last_first = set(), candidates[::-1]  # among equals, the one that earlier releases chose
    for candidate in sorted(last_first, key=lambda each: (each.is_picture, is_lossy(each.path))):
        if folded(candidate.name) in taken:
            candidate.name = f"{candidate.name}_{candidate.path.suffix[1:]}".rstrip("_")
        while folded(candidate.name) in taken:
            candidate.name += "_2"
        taken.add(folded(candidate.name))


def group_files(folder: Path, named: dict[Path, Name]) -> Found:
    in_sets = _in_whole_sets(named)
    names = {path: _classify(path, name, path in in_sets) for path, name in named.items()}

    def having(*roles: FileRole) -> dict[Path, Name]:
        return {path: name for path, name in names.items() if name and name.role in roles}

    passed_over = dict.fromkeys(having(FileRole.MASK), "it is a mask, or another result")
    whole_sets = [Candidate(stem_of(path), folder, stack=path) for path, name in names.items() if name is None]
    loose = [lone_picture(path) for path in having(FileRole.UNKNOWN)]
    for group in _sets(folder, having(FileRole.BAND, FileRole.OTHER_EXPOSURE)):
        loose += _colours_out_of(group)
        if _are_bands(group):
            whole_sets.append(group)
            loose += _strangers_out_of(group)
        else:
            loose += _pictures_of(group)
    kept = Kept(passed_over)
    for candidate in sorted(whole_sets, key=lambda each: is_envi(each.path)):
        kept.offer(candidate)
    loose.reverse()  # of equal copies, the last is kept
    for picture in sorted(loose, key=lambda each: (is_lossy(each.path), len(each.name))):
        kept.offer(picture)
    sides = [(each, {folded(side_of(each.name)), folded(each.name)}) for each in kept.candidates]
    for path, name in having(FileRole.COLOUR).items():
        owners = [each for each, keys in sides if folded(name.fragment) in keys]
        for owner in owners:
            owner.colours.append(path)
        if not owners:
            kept.offer(lone_picture(path))
    found = sorted(kept.candidates, key=lambda candidate: natural_key(candidate.path.name))
    _under_own_names(found)
    for candidate in found:
        passed_over |= dict.fromkeys(candidate.spare_files, f"it is a copy or another exposure of {candidate.name}")
    return Found(found, passed_over)
