"""Open the panel in a viewer."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QSize

from napari_mtem.io.stored import manuscript_file
from napari_mtem.plugin.contributions.wiring import workspace_of
from napari_mtem.plugin.features.manuscript.desk import WIDGET, Desk
from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.session.workspace import Workspace

_ROOMY = QSize(1366, 768)


def with_panel(viewer: Any) -> Workspace:
    workspace = workspace_of(viewer)
    workspace.app.canvas.show_dock("Panel")
    return workspace


def open_manuscript(workspace: Workspace, path: Path) -> None:
    workspace.app.canvas.show_dock(WIDGET)
    Desk.of(workspace).keeper.open(path.absolute())


def show_panel(viewer: Any, path: Path | None) -> Workspace:
    """Show the panel with a file or a folder open, or else with the sample."""
    workspace = with_panel(viewer)
    window = workspace.app.canvas.window
    # At napari's own size the panel leaves the canvas little room. A remote screen may have nothing that maximizes.
    window.resize(window.size().expandedTo(_ROOMY).boundedTo(window.screen().availableSize()))
    window.showMaximized()
    if path is None:
        opening.open_sample(workspace)
    elif path.suffix.lower() == manuscript_file.SUFFIX:
        with workspace.app.reporting():
            open_manuscript(workspace, path)
    else:
        opening.open_path(workspace, path)
    return workspace
