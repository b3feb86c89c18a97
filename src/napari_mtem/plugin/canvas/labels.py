"""A Labels layer whose painting and undo go to a `Work`.

napari's own history cannot serve: it records only pixels that change, so a stroke over pixels that happen to
be right would get holes after retuning, and its undo writes stale pixels over a new result.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import napari
import numpy as np
from napari.layers import Labels

from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import VERIFIED
from napari_mtem.core.editing.outline_tools import snapped
from napari_mtem.core.values.arrays import Array, Box, Mask, around, bounding_box, size_of
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import INK
from napari_mtem.plugin.canvas.callers import lost_callers

OnPaint = Callable[[Box, Mask, int], None]


# What we replace, with the public methods that must still come by it; and what we call.
_OVERRIDDEN = {
    "_paint_region_with_mask": ("paint", "fill", "paint_polygon"),
    "_begin_stroke": (),
    "_commit_stroke": (),
    "_abort_stroke": (),
    "_mode_setter_helper": (),
    "data_setitem": (),
    "block_history": (),
}
_CALLED = ("_get_preserve_labels_source_label", "_accumulate_updated_slice", "_partial_labels_refresh")
_OVERLAYS = {"polygon": "polygon", "paint": "brush_stroke"}  # by the mode that needs each


def _reaches(start: str, goal: str, seen: set[str]) -> bool:
    """Whether one of the layer's methods names another, itself or through those that it names."""
    seen.add(start)
    code = getattr(inspect.unwrap(getattr(Labels, start, None)), "__code__", None)  # type: ignore[arg-type]
    names = set(code.co_names if code else ())
    return goal in names or any(_reaches(name, goal, seen) for name in names if name not in seen)


def check_napari() -> None:
    """Refuse a release of napari that has changed a private name on which we depend. It could lose strokes."""
    lost = [name for name in (*_OVERRIDDEN, *_CALLED) if not callable(getattr(Labels, name, None))]
    lost += [name for name, callers in _OVERRIDDEN.items() if not all(_reaches(c, name, set()) for c in callers)]
    if lost:
        raise MtemError(
            f"napari {napari.__version__} paints in a way that napari-mtem cannot follow (Labels.{lost[0]} has "
            "changed), so strokes would be lost. Upgrade napari-mtem, or run: pip install napari==0.9.2"
        )
    if lost := lost_callers():
        raise MtemError(
            f"napari {napari.__version__} opens files in a way that napari-mtem cannot follow ({lost[0]} has "
            "changed). Upgrade napari-mtem, or run: pip install napari==0.9.2"
        )


