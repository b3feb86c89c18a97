"""`mtem view`."""

import os
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.libraries import load_library


def view(
    path: Annotated[
        Path | None, Argument(help="A picture, a band file, a stack, a folder or saved work; the sample if none.")
    ] = None,
) -> None:
    """Open napari with the panel."""
    if path is not None and not path.exists():
        raise MtemError(f"{path}: there is no such file or folder. Check the path.")
    if not any(map(find_spec, ("PyQt6", "PySide6", "PyQt5"))):
        raise MtemError("The window needs Qt, which is not installed. Install napari-mtem with its extra 'app'.")
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise MtemError("There is no display to open a window on. `mtem segment` works without one.")
    # On Windows the first C++ runtime to load serves all, and the one that PyQt5 brings is too old for ONNX Runtime.
    with suppress(MtemError):  # the panel will say so, and Qt's own runtime may yet serve
        load_library("onnxruntime")
    import napari

    from napari_mtem.plugin.contributions.launch import show_panel

    show_panel(napari.Viewer(title="napari-mtem"), path)
    napari.run()
