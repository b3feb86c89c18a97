"""All the layers of one open fragment, which are shown, hidden and removed together."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels
from psygnal import Signal
from qtpy.QtCore import QTimer

from napari_mtem.annotation.work import Work
from napari_mtem.core.values.arrays import Array, every, grow, size_of
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.core.values.segmentation import FINAL_LAYERS, THRESHOLD_LAYERS
from napari_mtem.plugin.canvas.band_layers import LayerData, can_hold, refill
from napari_mtem.plugin.canvas.captions import Caption
from napari_mtem.plugin.canvas.evidence import Contrast, outlines
from napari_mtem.plugin.canvas.links import hand_to_user, linked, links
from napari_mtem.plugin.canvas.marks import Marks, Strokes
from napari_mtem.plugin.canvas.mask_layers import MaskLayers
from napari_mtem.plugin.canvas.placement import Placement, turn_layer
from napari_mtem.plugin.canvas.region_layer import RegionLayer
from napari_mtem.plugin.canvas.underlay_layers import UnderlayLayers
from napari_mtem.plugin.canvas.view import View
from napari_mtem.plugin.canvas.viewer import Canvas

_AT_REST_MS = 40
_VIEW_WITH = {"result": "result", "M_CC": "stage 1", "letters": "letters", **dict.fromkeys(FINAL_LAYERS, "final")}


class FragmentLayers:
    controls_used = Signal()  # the user chose a mode or a label in napari's own controls
    looked = Signal()  # the view has come to rest somewhere else

    def __init__(self, canvas: Canvas, work: Work, photograph: Any) -> None:
        self._canvas = canvas
        self._work = work
        self._owner: object = self
        self._owned: list[Any] = []
        self._placement = Placement(self._owned, self._on_view_moved)
        canvas.pointer.pressing.connect(self._placement.settle)
        canvas.layer_added.connect(self._on_added)
        self._hidden: list[Any] | None = None
        self.photograph = photograph
        self._claim(photograph)
        photograph.locked = True
        fragment = linked(photograph.metadata, "fragment")
        for layer in canvas.viewer.layers:
            if fragment is not None and linked(layer.metadata, "beside") is fragment:
                self._claim(layer)
        self.masks = MaskLayers(canvas, work, self._add, self._lay)
        self.region = RegionLayer(canvas, self._add, max(work.state.shape) / 1000)
        self.underlay = UnderlayLayers(canvas, photograph, self._add, self._lay)
        self._marks = Marks(canvas.viewer)
        self._contrast = Contrast()
        self._is_outlined = False
        self._ppi: float | None = None
        self._settling = QTimer(canvas)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._on_view_at_rest)
        canvas.view_moved.connect(self._on_view_moved)

    def add_next(self) -> bool:
        """Add one more layer, and return False after the last. Each takes napari a tenth of a second or more."""
        if self._work.history.in_stroke or self._canvas.is_drawing_a_shape:  # a new layer would end it
            return True
        self.region.show(self._work.region)
        return self.masks.add_next()

    def _companions(self) -> list[Any]:
        return [layer for layer in self._owned if self._canvas.holds(layer) and linked(layer.metadata, "beside")]

    def can_switch_to(self, pictures: list[LayerData]) -> bool:
        own = [self.photograph, *self._companions()]
        return len(own) == len(pictures) and self._canvas.holds(own[0]) and all(map(can_hold, own, pictures))

    def switch_to(self, work: Work, pictures: list[LayerData]) -> None:
        """Show another fragment in the same layers. `own_by` must follow."""
        self._placement.settle()
        self._work = work
        self._hidden = None
        self._contrast = Contrast()
        self._marks.remove()
        if made := [layer for layer in self._owned if linked(layer.metadata, "picture")]:
            self._canvas.remove(made)
        for layer, picture in zip([self.photograph, *self._companions()], pictures, strict=True):
            refill(layer, picture)
            self._lay(layer)
        self.masks.switch_to(work)
        self.region.show(work.region)
        self.show_best_band()
        self.photograph.visible = True

    def drop_unfinished(self) -> None:
        self.masks.drop_unfinished()
        self.region.drop_unfinished()

    def own_by(self, owner: object) -> None:
        """Give the layers an owner, which napari's Save menu can then find through them."""
        self._owner = owner
        for layer in self._owned:
            layer.metadata.update(links(owner=owner))

    def _claim(self, layer: Any) -> None:
        layer.metadata.update(links(owner=self._owner))
        self._owned[:] = [*filter(self._canvas.holds, self._owned), layer]
        self._lay(layer)
        self._placement.watch(layer)

    def _lay(self, layer: Any) -> None:
        self._placement.settle()
        self._placement.lay(layer, self.photograph)

    def _add(self, layer: Any, index: int | None = None) -> None:
        self._claim(layer)
        self._canvas.add(layer, index)

    def _on_added(self, layer: Any) -> None:
        if linked(layer.metadata, "owner") is self._owner and not self.owns(layer):
            self.masks.take_up_direct_edits()
            hand_to_user(layer, linked(layer.metadata, "role"), self._work.state)

    def owns(self, layer: Any) -> bool:
        return any(layer is ours for ours in self._owned)

    @property
    def view(self) -> View:
        self._placement.settle()
        return View(self._canvas.viewer, self.photograph, self._work.state.shape)

    def turn_by(self, degrees: float) -> None:
        """Turn all the layers clockwise. What is in the middle of the screen stays there."""
        if not self._canvas.holds(self.photograph):
            return
        view = self.view
        middle = view.middle()
        was_whole = self.is_on_show and view.shows(self._work.main_box)
        turn_layer(self.photograph, degrees, np.array(self._work.state.shape) / 2)
        self._placement.settle()
        if was_whole:
            view.fit(self._work.main_box)
        elif self.is_on_show and view.is_flat:
            view.look_at(tuple(middle), view.zoom)

    def draw(self, in_haste: bool) -> None:
        self.masks.draw(in_haste)
        self.region.show(self._work.region)
        if self._is_outlined and not self._settling.isActive():
            self._settling.start(0)

    def show_best_band(self) -> None:
        """Show the band in which the ink is clearest: the infrared, unless the ink fades there."""
        dims = self._canvas.viewer.dims
        if (fragment := self._work.fragment) and self.photograph.ndim == 3:
            best = self._work.with_bands().picture.plan(self._work.settings.ppi).best_band
            dims.set_point(dims.ndim - 3, fragment.pair[1] if best is None else best)
            # Ctrl+E would otherwise show a cut through the bands, with the masks lying across it.
            dims.rollable = (*dims.rollable[:-3], False, True, True)

    def remove(self) -> None:
        self._canvas.view_moved.disconnect(self._on_view_moved)
        if self.is_on_show:
            self._canvas.scale_bar.show(None)
        self._settling.stop()
        self._settling.deleteLater()
        self._marks.remove()
        self._canvas.remove(self._owned)
        self._owned.clear()

    # What is on show

    @property
    def is_on_show(self) -> bool:
        return self._hidden is None or self.photograph not in self._hidden

    def hide(self, overlays_only: bool = False) -> None:
        """Hide the layers, or only those over the photograph, until `reveal`."""
        if not overlays_only:
            self.underlay.set_beside(False)
        shown = [k for k in self._owned if k.visible and (isinstance(k, Labels) or not overlays_only)]
        self._hidden = (self._hidden or []) + shown
        for layer in shown:
            layer.visible = False
        self._marks.hide()

    def reveal(self) -> None:
        for layer in self._hidden or []:
            layer.visible = True
        self._hidden = None
        self._on_view_moved()

    def show_view(self, view: str) -> None:
        if view == "outline" and self.underlay.is_beside:  # lines cannot be kept to one half of napari's grid
            view = "result"
        self.masks.show_view(view)
        self.underlay.mute_differences(view == "photograph")
        if view in ("outline", "photograph"):
            self.region.hide()
            self._marks.put("hover", [])
        if view in ("outline", "photograph") or self._is_outlined or self._marks.is_muted:
            self._is_outlined = view == "outline"
            self._marks.is_muted = view == "photograph"
            self._on_view_at_rest()

    def mark(self, name: str, strokes: Strokes) -> None:
        if self._marks.put(name, strokes) and self._hidden is None:
            self._marks.draw(self.view)

    def write(self, words: dict[str, tuple[int, int]]) -> None:
        if words != self._marks.words:
            self._marks.words = words
            if self._hidden is None:
                self._marks.draw(self.view)

    def caption(self, captions: list[Caption]) -> None:
        if captions != self._marks.captions.wanted:
            self._marks.captions.wanted = captions
            if self._hidden is None:
                self._marks.draw(self.view)

    def show_scale(self, ppi: float | None) -> None:
        self._ppi = ppi
        if self.is_on_show:
            self._canvas.scale_bar.show(ppi and MM_AN_INCH / ppi / self.view.pixel_size)

    def _on_view_moved(self) -> None:
        self._settling.start(_AT_REST_MS)

    def _on_view_at_rest(self) -> None:
        """Redraw what follows the view: the outlines, the contrast, the marks and the scale bar."""
        self._settling.stop()
        if self._hidden is not None:
            return
        view = self.view
        state = self._work.shown
        strokes = []
        if self._is_outlined:
            seen = view.box()
            step = max(1, int(1 / view.zoom))
            box = grow(seen, max(size_of(seen)) // 3, state.shape)
            strokes = outlines(state.boxed_labels(box)[every(step, box)], box, step)
            if not self._work.history.in_stroke:
                self._contrast.fit(self.photograph, state, self._band_on_show, seen)
        else:
            self._contrast.give_back(self.photograph)
        self._marks.put("outline", strokes)
        self._marks.draw(view)
        self.show_scale(self._ppi)
        self.looked.emit()

    @property
    def _band_on_show(self) -> int:
        return round(self._canvas.viewer.dims.point[-3]) if self.photograph.ndim == 3 else 0

    def flip_picture(self) -> str | None:
        """Go on from the infrared to the blue to the colour picture, as far as they exist. Return which is on show."""
        first, last = self._work.with_bands().pair
        colour = next((layer for layer in self._companions() if getattr(layer, "rgb", False)), None)
        first = first if self.photograph.ndim == 3 else last
        if colour is not None and colour.visible:
            colour.visible = False
        elif first != last and self._band_on_show == last:
            self._canvas.viewer.dims.set_point(self._canvas.viewer.dims.ndim - 3, first)
            return "blue"
        elif colour is not None:
            colour.visible = True
            return "colour"
        elif first == last:
            return None
        if first != last:
            self._canvas.viewer.dims.set_point(self._canvas.viewer.dims.ndim - 3, last)
        return "infrared"

    def show_pictures(self, pictures: dict[str, Array]) -> None:
        """Lay pictures just above the photograph, in place of earlier ones of their names. The last is on show."""
        earlier = [layer for layer in self._owned if linked(layer.metadata, "picture")]
        self._canvas.remove([layer for layer in earlier if linked(layer.metadata, "picture") in pictures])
        index = self._canvas.viewer.layers.index(self.photograph) + 1 + sum(map(self._canvas.holds, earlier))
        for number, (name, picture) in enumerate(pictures.items()):
            for layer in earlier:
                layer.visible = False
            earlier.append(Image(picture, name=name, rgb=picture.ndim == 3, metadata=links(picture=name)))
            self._add(earlier[-1], index + number)

    def view_for(self, layer: Any) -> str | None:
        """Return the view that choosing a layer calls for. A hidden layer could not be painted."""
        key = self.masks.key_of(layer) or ""
        if key in THRESHOLD_LAYERS:
            return key
        return None if layer.visible else _VIEW_WITH.get(key)

    # napari's tools

    def arm(self, key: str, mode: str, label: int, is_snapping: bool = False) -> None:
        layer = self.masks.get(key)
        layer.visible = True
        layer.is_snapping = is_snapping
        self._canvas.select(layer)
        layer.events.mode.connect(self._on_controls)
        layer.events.selected_label.connect(self._on_controls)
        layer.selected_label = label
        layer.mode = mode

    def _on_controls(self) -> None:
        self.controls_used.emit()

    @property
    def armed(self) -> tuple[str, str, int] | None:
        """Return the key, mode and label of the selected layer, if that is one of our masks."""
        layer = self._canvas.active
        key = self.masks.key_of(layer)
        return (key, str(layer.mode), layer.selected_label) if key else None
