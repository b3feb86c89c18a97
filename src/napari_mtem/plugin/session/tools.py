"""The two records that the buttons, the menus, the keys and the Help page all follow from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from napari_mtem.core.values.arrays import Array

if TYPE_CHECKING:
    from napari_mtem.plugin.session.session import Session
    from napari_mtem.plugin.session.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Tool:
    """What the mouse does on the canvas. A handler that takes points gets each (row, column) of the click or drag."""

    title: str
    about: str  # for its tooltip, and the Help page
    hint: str = ""  # shown while it is in hand
    key: str = ""
    place: str = ""  # the row of buttons, or the menu, that offers it
    applies: "Callable[[Session], bool] | None" = None  # else it is not offered
    view: str | None = None  # what it shows, if that is not the result. Its key works only there
    layer: str = "result"
    mode: str = "pan_zoom"  # napari's, for that layer
    uses_class: bool = False
    is_snapping: bool = False
    draws_a_line: bool = False  # so a drag does not move the view
    is_passing: bool = False  # it is for one small job, and Escape puts it away
    is_kept: bool = False  # in hand, when the next fragment opens
    on_take: "Callable[[Session], None] | None" = None
    on_hover: "Callable[[Session], None] | None" = None
    on_drag: "Callable[[Session, Array], None] | None" = None  # by default a straight line shows
    on_point: "Callable[[Session, Array], None] | None" = None
    on_put_away: "Callable[[Session], None] | None" = None


@dataclass(frozen=True, eq=False)
class Command:
    """What a button, a menu's entry or a key does: to the open fragment, or else to the workspace."""

    title: str
    on_session: "Callable[[Session], object] | None" = None
    on_workspace: "Callable[[Workspace], object] | None" = None
    about: str = ""
    key: str = ""
    place: str = ""
    applies: "Callable[[Session], bool] | None" = None  # else it is not offered, and its key is free
    view: str | None = None  # its key works only there
    starts_group: bool = False  # in a menu
    is_checked: "Callable[[Session], bool] | None" = None
    on_release: "Callable[[Session], None] | None" = None  # of its key
    needs_panel: bool = True  # for its key to work

    def run(self, workspace: "Workspace") -> None:
        if self.on_workspace:
            self.on_workspace(workspace)
        elif self.on_session:
            self.on_session(workspace.session)


Action = Tool | Command

LOOK = Tool(
    "Look",
    "A click changes nothing, and a drag moves the view.",
    hint="To mend a place, choose its right class, and click on it. Hold Q to see the photograph alone.",
    place="correcting",
)


def is_offered(action: Action, session: "Session | None") -> bool:
    if action.applies is None:
        return True
    return session is not None and action.applies(session)


def use(action: Action, workspace: "Workspace") -> None:
    if isinstance(action, Tool):
        workspace.session.choose(action)
    else:
        action.run(workspace)
