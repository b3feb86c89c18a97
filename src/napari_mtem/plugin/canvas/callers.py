"""Who is calling a reader. napari tells it nothing, so this looks up the stack."""

import inspect
from collections.abc import Iterator
from types import FrameType
from typing import Any

from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.plugin.canvas.links import linked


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
    return any(frame.f_code.co_name in ("_qt_open", "open_with_dialog_choices") for frame in _frames())


def show_error(message: str) -> None:
    from napari.utils import notifications

    notifications.show_error(message)


def open_fragments(viewer: Any) -> list[Fragment]:
    layers = viewer.layers if viewer is not None else []
    return [fragment for layer in layers if (fragment := linked(layer.metadata, "fragment"))]
