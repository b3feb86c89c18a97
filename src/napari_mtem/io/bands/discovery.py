"""Find the fragments that a file, a folder or a tree holds."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.io.bands.candidates import Candidate, Found, Pair
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.bands.grouping import group_files, lone_picture, names_of, stem_of
from napari_mtem.io.bands.passing_over import is_made_from
from napari_mtem.io.files import PathLike, identity, is_set_aside, reading
from napari_mtem.io.images.encoding import is_labelled_as_export
from napari_mtem.io.images.envi import data_of, header_beside, is_cube, is_envi
from napari_mtem.io.images.pictures import is_image, read_header, why_not_read
from napari_mtem.io.names import FileRole, composed, folded, natural_key, side_of, without_band_number

_FLATS = re.compile(r"flat(?:s|[ _-]?fields?|[ _-]images)?$", re.I)
_REFERENCE = re.compile(r"(?:^|[ _.-])(?:dark|white)[ _-]?ref(?:erence)?(?![a-z])", re.I)
_OURS = re.compile(r".*\.mtem|(?:summary(?: [\d .-]+)?|dataset)\.csv|Thumbs\.db|desktop\.ini", re.I)


def _is_hidden(name: str) -> bool:
    return name.startswith((".", "__MACOSX", "$RECYCLE"))


def _is_ours(path: Path) -> bool:
    """Whether a file is saved work, a table or the system's own, which nobody would expect to be segmented."""
    return bool(_OURS.fullmatch(path.name))


def _sorted_files(folder: Path) -> tuple[list[Path], dict[Path, str]]:
    """Return its images; and its other files, with why they are passed over."""
    with reading(folder, "a folder"):
        paths = [path for path in folder.iterdir() if not _is_hidden(path.name) and not path.is_dir()]
    of_cubes = {data_of(path) for path in paths if is_envi(path)}
    images, passed_over = [], {}
    for path in sorted(paths, key=lambda path: natural_key(path.name)):
        if _is_ours(path) or path in of_cubes:
            continue
        if not is_image(path) or (is_envi(path) and not is_cube(path)):
            passed_over[path] = "it is not an ENVI header" if is_envi(path) else why_not_read(path)
        elif _REFERENCE.search(path.stem):
            passed_over[path] = "it is a dark or a white reference"
        elif is_set_aside(path):
            passed_over[path] = "it is an export that was changed, and set aside"
        else:
            images.append(path)
    return images, passed_over


def found_in(folder: Path) -> Found:
    """Return the fragments of one folder, without those of its subfolders, and its other files."""
    images, passed_over = _sorted_files(folder)
    found = group_files(folder, names_of(images))
    return found._replace(passed_over=found.passed_over | passed_over)


def candidates_in(folder: Path) -> list[Candidate]:
    return found_in(folder).candidates


def _fellows(path: Path) -> tuple[str, ...]:
    """Return the files of its OME set, whose names need have nothing in common."""
    try:
        return read_header(path).fellows
    except MtemError:
        return ()


def candidate_of(path: Path) -> Candidate:
    """Return the fragment that a file belongs to."""
    if not path.exists():
        raise MtemError(f"{path}: there is no such file or folder. Check the path.")
    path = (None if is_envi(path) else header_beside(path)) or path
    if not is_image(path):
        raise MtemError(f"{path}: {why_not_read(path)}. Open a picture, a stack or a folder.")
    named = names_of(_sorted_files(path.parent)[0])
    own = next((name for file, name in named.items() if folded(file.name) == folded(path.name)), None)
    if own is not None:
        is_numbered = own.role not in (FileRole.UNKNOWN, FileRole.MASK)
        family = folded(without_band_number(own.fragment if is_numbered else side_of(stem_of(path))))
        fellows = _fellows(path) if own.role is FileRole.UNKNOWN else ()
        related = {
            file: name for file, name in named.items() if family in folded(file.name) or composed(file.name) in fellows
        }
        for candidate in group_files(path.parent, related).candidates:
            if any(folded(file.name) == folded(path.name) for file in candidate.files):
                return candidate
    is_stack = len(read_header(path).wavelengths) > 1
    return Candidate(stem_of(path), path.parent, stack=path) if is_stack else lone_picture(path)


def _holds_only_pieces(folder: Path) -> bool:
    pictures = [
        path for path in folder.glob("[!.]*") if path.suffix not in (".csv", ".txt", ".xml") and not is_set_aside(path)
    ]
    return bool(pictures) and all(map(is_labelled_as_export, pictures))


