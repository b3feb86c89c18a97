"""The reader for pictures, band files, stacks, folders and `.mtem` files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from napari_mtem.annotation.work import Work
from napari_mtem.annotation.worklist import Entry
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.discovery import find_candidates, sole_candidate
from napari_mtem.io.images.pictures import IMAGE_SUFFIXES, is_image
from napari_mtem.io.stored.annotation_file import SUFFIX, read_summary
from napari_mtem.plugin.canvas.band_layers import (
    LayerData,
    band_layer,
    colour_layers,
    show_wavelengths,
)
from napari_mtem.plugin.canvas.callers import calling_viewer, is_by_hand, open_fragments
from napari_mtem.plugin.canvas.notifications import show_error

Paths = str | list[str]
_OF_MANUSCRIPTS = ".mtms"
_NOTHING: list[Any] = [(None,)]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    paths = [Path(item) for item in (path if isinstance(path, list) else [path])]
    return (
        read
        if all(
            p.is_dir() or p.suffix.lower() in (SUFFIX, _OF_MANUSCRIPTS, *IMAGE_SUFFIXES) or is_image(p) for p in paths
        )
        else None
    )


def read(path: Paths) -> list[Any]:
    paths = [Path(item).absolute() for item in (path if isinstance(path, list) else [path])]
    viewer = calling_viewer()
    if viewer is not None:
        show_wavelengths(viewer)
    try:
        for each in [each for each in paths if each.suffix.lower() == _OF_MANUSCRIPTS]:
            _open_on_table(viewer, each)
            paths.remove(each)
        saved = [layer for p in paths if p.suffix.lower() == SUFFIX for layer in _read_annotation(p, viewer)]
        return saved + _read_bands([p for p in paths if p.suffix.lower() != SUFFIX], viewer) or _NOTHING
    except MtemError as error:
        if not is_by_hand():
            raise
        show_error(str(error))
        return _NOTHING


def _read_bands(paths: list[Path], viewer: Any) -> list[LayerData]:
    """Return the layers of the fragments in some files, or in a folder."""
    if len(paths) == 1 and paths[0].is_dir():
        try:
            candidates = [sole_candidate(paths[0])]
        except MtemError:
            if not hasattr(viewer, "window"):
                raise
            _open_in_panel(viewer, paths[0])
            return []
    else:
        candidates, errors = find_candidates(paths)
        if errors:
            raise errors[0]
    # A drop of twelve files asks twelve times for the same fragment.
    open_bands = [fragment.bands for fragment in open_fragments(viewer)]
    layers: list[LayerData] = []
    for candidate in candidates:
        fragment = candidate.open()
        if fragment.bands not in open_bands:
            layers += [band_layer(fragment), *colour_layers(fragment)]
    return layers


def _open_in_panel(viewer: Any, path: Path) -> None:
    from napari_mtem.plugin.contributions.launch import with_panel
    from napari_mtem.plugin.features.opening import opening

    if path.is_dir():
        opening.open_path(with_panel(viewer), path)
    else:
        read_summary(path)  # a script needs the exception of a bad file
        opening.open_entry(with_panel(viewer), Entry.of_file(path), beside=True)


def _open_on_table(viewer: Any, path: Path) -> None:
    if not hasattr(viewer, "window"):
        raise MtemError(f"{path}: a manuscript has no layers. Open it in a window, or with Manuscript.load.")
    from napari_mtem.plugin.contributions.launch import open_manuscript, with_panel

    open_manuscript(with_panel(viewer), path)


def _read_annotation(path: Path, viewer: Any) -> list[LayerData]:
    if hasattr(viewer, "window"):
        _open_in_panel(viewer, path)
        return []
    work = Work.load(path)
    # With no window nothing can track edits, so the masks come as plain layers.
    masks = [(work.state.mask(name).astype(np.uint8), {"name": name}, "labels") for name in ("S_P", "S_I")]
    return ([band_layer(work.fragment)] if work.fragment else []) + masks
