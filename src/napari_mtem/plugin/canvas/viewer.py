"""A napari viewer as the rest of the plugin sees it: a window, and layers that come, go and are chosen."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer
from napari.utils.key_bindings import coerce_keybinding
from napari.utils.theme import get_theme
from psygnal import Signal
from qtpy.QtCore import QObject, QTimer

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.same import Same
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.plugin.canvas.band_layers import LayerData, show_wavelengths
from napari_mtem.plugin.canvas.labels import TrackedLabels, check_napari
from napari_mtem.plugin.canvas.links import linked
from napari_mtem.plugin.canvas.notifications import Faults
from napari_mtem.plugin.canvas.pointer import Pointer
from napari_mtem.plugin.canvas.room import Room
from napari_mtem.plugin.canvas.scale_bar import ScaleBar


def unwrapped(viewer: Any) -> Any:
    """Return the viewer itself. napari hands plugins a proxy, which hides private members."""
    return getattr(viewer, "__wrapped__", viewer)


def window_of(viewer: Any) -> Any:
    return unwrapped(viewer).window._qt_window


class Canvas(QObject):
    """One viewer. It announces only what the user does, never our own changes."""

    layer_added = Signal(object)
    layer_removed = Signal(object)
    layer_chosen = Signal(object)
    view_moved = Signal()  # by anyone

    def __init__(self, viewer: Any) -> None:
        check_napari()
        super().__init__(window_of(viewer))
        self.viewer = viewer = unwrapped(viewer)
        self._is_arranging = False
        self.pointer = Pointer(viewer)
        self.faults = Faults()
        self.window.destroyed.connect(self.faults.stop)
        self.scale_bar = ScaleBar(viewer)
        self.room = Room(self.window)
        show_wavelengths(viewer)
        # napari leaves this box behind when the brush is gone, and drawn alone on an empty canvas it crashes OpenGL.
        viewer.canvas.overlays._brush_circle.box = False
        viewer.layers.events.inserted.connect(self._on_inserted)
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_removed)
        viewer.layers.selection.events.active.connect(self._on_selected)
        camera = viewer.scene.camera.events
        dims = viewer.dims.events
        for event in (camera.center, camera.zoom, dims.order, dims.ndisplay, dims.point, viewer.canvas.events.size):
            event.connect(self._on_view_moved)
        # napari loads pandas and its units with the first layer. That half second can pass while a file is read.
        if not viewer.layers:
            QTimer.singleShot(0, lambda: Labels(np.zeros((1, 1), np.uint8)))

    @property
    def window(self) -> Any:
        """Return the main window. It is not kept in an attribute, or the viewer's callbacks would keep it alive."""
        return self.parent()

    def _on_view_moved(self) -> None:
        self.view_moved.emit()

    def _on_inserted(self, event: Any) -> None:
        if not self._is_arranging:
            self.layer_added.emit(event.value)

    def _on_removing(self, event: Any) -> None:
        if isinstance(layer := self.viewer.layers[event.index], TrackedLabels) and not self._is_arranging:
            layer.hand_over()

    def _on_removed(self, event: Any) -> None:
        if not self._is_arranging:
            self.layer_removed.emit(event.value)

    def _on_selected(self, event: Any) -> None:
        if not self._is_arranging and event.value is not None:
            self.pointer.end_stroke()
            self.layer_chosen.emit(event.value)

    @contextlib.contextmanager
    def arranging(self) -> Iterator[None]:
        """Count the layers that are added, removed or selected meanwhile as our own doing."""
        before = self._is_arranging
        self._is_arranging = True
        try:
            yield
        finally:
            self._is_arranging = before

    def holds(self, layer: Any) -> bool:
        return layer is not None and layer in self.viewer.layers

    @property
    def active(self) -> Any:
        return self.viewer.layers.selection.active

    @property
    def is_drawing_a_shape(self) -> bool:
        """Whether a polygon or a shape is being drawn, which Enter and Escape then end."""
        layer = self.active
        is_polygon = isinstance(layer, Labels) and bool(layer._overlays["polygon"].points)
        return is_polygon or bool(getattr(layer, "_is_creating", False))

    def active_layer_takes(self, keys: str) -> bool:
        layer = self.active
        if layer is None or "Z" in keys:
            return isinstance(layer, Labels)
        return coerce_keybinding(keys) in {*layer.keymap, *layer.class_keymap}

    def take_keys(self) -> None:
        self.viewer.window._qt_viewer.canvas.native.setFocus()

    def select(self, layer: Any) -> None:
        with self.arranging():
            self.viewer.layers.selection.active = layer

    def add(self, layer: Any, index: int | None = None) -> Any:
        """Add a layer without giving it the selection."""
        layers = self.viewer.layers
        active = self.active
        with self.arranging():
            layers.insert(len(layers) if index is None else index, layer)
            if active is not None:
                layers.selection.active = active
        return layer

    def add_data(self, layers: list[LayerData]) -> list[Any]:
        return [self.add(Layer.create(*layer)) for layer in layers]

    def remove(self, layers: list[Any]) -> None:
        with self.arranging(), self.viewer.layers.batched_update():  # or napari collects garbage for each
            for layer in filter(self.holds, layers):
                self.viewer.layers.remove(layer)

    def unclaimed_photographs(self) -> list[tuple[Fragment, Any]]:
        """Return what our reader has opened and no session has yet taken up."""
        layers = self.viewer.layers
        seen = {Same(linked(layer.metadata, "fragment")) for layer in layers if linked(layer.metadata, "owner")}
        found = []
        for layer in layers:  # from the bottom, since a copy lies above its original
            fragment = linked(layer.metadata, "fragment")
            if fragment and Same(fragment) not in seen:
                seen.add(Same(fragment))
                found.append((fragment, layer))
        return found

    def selected_bands(self) -> tuple[str, Array]:
        """Return a name and bands from another reader's layers: one stack, or grey layers from the bottom up."""
        layers = self.viewer.layers
        images = [
            layer
            for layer in layers
            if layer in layers.selection and isinstance(layer, Image)
            if not (layer.rgb or layer.multiscale or linked(layer.metadata, "owner"))
        ]
        if [layer.ndim for layer in images] == [3]:
            return images[0].name, np.asarray(images[0].data)
        if len({layer.data.shape for layer in images}) == 1 and images[0].ndim == 2:
            return images[0].name, np.stack([layer.data for layer in images])
        raise MtemError("Select a grey picture or a stack in the layer list, or grey layers with the blue lowest.")

    def show_dock(self, name: str) -> None:
        dock, _ = self.viewer.window.add_plugin_dock_widget("napari-mtem", name, tabify=name != "Panel")
        dock.show()
        dock.raise_()

    @property
    def theme_colours(self) -> tuple[str, str]:
        """Return the colour of text, and of what lies behind it."""
        theme = get_theme(self.viewer.theme)
        return theme.text.as_hex(), theme.background.as_hex()
