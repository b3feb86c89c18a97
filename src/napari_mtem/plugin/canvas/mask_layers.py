"""Keeps a fragment's Labels layers equal to its annotation. Layers are held by reference, never by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels
from psygnal import Signal

from napari_mtem.annotation.state import Snapshot
from napari_mtem.annotation.work import Work
from napari_mtem.core.editing.corrections import SAMPLES, UNSURE, VERIFIED
from napari_mtem.core.pipeline.recipe import Stage
from napari_mtem.core.values.arrays import Array, Box, Mask, around, gathered, overlap, whole
from napari_mtem.core.values.boxed import lazy_zeros
from napari_mtem.core.values.segmentation import FINAL_LAYERS, INK, Thresholded
from napari_mtem.plugin.canvas.direct_edits import find_direct_edit, record_direct_edits
from napari_mtem.plugin.canvas.labels import TrackedLabels
from napari_mtem.plugin.canvas.links import links
from napari_mtem.plugin.canvas.placement import on_grid
from napari_mtem.plugin.canvas.roles import (
    PREVIEW_COLOURS,
    ROLES,
    ROLES_OF_VIEWS,
    STANDING_ROLES,
    VIEWS,
    Role,
    label_colours,
    preview_image,
)
from napari_mtem.plugin.canvas.viewer import Canvas

_ORDER_OF_EDITS = (*FINAL_LAYERS[::-1], "result", *VIEWS["thresholds"], SAMPLES, UNSURE)
_EXTRAS = ("M_O", "edits", "errors", SAMPLES)
_INK_LABELS = {"result": INK, "S_I": 1, "S_P": 1}
_STALE = " (out of date)"
_PROVISIONAL = " (provisional)"


def _changed_box(old: Snapshot, new: Snapshot, role: Role) -> Box | None:
    computed = [(old.computed[name], new.computed[name]) for name in role.sources if name in new.computed]
    boxes = [mask.box for pair in computed if pair[0] is not pair[1] for mask in pair]
    if VERIFIED in role.sources:  # as in the result's roles
        boxes += [draft.box for draft in {*old.drafts} ^ {*new.drafts}]
    return around([*boxes, new.recipe.corrections.changed_box(old.recipe.corrections, role.sources, new.shape)])


class MaskLayers:
    held_back = Signal()  # the user tried to take corrections back where verified pixels stand above them
    ink_spared = Signal(object)  # a stroke has passed over verified ink; with what would paint over that too

    def __init__(self, canvas: Canvas, work: Work, add: Callable[..., None], lay: Callable[[Any], None]) -> None:
        self._canvas = canvas
        self._work = work
        self._add = add
        self._lay = lay
        self._roles = dict(ROLES)
        self._layers: dict[str, TrackedLabels] = {}
        self._drawn: Snapshot = work.state
        self._preview: Any = None
        self._opacity: float | None = None  # of Result, while outlines stand in for it
        self._is_switching = False
        self._set_aside: set[str] = set()
        self._to_add = list(STANDING_ROLES)

    def add_next(self) -> bool:
        """Add one more of the layers that every fragment has, from the top. Return False once all are there."""
        if self._to_add:
            self.get(self._to_add.pop())
        return bool(self._to_add)

    def existing(self, key: str) -> TrackedLabels | None:
        layer = self._layers.get(key)
        return layer if self._canvas.holds(layer) else None

    def key_of(self, layer: Any) -> str | None:
        return next((key for key, ours in self._layers.items() if ours is layer), None)

    def get(self, key: str) -> TrackedLabels:
        """Return the layer, made anew from the annotation if it is new or was deleted."""
        layer = self.existing(key)
        if layer is None:
            role = self._roles[key]
            layer = self._layers[key] = TrackedLabels(
                self._pixels(key),
                self._work,
                partial(self._paint, key),
                self.take_up_direct_edits,
                name=role.name,
                metadata=links(role=key),
                visible=False,
                axis_labels=("row", "column"),
                **role.appearance(),
            )
            layer.editable = role.paint is not None
            layer.locked = True
            layer.ink_label = _INK_LABELS.get(key, 0)
            layer.on_ink_spared = self.ink_spared.emit
            layer.events.data.connect(partial(self._take_up_replaced, key))
            self._add(layer, self._place_for(key))
        return layer

    def _place_for(self, key: str) -> int | None:
        """Return a new layer's place in the list. The standing layers keep their order, and any other goes on top."""
        higher = STANDING_ROLES[STANDING_ROLES.index(key) + 1 :] if key in STANDING_ROLES else ()
        found = (layer for layer in map(self.existing, higher) if layer is not None)
        return min(map(self._canvas.viewer.layers.index, found), default=None)

    def _pixels(self, key: str) -> Array:
        role = self._roles[key]
        state = self._drawn
        pixels = lazy_zeros(state.shape, np.dtype(np.uint8))
        for place in role.places(state):
            pixels[place] = role.render(state, place)
        return pixels

    def drop_unfinished(self) -> None:
        for layer in self._layers.values():
            layer.drop_unfinished()

    def switch_to(self, work: Work) -> None:
        """Show other work in the same layers. They are hidden meanwhile, or napari would draw each."""
        self._work = work
        self._drawn = work.shown
        self._set_aside = set()
        for key in ("errors", "letters"):
            self.define(key, None)
        if self._canvas.holds(self._preview):
            self._preview.visible = False
            self._preview.data = np.zeros((1, 1), np.uint8)
        self._layers = {key: layer for key, layer in self._layers.items() if self._canvas.holds(layer)}
        for key, layer in self._layers.items():
            layer.visible = False
            self._is_switching = True
            try:
                layer.switch_to(work, self._pixels(key))
            finally:
                self._is_switching = False
            layer.editable = self._roles[key].paint is not None

    def define(self, key: str, role: Role | None) -> None:
        if (layer := self.existing(key)) is not None:
            self._canvas.remove([layer])
        self._layers.pop(key, None)
        if role is not None:
            self._roles[key] = role

    def is_shown(self, key: str) -> bool:
        layer = self.existing(key)
        return layer is not None and layer.visible

    def set_shown(self, key: str, shown: bool) -> None:
        if shown != self.is_shown(key):
            self.get(key).visible = shown

    def show_view(self, view: str) -> None:
        """Show a view's layers. Those that the user has asked for besides step aside for the photograph alone."""
        for key in (*STANDING_ROLES, *ROLES_OF_VIEWS):
            self.set_shown(key, key in VIEWS[view])
        extras = {*self._set_aside, *filter(self.is_shown, _EXTRAS)}
        self._set_aside = extras if view == "photograph" else set()
        for key in extras & set(self._layers):
            self.set_shown(key, view != "photograph")
        self.set_shown(UNSURE, "result" in VIEWS[view] and bool(self._work.corrections[UNSURE]))
        if self._preview is not None and self._preview.visible:
            self._preview.visible = False
        # Result must stay visible to be painted.
        if view == "outline":
            if (result := self.get("result")).opacity:
                self._opacity = result.opacity
                result.opacity = 0
        elif self._opacity is not None and (layer := self.existing("result")):
            layer.opacity = self._opacity
            self._opacity = None

    def show_preview(self, masks: Thresholded, box: Box, step: int) -> None:
        """Show coarse thresholds over part of a large frame, in place of the full-size layers."""
        for key in (*STANDING_ROLES, *ROLES_OF_VIEWS):
            self.set_shown(key, False)
        image = preview_image(masks)
        if not self._canvas.holds(self._preview):
            colours = label_colours(PREVIEW_COLOURS)
            self._preview = Labels(image, name="Preview", colormap=colours, opacity=0.6)
            self._preview.editable = False
            self._add(self._preview)
        self._preview.metadata.update(on_grid((step, step), [side.start for side in box]))
        self._lay(self._preview)
        if image.shape == self._preview.data.shape:
            self._preview.data[:] = image
            self._preview.refresh(extent=False)
        else:
            self._preview.data = image
        if not self._preview.visible:
            self._preview.visible = True

    def _paint(self, key: str, box: Box, where: Mask, value: int) -> None:
        if paint := self._roles[key].paint:
            paint(self._work, box, where, value)
        if key == "edits" and self._work.state.verified(box)[where].any():
            self.held_back.emit()

    def draw(self, in_haste: bool) -> None:
        """Redraw what has changed since the last time."""
        old = self._drawn
        new = self._work.shown
        self._drawn = new
        edits = []
        for key, layer in self._layers.items():
            role = self._roles[key]
            box = _changed_box(old, new, role)
            if box is not None and self._canvas.holds(layer):
                places = (overlap(place, box) for place in gathered([*role.places(old), *role.places(new)], 1))
                parts = [(place, role.render(new, place)) for place in places if place]
                searched = around(place for place, _ in parts)  # a direct edit elsewhere stays, and is found later
                if searched and not in_haste and (edit := find_direct_edit(layer, role, old, searched)):
                    for name in role.sources:  # a later stroke wins
                        before, now = (state.recipe.corrections[name].read(edit.box) for state in (old, new))
                        edit.where[:] &= (before == now) | (name == VERIFIED)
                    edits.append(edit)
                layer.show_pixels(parts, in_haste)
        record_direct_edits(edits)

    def redraw(self, key: str, boxes: list[Box]) -> None:
        """Draw some boxes of a layer again, whose role shows something besides the annotation."""
        if (layer := self.existing(key)) is not None:
            layer.show_pixels([(box, self._roles[key].render(self._drawn, box)) for box in boxes], in_haste=True)

    def mark_stale(self, stages: tuple[Stage, ...]) -> None:
        for key, layer in self._layers.items():
            stage = self._roles[key].stage
            mark = _STALE if stage in stages else ""
            if self._drawn.drafts and stage is Stage.FINAL:
                mark = _PROVISIONAL
            layer.name = layer.name.removesuffix(_STALE).removesuffix(_PROVISIONAL) + mark

    def take_up_direct_edits(self, shown_only: bool = False, box: Box | None = None) -> None:
        """Record what a script or the console wrote straight into the arrays."""
        found = []
        for key in _ORDER_OF_EDITS:
            layer = self.existing(key)
            if layer is not None and (layer.visible or not shown_only):
                found.append(find_direct_edit(layer, self._roles[key], self._drawn, box or whole(self._drawn.shape)))
        record_direct_edits([edit for edit in found if edit])

    def _take_up_replaced(self, key: str, _event: Any = None) -> None:
        if self._is_switching:
            return
        layer = self._layers[key]
        is_usable = layer.data.shape == self._drawn.shape
        own = layer.data if is_usable else self._roles[key].render(self._drawn, whole(self._drawn.shape))
        with layer.events.data.blocker():
            layer.data = np.clip(own, 0, 255).astype(np.uint8)  # a copy: the user's array stays theirs
        self.take_up_direct_edits()
