"""Group the files of a folder, or of a tree, into fragments."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from napari_mtem.core.errors import MtemError
from napari_mtem.io.candidates import Candidate, Pair
from napari_mtem.io.files import PathLike, reading
from napari_mtem.io.fragment import Fragment
from napari_mtem.io.images import IMAGE_SUFFIXES, is_grey, is_jpeg, is_tiff, read_header, read_picture
from napari_mtem.io.names import Name, Role, Scheme, natural_key, parse_name, without_band_number


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX", "$RECYCLE"))


def _images_in(folder: Path) -> list[Path]:
    with reading(folder, "a folder"):
        paths = [p for p in folder.iterdir() if p.suffix.lower() in IMAGE_SUFFIXES and not _is_hidden(p.name)]
    return sorted((path for path in paths if not path.is_dir()), key=lambda path: natural_key(path.name))


def _stem(path: Path) -> str:
    return path.stem[:-4] if path.stem.lower().endswith(".ome") else path.stem


def _is_mask_or_preview(path: Path) -> bool:
    """`124_005.png` is named like band 5 of a fragment `124`; only its pixels show that it is a mask."""
    if read_header(path).dtype != np.uint8:
        return False
    picture = read_picture(path)
    return not is_grey(picture) or len(np.unique(picture[::3, ::3])) <= 3


def _classify(path: Path) -> Name | None:
    """What the file is; None for a stack."""
    name = parse_name(_stem(path))
    try:
        if is_tiff(path) and name.role is not Role.COLOUR and len(read_header(path).wavelengths) > 1:
            return name if name.role is Role.MASK else None
        if path.suffix.lower() == ".png" and name.role is Role.BAND and _is_mask_or_preview(path):
            return Name(Role.MASK, path.stem)
    except MtemError:
        # A broken file keeps its place, so that opening it reports the fault.
        return None if name.role is Role.UNKNOWN and is_tiff(path) else name
    return name


def _group(folder: Path, names: dict[Path, Name | None]) -> list[Candidate]:
    groups: dict[tuple[str, Scheme | Path | None], Candidate] = {}
    files_of = Counter(name.fragment for name in names.values() if name)
    from_zero = {name.fragment for name in names.values() if name and name.scheme and name.number == 0}
    for path, name in names.items():
        if name is None:
            groups[path.name, path] = Candidate(_stem(path), folder, stack=path)
        elif name.role not in (Role.MASK, Role.UNKNOWN):
            fragment, scheme = name.fragment, name.scheme or Scheme.IAA
            if scheme is Scheme.WAVELENGTH and files_of[fragment] == 1:
                fragment = without_band_number(fragment)
            if scheme is Scheme.IAA and fragment in from_zero:
                scheme = Scheme.NUMBERED
            title = folder.resolve().name if fragment.lower() in ("", "band", "lr") else fragment
            group = groups.setdefault((fragment.casefold(), scheme), Candidate(title, folder, scheme))
            if name.role is Role.BAND:
                group.numbered.setdefault(name.number, []).append(path)
            else:
                (group.colours if name.role is Role.COLOUR else group.others).append(path)
    found = {group.name for group in groups.values()}

    def is_stray(group: Candidate) -> bool:
        """JPEGs alone are a fragment only under the IAA's names, and unless named after one that is here."""
        return all(is_jpeg(p) and (group.scheme is not Scheme.IAA or _stem(p) in found) for p in group.files)

    return [group for group in groups.values() if not is_stray(group)]


def candidates_in(folder: Path) -> list[Candidate]:
    return _group(folder, {path: _classify(path) for path in _images_in(folder)})


def candidate_of(path: Path) -> Candidate:
    """The fragment that a file belongs to."""
    if not path.exists():
        raise MtemError(f"{path}: there is no such file or folder. Check the path.")
    if path.suffix.lower() not in IMAGE_SUFFIXES:
        raise MtemError(f"{path}: it is not a TIFF or PNG image. Open a band file, a stack or a folder.")
    name = _classify(path)
    if name is not None and name.role not in (Role.MASK, Role.UNKNOWN):
        family = without_band_number(name.fragment).casefold()
        related = [p for p in _images_in(path.parent) if family in p.name.casefold()]
        for candidate in _group(path.parent, {p: _classify(p) for p in related}):
            if any(file.name.casefold() == path.name.casefold() for file in candidate.files):
                return candidate
    return Candidate(_stem(path), path.parent, stack=path)


def _walk(root: Path) -> Iterator[Candidate]:
    seen = set()
    for folder, children, _ in os.walk(root, followlinks=True):
        real = Path(folder).resolve()
        wanted = (name for name in children if not _is_hidden(name) and not name.endswith("_masks"))
        children[:] = [] if real in seen else sorted(wanted, key=natural_key)
        if real not in seen:
            seen.add(real)
            yield from candidates_in(Path(folder))


def find_candidates(inputs: Iterable[PathLike]) -> tuple[list[Candidate], list[MtemError]]:
    """Every fragment in the given files and folder trees, each once, and the inputs that hold none."""
    found: dict[Path, Candidate] = {}
    claimed: set[Path] = set()
    errors = []
    for path in map(Path, inputs):
        if path.resolve() in claimed:
            continue
        try:
            candidates = list(_walk(path)) if path.is_dir() else [candidate_of(path)]
            if not candidates:
                raise _no_fragment(path)
        except MtemError as error:
            errors.append(error)
            continue
        for candidate in candidates:
            found.setdefault(candidate.path.resolve(), candidate)
            claimed.update(file.resolve() for file in candidate.files)
    return list(found.values()), errors


def _no_fragment(folder: Path) -> MtemError:
    return MtemError(
        f"{folder}: it holds no fragment. Choose a folder with a TIFF stack, or with band files named like "
        "NAME_001.tif and NAME_012.tif."
    )


def sole_candidate(path: Path) -> Candidate:
    if not path.is_dir():
        return candidate_of(path)
    candidates = candidates_in(path) or list(_walk(path))
    candidates = [c for c in candidates if not all(map(is_jpeg, c.files))] or candidates
    if not candidates:
        raise _no_fragment(path)
    if len(candidates) > 1:
        raise MtemError(
            f"{path}: it holds {len(candidates)} fragments ({candidates[0].name}, {candidates[1].name}, ...). "
            "Open one band file of the fragment that you want."
        )
    return candidates[0]


def read_fragment(path: PathLike, bands: Pair | None = None) -> Fragment:
    """Open a band file (its siblings are found), a stack, or one fragment's folder.

    Only the first and the last band are read. `bands` chooses two others, by number or wavelength.
    """
    fragment = sole_candidate(Path(path).absolute()).open(bands)
    _ = fragment.used  # a bad file is refused now, not at first use
    return fragment
