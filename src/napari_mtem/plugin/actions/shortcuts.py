"""The keys. They lie under the left hand, and leave napari's own keys for Labels layers alone."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from napari_mtem.core.values.segmentation import BACKGROUND, INK, PARCHMENT

if TYPE_CHECKING:
    from napari_mtem.plugin.state.workspace import Workspace


def bind_shortcuts(workspace: "Workspace") -> None:
    tools = workspace.tools
    actions: dict[str, Callable[[], None]] = {
        "A": lambda: tools.use_class(INK),
        "S": lambda: tools.use_class(PARCHMENT),
        "D": lambda: tools.use_class(BACKGROUND),
        "C": lambda: tools.use("fix"),
        "W": lambda: tools.use("brush"),
        "G": tools.next_doubt,
        "R": lambda: workspace.session.segment(),
        "T": lambda: workspace.session.set_view("thresholds" if workspace.session.view == "result" else "result"),
        "Control-Z": lambda: workspace.session.work.undo(),
        "Control-Shift-Z": lambda: workspace.session.work.redo(),
        "Shift-S": workspace.saver.save,
        "PageDown": lambda: workspace.opener.step(1),
        "PageUp": lambda: workspace.opener.step(-1),
    }

    def bind(key: str, action: Callable[[], None]) -> None:
        def on_key(_viewer: Any) -> None:
            if workspace.current is not None:
                with workspace.reporting():
                    action()

        workspace.viewer.bind_key(key, on_key, overwrite=True)

    def flick(_viewer: Any) -> Iterator[None]:
        yield from tools.flick()

    for key, action in actions.items():
        bind(key, action)
    workspace.viewer.bind_key("Q", flick, overwrite=True)
