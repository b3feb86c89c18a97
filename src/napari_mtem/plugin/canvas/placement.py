"""Where a fragment's layers lie in napari's world. Whichever of them the user moves, the others follow."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer

from napari_mtem.core.values.arrays import Array
from napari_mtem.plugin.canvas.links import linked, links

_PLANE = np.ix_([-3, -2, -1], [-3, -2, -1])  # rows, columns and the shift, in an affine matrix of any size
_TRANSFORMS = ("scale", "translate", "rotate", "shear", "affine")


def matrix_of(layer: Any) -> Array:
    """Return the matrix from a layer's (row, column, 1) to the world."""
    return np.array(layer._data_to_world.affine_matrix)[_PLANE]


def on_grid(scale: Any, corner: Any = (0, 0)) -> dict[str, Any]:
    """Return metadata for a layer whose pixels are not the photograph's."""
    return links(grid=np.array([[scale[0], 0, corner[0]], [0, scale[1], corner[1]], [0, 0, 1]], float))


def on_any_grid(matrix: Array) -> dict[str, Any]:
    """Return metadata for a layer that a matrix takes from its own (x, y, 1) to the photograph's."""
    return links(grid=matrix[np.ix_([1, 0, 2], [1, 0, 2])])


def turn_layer(layer: Any, degrees: float, pivot: Array) -> None:
    """Turn a layer clockwise about one of its (row, column)."""
    cosine = np.cos(np.radians(degrees))
    sine = np.sin(np.radians(degrees))
    turning = np.array([[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    centre = matrix_of(layer) @ (*pivot, 1)
    turning[:2, 2] = (centre - turning @ centre)[:2]
    affine = np.array(layer.affine.affine_matrix)
    affine[_PLANE] = (turning @ affine[_PLANE]).round(10)  # so that turning back leaves nothing
    layer.affine = affine


def _grid(layer: Any) -> Array:
    grid = linked(layer.metadata, "grid")
    return np.eye(3) if grid is None else grid


class Placement:
    def __init__(self, layers: list[Any], on_moved: Callable[[], None]) -> None:
        """Keep some layers together. `layers` is the fragment's own list, which grows and shrinks."""
        self._layers = layers
        self._after_moving = on_moved
        self._moved: Any = None
        self._is_following = False

    def watch(self, layer: Any) -> None:
        for name in _TRANSFORMS:
            getattr(layer.events, name).connect(self._on_moved)

    def _on_moved(self, event: Any) -> None:
        if not self._is_following:
            self._moved = event.source
            # Not at once: a script, or napari's own key, may be about to move each of the others alike.
            QTimer.singleShot(0, self.settle)

    def settle(self) -> None:
        leader = self._moved
        self._moved = None
        for layer in self._layers if leader in self._layers else ():
            self.lay(layer, leader)
        if leader in self._layers:
            self._after_moving()

    def lay(self, layer: Any, leader: Any) -> None:
        """Move a layer so that it lies on another as their grids say."""
        between = np.linalg.solve(_grid(leader), _grid(layer))
        wanted = matrix_of(leader) @ between
        if np.allclose(matrix_of(layer), wanted, rtol=1e-9, atol=1e-9):
            return
        self._is_following = True
        try:
            # Scale and shift are copied as such, so that setting them back on every layer undoes it.
            layer.scale = (*layer.scale[:-2], *(leader.scale[-2:] * np.hypot(*between[:2, :2])))
            layer.translate = (*layer.translate[:-2], *(leader.translate[-2:] + leader.scale[-2:] * between[:2, 2]))
            affine = np.array(layer.affine.affine_matrix)
            affine[_PLANE] = wanted @ np.linalg.solve(matrix_of(layer), affine[_PLANE])
            layer.affine = affine
        finally:
            self._is_following = False
