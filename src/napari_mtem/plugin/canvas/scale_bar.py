"""napari's scale bar, in millimetres while the fragment on show has a true scale.

napari takes the bar's unit from the layers. Ours stay in pixels, or the user's own layers would no longer lie on them.
So it is the drawn bar that is told how long a pixel is.
"""

from typing import Any


class ScaleBar:
    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._millimetres: float | None = None
        self._was_visible = False

    def show(self, millimetres: float | None) -> None:
        """Show the bar, given the millimetres in a unit of napari's world. None gives the bar back to napari."""
        overlay = self._viewer.canvas.overlays.scale_bar
        before = self._millimetres
        if millimetres == before:
            return
        self._millimetres = millimetres
        self._was_visible = self._was_visible if before else overlay.visible
        if not (before and millimetres):
            overlay.visible = bool(millimetres) or self._was_visible
        self._tell()

    def _tell(self) -> None:
        canvas = self._viewer.window._qt_viewer.canvas
        overlay = self._viewer.canvas.overlays.scale_bar
        for drawn in canvas._viewer_overlay_to_visual.get(overlay, ()):
            vars(drawn).pop("_calculate_best_length", None)
            if self._millimetres:
                drawn._calculate_best_length = _in_units(drawn, self._millimetres)
            drawn._on_unit_change()


def _in_units(drawn: Any, millimetres: float) -> Any:
    own = drawn._calculate_best_length

    def best_length(wanted: float) -> Any:
        drawn._unit = type(drawn._unit)(millimetres, "mm")  # napari resets it whenever the layers change
        return own(wanted)

    return best_length
