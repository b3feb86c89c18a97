"""The layers of another picture that lies under a fragment's masks, and of what differs between the two."""

from collections.abc import Callable
from typing import Any

from napari.layers import Image, Labels

from napari_mtem.core.rendering.colours import DIFFERENCE_COLOURS
from napari_mtem.core.values.arrays import Array
from napari_mtem.plugin.canvas.links import links
from napari_mtem.plugin.canvas.placement import on_any_grid
from napari_mtem.plugin.canvas.roles import label_colours
from napari_mtem.plugin.canvas.viewer import Canvas

_GAP = 6  # screen pixels between the two pictures


class UnderlayLayers:
    """The layers of the other picture. Every matrix here takes a layer's (x, y, 1) to the photograph's."""

    def __init__(self, canvas: Canvas, photograph: Any, add: Callable[..., None], lay: Callable[[Any], None]) -> None:
        self._canvas = canvas
        self._photograph = photograph
        self._add = add
        self._lay = lay
        self._picture: Any = None
        self._differences: Any = None
        self._users_grid: dict[str, Any] | None = None  # napari's own settings, while the two are side by side
        self._are_differences_muted = False

    @property
    def has_picture(self) -> bool:
        return self._canvas.holds(self._picture)

    def show_picture(self, name: str, pixels: Array, limits: tuple[float, float], matrix: Array) -> None:
        """Lay it above the photograph, in place of any earlier one and as strongly as that."""
        fade = self.fade
        is_beside = self.is_beside
        self.remove_picture()
        metadata = {**links(picture=name), **on_any_grid(matrix)}
        self._picture = Image(pixels, name=name, rgb=pixels.ndim == 3, contrast_limits=limits, metadata=metadata)
        self._picture.interpolation2d = "linear"
        self._add(self._picture, self._own_place)
        self.set_fade(fade)
        self.set_beside(is_beside)

    @property
    def _own_place(self) -> int:
        """Return the place in the list above the photograph and the pictures that go with it."""
        layers = list(self._canvas.viewer.layers)
        place = layers.index(self._photograph) + 1
        while place < len(layers) and isinstance(layers[place], Image) and layers[place] is not self._picture:
            place += 1
        return place

    def move_picture(self, matrix: Array) -> None:
        if self.has_picture:
            self._picture.metadata.update(on_any_grid(matrix))
            self._lay(self._picture)

    def remove_picture(self) -> None:
        self.set_beside(False)
        if self.has_picture:
            self._canvas.remove([self._picture])

    @property
    def fade(self) -> float:
        """Return how much of the other picture shows, from 0 to 1."""
        return self._picture.opacity if self.has_picture and self._picture.visible else 0

    def set_fade(self, fade: float) -> None:
        if self.has_picture:
            self._picture.opacity = fade or 1
            self._picture.visible = fade > 0

    @property
    def is_beside(self) -> bool:
        return self._users_grid is not None and self._canvas.viewer.canvas.grid.enabled

    def set_beside(self, is_beside: bool) -> None:
        """Show the two side by side, or on each other again. napari's grid keeps them moving together."""
        grid = self._canvas.viewer.canvas.grid
        layers = self._canvas.viewer.layers
        if is_beside and self.has_picture:
            self._users_grid = self._users_grid or {
                name: getattr(grid, name) for name in ("stride", "shape", "spacing")
            }
            self._move_to(len(layers))
            self.set_fade(1)
            grid.stride = len(layers) - 1
            grid.shape = (1, 2)
            grid.spacing = _GAP
            grid.enabled = True
            grid.events.enabled.connect(self._on_grid_switched)
        elif self._users_grid is not None:
            grid.events.enabled.disconnect(self._on_grid_switched)
            grid.update({"enabled": False, **self._users_grid})
            self._users_grid = None
            if self.has_picture and self._canvas.holds(self._photograph):
                self._move_to(self._own_place)

    def _on_grid_switched(self) -> None:
        """Put the pictures back on each other, after the review or napari's own button has ended the grid."""
        self.set_beside(False)
        self.set_fade(0)

    def _move_to(self, place: int) -> None:
        layers = self._canvas.viewer.layers
        active = self._canvas.active
        if place - layers.index(self._picture) not in (0, 1):
            with self._canvas.arranging():
                layers.move(layers.index(self._picture), place)
                layers.selection.active = active

    def show_differences(self, image: Array | None, matrix: Array | None = None) -> None:
        """Show an image of what is lost and gained, or with None remove it."""
        if image is None or matrix is None:
            if self._canvas.holds(self._differences):
                self._canvas.remove([self._differences])
        elif self._canvas.holds(self._differences):
            self._differences.data = image
            self._differences.metadata.update(on_any_grid(matrix))
            self._lay(self._differences)
        else:
            metadata = {**links(picture="differences"), **on_any_grid(matrix)}
            colours = label_colours(DIFFERENCE_COLOURS)
            self._differences = Labels(image, name="Lost and gained", colormap=colours, opacity=0.6, metadata=metadata)
            self._differences.editable = False
            self._add(self._differences)
            self.mute_differences(self._are_differences_muted)
        self.set_beside(self.is_beside)

    def mute_differences(self, is_muted: bool) -> None:
        self._are_differences_muted = is_muted
        if self._canvas.holds(self._differences):
            self._differences.visible = not is_muted
