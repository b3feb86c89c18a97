"""The commands that open, close and step through fragments."""

from functools import partial

from napari_mtem.plugin.features.opening import opening
from napari_mtem.plugin.session.feature import Feature
from napari_mtem.plugin.session.tools import Command

FEATURE = Feature(
    actions=(
        Command(
            "Open a file…",
            on_workspace=opening.choose_file,
            about="An infrared picture, one band file (the others are found), a stack or a .mtem file.",
            place="opening",
        ),
        Command(
            "Open a folder…",
            on_workspace=opening.choose_folder,
            about="One fragment, many, or the output of a batch.",
            place="opening",
        ),
        Command(
            "Sample", on_workspace=opening.open_sample, about="A generated fragment to try things on.", place="opening"
        ),
        Command(
            "Open the selected layers",
            on_workspace=opening.open_selected_layers,
            about="Use bands that are already open as image layers.",
            place="File",
            starts_group=True,
        ),
        Command("Close", on_workspace=opening.close_current, place="File"),
        Command(
            "Previous",
            on_workspace=partial(opening.step, offset=-1),
            about="Open the folder's fragment before this one.",
            key="PageUp",
            place="stepping",
        ),
        Command(
            "Next",
            on_workspace=partial(opening.step, offset=1),
            about="Open the folder's next fragment.",
            key="PageDown",
            place="stepping",
        ),
        Command(
            "Done, save, next",
            on_workspace=opening.finish_and_go_on,
            about="Mark it done, save it and open the folder's next.",
            place="finishing",
        ),
    )
)