def folders_under(root: Path, passed_over: dict[Path, str]) -> Iterator[Path]:
    """Yield a folder and each folder under it, once. Folders of masks are added to `passed_over`."""
    seen = set()

    def note(error: OSError) -> None:
        passed_over[Path(error.filename)] = f"the folder could not be read ({error.strerror})"

    for name, children, _ in os.walk(root, onerror=note, followlinks=True):
        folder = Path(name)
        is_new, of_masks = folder.resolve() not in seen, [c for c in children if c.endswith(("_masks", "_truth"))]
        of_pieces = [
            c for c in children if c in ("pieces", "letters", "aligned", "alto") and _holds_only_pieces(folder / c)
        ]
        ours = ["records"] * bool(of_masks) + of_pieces
        wanted = (child for child in children if not _is_hidden(child) and child not in of_masks + ours)
        children[:] = sorted(wanted, key=natural_key) if is_new else []
        if is_new:
            seen.add(folder.resolve())
            passed_over |= {folder / child: "it is a folder of masks" for child in of_masks}
            passed_over |= {
                folder / child: f"it is a folder of exported {child if child in ('pieces', 'letters') else 'pictures'}"
                for child in of_pieces
            }
            yield folder


def _walk(root: Path) -> Found:
    found, passed_over = list[Candidate](), dict[Path, str]()
    for folder in folders_under(root, passed_over):
        candidates, others = found_in(folder)
        found += candidates
        passed_over |= others
    # Previews, flat fields and a cube made of the bands may each have a folder of their own.
    sets: dict[str, list[Candidate]] = {}
    for candidate in found:
        if not candidate.is_picture and not _FLATS.search(candidate.folder.name):
            sets.setdefault(folded(candidate.name), []).append(candidate)

    def reason_against(candidate: Candidate) -> str:
        names = {folded(candidate.name), folded(side_of(candidate.name))}
        for other in (each for name in names for each in sets.get(name, []) if each.folder != candidate.folder):
            if _FLATS.search(candidate.folder.name):
                return f"it is a flat field of {other.name}"
            may_be_copy = candidate.is_picture or (is_envi(candidate.path) and other.scheme)
            if may_be_copy and is_made_from(candidate, other):
                return f"it is a preview or a copy of {other.name}"
        return ""

    reasons = [reason_against(candidate) for candidate in found]
    for candidate, reason in zip(found, reasons, strict=True):
        passed_over |= dict.fromkeys(candidate.files if reason else (), reason)
    return Found([candidate for candidate, reason in zip(found, reasons, strict=True) if not reason], passed_over)


def account_for(inputs: Iterable[PathLike]) -> tuple[Found, list[MtemError]]:
    """Return every fragment in the given files and folder trees, each once; their other files; and inputs that hold
    none.
    """
    found: dict[object, Candidate] = {}
    claimed: set[object] = set()
    passed_over, errors = dict[Path, str](), []
    for path in map(Path, inputs):
        if identity(path) in claimed:
            continue
        try:
            candidates, others = _walk(path) if path.is_dir() else Found([candidate_of(path)], {})
            passed_over |= others
            if not candidates:
                raise _no_fragment(path, others)
        except MtemError as error:
            errors.append(error)
            continue
        for candidate in candidates:
            found.setdefault(identity(candidate.path), candidate)
            claimed.update(map(identity, candidate.files))
    passed_over = {path: reason for path, reason in passed_over.items() if identity(path) not in found}
    return Found(list(found.values()), passed_over), errors


def find_candidates(inputs: Iterable[PathLike]) -> tuple[list[Candidate], list[MtemError]]:
    found, errors = account_for(inputs)
    return found.candidates, errors


def with_two_bands(candidates: list[Candidate]) -> list[Candidate]:
    """Return those that the paper method can read. If there are none, all stay, so that it can say what it needs."""
    kept = [candidate for candidate in candidates if not candidate.is_picture] or candidates
    if left_out := ", ".join(c.name for c in candidates if c.is_picture and len(kept) < len(candidates)):
        warnings.warn(f"The paper method needs two bands; left out: {left_out}.", MtemWarning, stacklevel=2)
    return kept


def _no_fragment(folder: Path, passed_over: dict[Path, str]) -> MtemError:
    example = next((f" {path.name} was passed over: {reason}." for path, reason in passed_over.items()), "")
    return MtemError(
        f"{folder}: it holds no fragment.{example} Choose a folder with pictures, TIFF stacks, or band files "
        "named like NAME_001.tif and NAME_012.tif."
    )


def sole_candidate(path: Path) -> Candidate:
    if not path.is_dir():
        return candidate_of(path)
    candidates, passed_over = found_in(path)
    if all(candidate.is_picture for candidate in candidates):
        candidates, passed_over = _walk(path)
    candidates = [c for c in candidates if not c.is_picture] or candidates
    if not candidates:
        raise _no_fragment(path, passed_over)
    if len(candidates) > 1:
        raise MtemError(
            f"{path}: it holds {len(candidates)} fragments ({candidates[0].name}, {candidates[1].name}, ...). "
            "Open one file of the fragment that you want."
        )
    return candidates[0]


def read_fragment(path: PathLike, bands: Pair | None = None) -> Fragment:
    """Open a fragment, and return it as a `Fragment`.

    Parameters
    ----------
    path : str or Path
        A picture, one band file (the others are found), a stack, a cube, or one fragment's folder.
    bands : tuple, optional
        Another first and last band, by number or wavelength.
    """
    fragment = sole_candidate(Path(path).absolute()).open(bands)
    _ = fragment.picture  # a bad file is refused now, not at first use
    return fragment