class TrackedLabels(Labels):
    is_snapping = False
    ink_label = 0  # painting a lower one takes ink away
    on_ink_spared: Callable[[Callable[[], None]], None]  # it is given what would paint over that ink too

    def __init__(
        self, data: Array, work: Work, on_paint: OnPaint, catch_up: Callable[[bool], None], **attributes: Any
    ) -> None:
        """Make a layer that sends its painting to the work.

        `catch_up` records direct edits, of the layers on show or of all, to keep their place in history.
        """
        self._work = work
        self._on_paint = on_paint
        self._catch_up = catch_up
        self._spared: list[tuple[Box, Mask, int]] = []  # by the present stroke
        self._is_aimed_at_ink: bool | None = None  # None until that stroke has touched the picture
        super().__init__(data, **attributes)
        self.mouse_drag_callbacks.insert(0, lambda layer, _: layer.end_drag())
        # napari builds a visual for each overlay that is visible, which is a third of the cost of adding a layer.
        for name in _OVERLAYS.values():
            self._overlays[name].visible = False

    def _mode_setter_helper(self, mode: Any) -> Any:
        if name := _OVERLAYS.get(str(mode).lower()):
            self._overlays[name].visible = True
        return super()._mode_setter_helper(mode)

    def switch_to(self, work: Work, data: Array) -> None:
        self._work = work
        self.mode = "pan_zoom"
        self.data = data

    def drop_unfinished(self) -> None:
        """Drop a polygon that was begun. napari keeps it through any change of tool, and Enter would then paint it."""
        self.end_stroke()
        self._overlays["polygon"].points = []

    @property
    def _type_string(self) -> str:
        return "labels"

    @property
    def selected_label(self) -> int:
        return self._selected_label

    @selected_label.setter
    def selected_label(self, label: int) -> None:
        """Hold the label to the last colour, though napari's M and = keys ask for a further one."""
        known = int(np.clip(label, 0, len(self.colormap.colors) - 1))
        Labels.selected_label.fset(self, known)
        if known != label:
            self.events.selected_label()  # so that napari's own field shows it

    def _paint_region_with_mask(self, slice_key: Box, mask: Mask, new_label: int, *_: Any, **__: Any) -> None:
        """Record painting in the work. The brush, the eraser, the fill and the polygon all end here."""
        if self.preserve_labels:
            mask = mask & (self.data[slice_key] == self._get_preserve_labels_source_label(new_label))
        if self.is_snapping and self.mode == "paint" and self._work.can_compute:
            mask = snapped(self._work.brightness, self.data.shape, slice_key, mask, int(new_label))
        if new_label < self.ink_label:
            mask = self._sparing_verified_ink(slice_key, mask, int(new_label))
        self._on_paint(slice_key, mask, int(new_label))

    def _sparing_verified_ink(self, box: Box, mask: Mask, label: int) -> Mask:
        """Return the part of a dab that may be painted. Verified ink gives way only to a stroke that starts on it."""
        is_ink = self._work.corrections[VERIFIED].read(box) == INK + 1
        if self._is_aimed_at_ink is None or not self._work.history.in_stroke:
            middle = len(is_ink) // 2, is_ink.shape[1] // 2
            self._is_aimed_at_ink = bool(is_ink[middle] or is_ink[mask].all())
            self._spared = []
        if self._is_aimed_at_ink or not is_ink[mask].any():
            return mask
        self._spared.append((box, mask & is_ink, label))
        self.on_ink_spared(partial(self._paint_all, self._spared))
        return mask & ~is_ink

    def _paint_all(self, dabs: list[tuple[Box, Mask, int]]) -> None:
        with self.block_history():
            for dab in dabs:
                self._on_paint(*dab)

    def paint_polygon(self, points: Any, new_label: int) -> None:
        with self.block_history():
            self._is_aimed_at_ink, self._spared = False, []  # whatever lies at its middle
            super().paint_polygon(points, new_label)

    def data_setitem(self, indices: Any, value: Any, refresh: bool = True) -> None:
        wanted = np.zeros_like(self.data)
        touched = np.zeros(self.data.shape, bool)
        wanted[indices] = value
        touched[indices] = True
        if box := bounding_box(touched):
            with self.block_history():
                self.paint_pixels(box, touched[box], wanted[box])

    def paint_pixels(self, box: Box, where: Mask, values: Array) -> None:
        for value in np.unique(values[where]).tolist():
            self._on_paint(box, where & (values == value), value)

    @contextmanager
    def block_history(self) -> Iterator[None]:
        if not self._work.history.in_stroke:
            self._catch_up(True)
        with self.one_step():
            yield

    @contextmanager
    def one_step(self) -> Iterator[None]:
        if self._work.history.in_stroke:
            yield
            return
        self._is_aimed_at_ink = None
        with self._work.one_step():
            yield

    def end_drag(self) -> None:
        """Close what napari has left of a drag, which commits its stroke."""
        drags = list(self._persisted_mouse_event)
        self._persisted_mouse_event.clear()
        self._mouse_drag_gen.clear()
        for drag in drags:
            if not drag.gi_running:
                drag.close()

    def end_stroke(self) -> None:
        """Do what `end_drag` does, and end the encircling stroke that a right click starts too."""
        self.end_drag()
        if (encircling := self._overlays["brush_stroke"]).active:
            encircling.active = False
            self._commit_stroke()

    def hand_over(self) -> None:
        """Make all that is on the layers part of the work."""
        self.end_stroke()
        self._catch_up(False)

    def _begin_stroke(self) -> None:
        self._work.history.begin_stroke()
        self._is_aimed_at_ink = None

    def _commit_stroke(self) -> None:
        self._work.history.end_stroke()
        self._work.changed.emit()

    def _abort_stroke(self) -> None:
        self._commit_stroke()  # napari would drop it when the tool changes; undo does that if it is wanted

    def undo(self) -> None:
        self.hand_over()
        self._work.undo()

    def redo(self) -> None:
        self.end_stroke()
        self._work.redo()

    def show_pixels(self, parts: list[tuple[Box, Array]], in_haste: bool) -> None:
        """Write pixels that are no edit. `in_haste` leaves the thumbnail behind."""
        for place, values in parts:
            self.data[place] = values
        box = around(place for place, _ in parts)
        if box is None or not self.visible:
            return
        is_partial = in_haste or size_of(box) != self.data.shape
        if is_partial and np.may_share_memory(self.data, self._slice.image.raw):
            self._accumulate_updated_slice(box)
            self._partial_labels_refresh()
            if not in_haste:
                self.refresh(data_displayed=False, highlight=False, extent=False)
        else:
            self.refresh(extent=False)
