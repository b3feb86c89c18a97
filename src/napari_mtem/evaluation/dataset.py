"""Fragments paired with their ground truth."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

from napari_mtem.core.methods.paper.calibration import Reference
from napari_mtem.core.values.errors import MtemError, MtemWarning
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.io.bands.candidates import Pair
from napari_mtem.io.bands.discovery import find_candidates, with_two_bands
from napari_mtem.io.files import PathLike
from napari_mtem.io.masks import Foreground, mask_files, read_masks


def annotated_fragments(
    inputs: Iterable[PathLike], truth: Path, bands: Pair | None = None, foreground: Foreground = "auto"
) -> Iterator[tuple[str, Reference]]:
    """Yield one fragment at a time. A fragment without both masks in `truth` is named in a warning."""
    candidates, errors = find_candidates(inputs)
    if errors:
        raise errors[0]
    candidates = with_two_bands(candidates)
    files = {kind: mask_files(truth, kind) for kind in KINDS}
    annotated = [c for c in candidates if all(c.name in files[kind] for kind in KINDS)]
    lacking = ", ".join(c.name for c in candidates if c not in annotated)
    if not annotated:
        raise MtemError(
            f"{truth}: it has no ground truth for {lacking}. Each fragment needs ink_masks/NAME.png and "
            "parchment_masks/NAME.png."
        )
    if lacking:
        warnings.warn(f"{truth} has no ground truth for {lacking}; left out.", MtemWarning, stacklevel=2)
    for candidate in annotated:
        used = candidate.open(bands).picture
        paths = {kind: files[kind][candidate.name] for kind in KINDS}
        yield candidate.name, Reference(used, *read_masks(paths, used.shape, foreground))
