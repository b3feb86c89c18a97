"""Find the fragments that a file, a folder or a tree holds."""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.io.bands.candidates import Candidate, Pair
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.bands.grouping import group_files, lone_picture, names_of, stem_of
from napari_mtem.io.files import PathLike, identity, reading
from napari_mtem.io.images.envi import header_beside, is_envi
from napari_mtem.io.images.pictures import IMAGE_SUFFIXES, read_header
from napari_mtem.io.names import Role, composed, folded, natural_key, side_of, without_band_number

_FLATS = re.compile(r"flat(?:s|[ _-]?fields?|[ _-]images)?$", re.I)


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX", "$RECYCLE"))


def _images_in(folder: Path) -> list[Path]:
    with reading(folder, "a folder"):
        paths = [p for p in folder.iterdir() if p.suffix.lower() in IMAGE_SUFFIXES and not _is_hidden(p.name)]
    return sorted((path for path in paths if not path.is_dir()), key=lambda path: natural_key(path.name))


def candidates_in(folder: Path) -> list[Candidate]:
    return group_files(folder, names_of(_images_in(folder)))


def _fellows(path: Path) -> tuple[str, ...]:
    """The files of its OME set, whose names need have nothing in common."""
    try:
        return read_header(path).fellows
    except MtemError:
        return ()


def candidate_of(path: Path) -> Candidate:
    """The fragment that a file belongs to."""
    if not path.exists():
        raise MtemError(f"{path}: there is no such file or folder. Check the path.")
    if path.suffix.lower() not in IMAGE_SUFFIXES and (header := header_beside(path)):
        path = header
    if path.suffix.lower() not in IMAGE_SUFFIXES:
        raise MtemError(f"{path}: it is not a JPEG, PNG, TIFF or ENVI image. Open a picture, a stack or a folder.")
    named = names_of(_images_in(path.parent))
    own = next((name for file, name in named.items() if folded(file.name) == folded(path.name)), None)
    if own is not None and own.role is not Role.MASK and not is_envi(path):
        family = folded(without_band_number(side_of(stem_of(path)) if own.role is Role.UNKNOWN else own.fragment))
        fellows = _fellows(path) if own.role is Role.UNKNOWN else ()
        related = {
            file: name for file, name in named.items() if family in folded(file.name) or composed(file.name) in fellows
        }
        for candidate in group_files(path.parent, related):
            if any(folded(file.name) == folded(path.name) for file in candidate.files):
                return candidate
    is_stack = len(read_header(path).wavelengths) > 1
    return Candidate(stem_of(path), path.parent, stack=path) if is_stack else lone_picture(path)


def _walk(root: Path) -> list[Candidate]:
    seen, found = set(), []
    for folder, children, _ in os.walk(root, followlinks=True):
        real = Path(folder).resolve()
        wanted = (name for name in children if not _is_hidden(name) and not name.endswith(("_masks", "_truth")))
        children[:] = [] if real in seen else sorted(wanted, key=natural_key)
        if real not in seen:
            seen.add(real)
            found += candidates_in(Path(folder))
    # Previews, flat fields and a cube made of the bands may each have a folder of their own.
    real_ones = {folded(c.name) for c in found if not c.is_picture and not _FLATS.search(c.folder.name)}
    in_files = {folded(c.name) for c in found if c.scheme and not _FLATS.search(c.folder.name)}

    def is_copy(candidate: Candidate) -> bool:
        if candidate.is_picture or _FLATS.search(candidate.folder.name):
            return bool(real_ones & {folded(candidate.name), folded(side_of(candidate.name))})
        return is_envi(candidate.path) and folded(candidate.name) in in_files

    return [candidate for candidate in found if not is_copy(candidate)]


def find_candidates(inputs: Iterable[PathLike]) -> tuple[list[Candidate], list[MtemError]]:
    """Every fragment in the given files and folder trees, each once, and the inputs that hold none."""
    found: dict[object, Candidate] = {}
    claimed: set[object] = set()
    errors = []
    for path in map(Path, inputs):
        if identity(path) in claimed:
            continue
        try:
            candidates = _walk(path) if path.is_dir() else [candidate_of(path)]
            if not candidates:
                raise _no_fragment(path)
        except MtemError as error:
            errors.append(error)
            continue
        for candidate in candidates:
            found.setdefault(identity(candidate.path), candidate)
            claimed.update(map(identity, candidate.files))
    return list(found.values()), errors


def with_two_bands(candidates: list[Candidate]) -> list[Candidate]:
    """For the paper method. If there are none but pictures, they stay, so that it can say what it needs."""
    kept = [candidate for candidate in candidates if not candidate.is_picture] or candidates
    if left_out := ", ".join(c.name for c in candidates if c.is_picture and len(kept) < len(candidates)):
        warnings.warn(f"The paper method needs two bands; left out: {left_out}.", MtemWarning, stacklevel=2)
    return kept


def _no_fragment(folder: Path) -> MtemError:
    return MtemError(
        f"{folder}: it holds no fragment. Choose a folder with infrared pictures, TIFF stacks, or band files "
        "named like NAME_001.tif and NAME_012.tif."
    )


def sole_candidate(path: Path) -> Candidate:
    if not path.is_dir():
        return candidate_of(path)
    candidates = [c for c in candidates_in(path) if not c.is_picture] or _walk(path)
    candidates = [c for c in candidates if not c.is_picture] or candidates
    if not candidates:
        raise _no_fragment(path)
    if len(candidates) > 1:
        raise MtemError(
            f"{path}: it holds {len(candidates)} fragments ({candidates[0].name}, {candidates[1].name}, ...). "
            "Open one file of the fragment that you want."
        )
    return candidates[0]


def read_fragment(path: PathLike, bands: Pair | None = None) -> Fragment:
    """Open a picture, a band file (its siblings are found), a stack, or one fragment's folder.

    Only the first and the last band are read. `bands` chooses two others, by number or wavelength.
    """
    fragment = sole_candidate(Path(path).absolute()).open(bands)
    _ = fragment.used  # a bad file is refused now, not at first use
    return fragment
