"""Which pictures are no fragments of their own: masks, previews and copies. A name suggests it; the pixels decide."""

import re
from pathlib import Path

import numpy as np

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.scenes import Likeness, likeness
from napari_mtem.io.images.encoding import is_labelled_as_export
from napari_mtem.io.images.envi import is_envi
from napari_mtem.io.images.pictures import is_in_colour, is_lossy, read_header, read_picture
from napari_mtem.io.names import folded, has_iaa_form, side_of

_OUR_PICTURES = re.compile(r"(?:[_.]cutout|_(?:first|last)_normalized|(?:^|[ _.-])spectra)\.png$", re.I)
_TWO_TONED = 0.985  # of a mask's pixels; the rest are soft edges


def is_mask(path: Path) -> bool:
    if is_lossy(path) or read_header(path).dtype.itemsize > 1:
        return False
    picture = read_picture(path)[::3, ::3]
    return len(np.unique(picture)) <= 3 and picture.size > 3


def is_by_product(path: Path) -> bool:
    """Whether a file that is named like a mask or an export really is one. Such a name lets softer edges pass."""
    if _OUR_PICTURES.search(path.name) or is_labelled_as_export(path):
        return True
    values = np.nan_to_num(read_picture(path)[::3, ::3].astype(np.float32))
    least, spread = values.min(), np.ptp(values)
    is_extreme = np.abs(values - least - spread / 2) >= 0.4 * spread
    return len(np.unique(values)) <= 4 or bool(is_extreme.mean() > _TWO_TONED)


def _names_within(candidate: Candidate) -> list[str]:
    """Return the names of the fragments that it may be named after."""
    name = folded(candidate.name)
    return [name, folded(side_of(candidate.name)), *(name[: edge.start()] for edge in re.finditer(r"[\W_]", name))]


def is_made_from(copy: Candidate, original: Candidate) -> bool:
    """Whether one fragment is a copy or a preview of another.

    A lone picture may have a namesake, so a copy of it must agree in all. A preview of bands need only be alike.
    """
    if has_iaa_form(copy.path.stem) and has_iaa_form(original.path.stem):
        return True
    alike = [Likeness.COPY, Likeness.FEATURELESS]
    alike += [] if original.is_picture else [Likeness.RELATED, Likeness.UNCLEAR] * copy.is_picture + [Likeness.RELATED]
    return likeness(copy.path, *original.clearest) in alike


class Kept:
    """The fragments of a folder so far. Originals must be offered before what may be made from them."""

    def __init__(self, passed_over: dict[Path, str]) -> None:
        self.candidates: list[Candidate] = []
        self._passed_over = passed_over
        self._by_name: dict[str, list[Candidate]] = {}
        self._sets: list[Candidate] = []

    def offer(self, candidate: Candidate) -> None:
        try:
            reason = self._reason_against(candidate)
        except MtemError:
            reason = ""  # opening it reports the fault
        if reason:
            self._passed_over |= dict.fromkeys(candidate.files, reason)
            return
        self.candidates.append(candidate)
        self._by_name.setdefault(folded(candidate.name), []).append(candidate)
        self._sets += [] if candidate.is_picture else [candidate]

    def _reason_against(self, candidate: Candidate) -> str:
        if not candidate.is_picture:
            in_files = (each for each in self._by_name.get(folded(candidate.name), []) if each.scheme)
            is_cube_of_files = is_envi(candidate.path) and any(in_files)
            return f"it is a cube of the band files of {candidate.name}" * is_cube_of_files
        if is_mask(candidate.path):
            return "it has only two or three shades, like a mask"
        is_preview = re.search(r"[ _.-](?:preview|thumb(?:nail)?)$", candidate.name, re.I)
        originals = [
            each
            for name in dict.fromkeys(_names_within(candidate))
            for each in self._by_name.get(name, [])
            if not each.is_picture or name == folded(candidate.name) or is_preview
        ]
        if len(self._sets) == 1 and is_in_colour(candidate.path):  # one fragment's folder, with its composite
            originals += self._sets
        original = next((each for each in originals if is_made_from(candidate, each)), None)
        return f"it is a preview or a copy of {original.name}" if original else ""
