"""Open the panel in a viewer."""

from pathlib import Path
from typing import Any

from napari_mtem.plugin.state.workspace import Workspace


def open_dock(viewer: Any, name: str = "Panel") -> Workspace:
    dock, _ = viewer.window.add_plugin_dock_widget("napari-mtem", name, tabify=name != "Panel")
    dock.show()
    dock.raise_()
    return Workspace.of(viewer)


def show_panel(viewer: Any, path: Path | None) -> Workspace:
    """With a file or folder open, or else the sample."""
    workspace = open_dock(viewer)
    workspace.window.showMaximized()  # at napari's own size the panel leaves the canvas little room
    if path is None:
        workspace.opener.open_sample()
    else:
        workspace.opener.open(path)
    return workspace
