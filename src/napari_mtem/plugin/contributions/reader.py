"""The reader for pictures, band files, stacks, folders and `.mtem` files."""

import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.discovery import find_candidates, sole_candidate
from napari_mtem.io.images.pictures import IMAGE_SUFFIXES
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.plugin.canvas.band_layers import (
    LayerData,
    band_layer,
    colour_layers,
    linked,
    show_wavelengths,
)

Paths = str | list[str]
_NOTHING: list[Any] = [(None,)]


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def calling_viewer() -> Any:
    """The viewer that is opening a file. napari tells readers nothing, and `current_viewer` may be another."""
    from napari.components import ViewerModel

    callers = (f.f_locals.get("self") for f in _frames() if f.f_globals.get("__name__") == ViewerModel.__module__)
    return next((caller for caller in callers if isinstance(caller, ViewerModel)), None)


def _is_by_hand() -> bool:
    """Whether the file came by a drop or the File menu, not from a script, which needs exceptions."""
    return any(frame.f_code.co_name in ("_qt_open", "open_with_dialog_choices") for frame in _frames())


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    paths = [Path(item) for item in (path if isinstance(path, list) else [path])]
    return read if all(p.is_dir() or p.suffix.lower() in (*IMAGE_SUFFIXES, SUFFIX) for p in paths) else None


def read(path: Paths) -> list[Any]:
    from napari.utils.notifications import show_error

    paths = [Path(item).absolute() for item in (path if isinstance(path, list) else [path])]
    viewer = calling_viewer()
    if viewer is not None:
        show_wavelengths(viewer)
    try:
        saved = [layer for p in paths if p.suffix.lower() == SUFFIX for layer in _read_annotation(p, viewer)]
        return saved + _read_bands([p for p in paths if p.suffix.lower() != SUFFIX], viewer) or _NOTHING
    except MtemError as error:
        if not _is_by_hand():
            raise
        show_error(str(error))
        return _NOTHING


def _read_bands(paths: list[Path], viewer: Any) -> list[LayerData]:
    if len(paths) == 1 and paths[0].is_dir():
        try:
            candidates = [sole_candidate(paths[0])]
        except MtemError:
            if not hasattr(viewer, "window"):
                raise
            _with_panel(viewer).opener.open(paths[0])
            return []
    else:
        candidates, errors = find_candidates(paths)
        if errors:
            raise errors[0]
    # A drop of twelve files asks twelve times for the same fragment.
    open_layers = list(viewer.layers) if viewer is not None else []
    open_bands = [fragment.bands for layer in open_layers if (fragment := linked(layer.metadata, "fragment"))]
    layers: list[LayerData] = []
    for candidate in candidates:
        fragment = candidate.open()
        if fragment.bands not in open_bands:
            layers += [band_layer(fragment), *colour_layers(fragment)]
    return layers


def _with_panel(viewer: Any) -> Any:
    from napari_mtem.plugin.contributions.launch import open_dock

    return open_dock(viewer)


def _read_annotation(path: Path, viewer: Any) -> list[LayerData]:
    work = Work.load(path)
    if hasattr(viewer, "window"):
        _with_panel(viewer).opener.add_saved(work, path)
        return []
    # With no window nothing can track edits, so the masks come as plain layers.
    masks = [(work.state.mask(name).astype(np.uint8), {"name": name}, "labels") for name in ("S_P", "S_I")]
    return ([band_layer(work.fragment)] if work.fragment else []) + masks
