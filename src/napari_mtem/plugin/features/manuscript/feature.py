"""What the manuscript adds to the rest of the window."""

from napari_mtem.plugin.features.manuscript.adding import LAY_JOIN
from napari_mtem.plugin.features.manuscript.desk import WIDGET
from napari_mtem.plugin.session.feature import Feature
from napari_mtem.plugin.session.tools import Command
from napari_mtem.plugin.session.workspace import Workspace


def _show_table(workspace: Workspace) -> None:
    workspace.app.canvas.show_dock(WIDGET)


_SHOW_TABLE = Command(
    "Lay out a manuscript…",
    on_workspace=_show_table,
    about="Lay several fragments out together, and restore their gaps.",
    place="File",
    starts_group=True,
)
FEATURE = Feature(actions=(_SHOW_TABLE, LAY_JOIN))
