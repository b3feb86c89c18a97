"""Who is calling a reader. napari tells it nothing, so this looks up the stack."""

import inspect
import pkgutil
from collections.abc import Iterator
from types import FrameType
from typing import Any

from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.plugin.canvas.links import linked

# napari's private functions that open a file for the user, with their homes.
_BY_HAND = {
    "_qt_open": "napari._qt.qt_viewer:QtViewer",
    "open_with_dialog_choices": "napari._qt.dialogs.qt_reader_dialog",
}


def lost_callers() -> list[str]:
    """Return the names that are looked for on the stack, and that this release of napari no longer has."""

    def is_there(name: str, home: str) -> bool:
        try:
            return inspect.unwrap(getattr(pkgutil.resolve_name(home), name)).__code__.co_name == name
        except (AttributeError, ImportError):
            return False

    return [name for name, home in _BY_HAND.items() if not is_there(name, home)]


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def calling_viewer() -> Any:
    """Return the viewer that is opening a file; `current_viewer` may be another."""
    from napari.components import ViewerModel

    callers = (f.f_locals.get("self") for f in _frames() if f.f_globals.get("__name__") == ViewerModel.__module__)
    return next((caller for caller in callers if isinstance(caller, ViewerModel)), None)


def is_by_hand() -> bool:
    """Whether the file came by a drop or the File menu, not from a script, which needs exceptions."""
    return any(frame.f_code.co_name in _BY_HAND for frame in _frames())


def open_fragments(viewer: Any) -> list[Fragment]:
    layers = viewer.layers if viewer is not None else []
    fragments = (linked(layer.metadata, "fragment") for layer in layers)
    return [fragment for fragment in fragments if fragment]
