"""A fragment's bands as napari layers."""

import uuid
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np

from napari_mtem.annotation.work import Work
from napari_mtem.core.rendering.display import GAMMA, contrast_limits
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.images.pictures import read_picture
from napari_mtem.plugin.canvas.links import linked, links
from napari_mtem.plugin.canvas.notifications import show_warning
from napari_mtem.plugin.canvas.placement import on_grid
from napari_mtem.plugin.canvas.roles import ROLES

LayerData = tuple[Any, dict[str, Any], str]


def _lazy_stack(fragment: Fragment) -> Any:
    shape = fragment.picture.shape
    dtype = np.result_type(*fragment.picture.present)

    def read(index: int) -> Array:
        try:
            return fragment.read(index).astype(dtype, copy=False)
        except MtemError as error:
            show_warning(str(error))  # only a band that is merely looked at can fail here
            return np.zeros(shape, dtype)

    parts = (dask.delayed(read, name=uuid.uuid4().hex)(index) for index in range(len(fragment.bands)))
    return dask.array.stack([dask.array.from_delayed(part, shape, dtype) for part in parts])


def band_layer(fragment: Fragment) -> LayerData:
    """Return the layer of a fragment's raw values. Only its gamma and contrast limits make them visible."""
    if fragment.is_colour and (photograph := fragment.photograph):
        shown = {"name": fragment.name, "rgb": True, "contrast_limits": (0, photograph.white)}
        return np.dstack(photograph.channels), {**shown, "metadata": links(fragment=fragment)}, "image"
    is_lone = len(fragment.bands) == 1
    attributes = {
        "name": fragment.name,
        "rgb": False,
        "gamma": 1 if fragment.last.dtype.itemsize == 1 else GAMMA,  # 8 bits were made for display
        "contrast_limits": contrast_limits(*fragment.picture.sample),
        "cache": False,  # or napari would keep the bands of every fragment that was ever shown
        "axis_labels": ("band", "row", "column")[is_lone:],
        "metadata": {**links(fragment=fragment), "wavelengths": [b.wavelength for b in fragment.bands]},
    }
    return fragment.last if is_lone else _lazy_stack(fragment), attributes, "image"


def picture_layer(path: Path, **attributes: Any) -> LayerData:
    picture = read_picture(path)
    if picture.ndim == 3 and picture.shape[2] == 2:
        picture = picture[..., 0]
    return picture, {"name": path.stem, "rgb": picture.ndim == 3, **attributes}, "image"


def colour_layers(fragment: Fragment) -> list[LayerData]:
    """Return the colour composite, stretched over the bands if it is a smaller copy. It starts hidden."""
    if fragment.colour is None:
        return []
    try:
        picture, attributes, kind = picture_layer(fragment.colour, name=f"{fragment.name} colour", visible=False)
    except MtemError:
        return []  # it is only a courtesy, and must not keep the bands from opening
    attributes["scale"] = tuple(np.divide(fragment.picture.shape, picture.shape[:2]))
    attributes["metadata"] = {**links(beside=fragment), **on_grid(attributes["scale"])}
    return [(picture, attributes, kind)]


def truth_layers(fragment: Fragment) -> list[LayerData]:
    if fragment.truth is None:
        return []
    attributes = {"name": "synthetic ground truth", "visible": False, "metadata": links(beside=fragment)}
    return [(fragment.truth.copy(), {**attributes, **ROLES["result"].appearance()}, "labels")]


def annotation_layers(work: Work) -> list[LayerData]:
    if work.fragment is None:
        blank = np.broadcast_to(np.uint8(0), work.state.shape)
        return [(blank, {"name": f"{work.name} (bands missing)", "contrast_limits": (0, 1)}, "image")]
    return [band_layer(work.fragment), *colour_layers(work.fragment), *truth_layers(work.fragment)]


def can_hold(layer: Any, content: LayerData) -> bool:
    data, attributes, kind = content
    is_colour = attributes.get("rgb", False)
    return kind == "image" and (getattr(layer, "rgb", None), layer.ndim) == (is_colour, data.ndim - is_colour)


def refill(layer: Any, content: LayerData) -> None:
    """Put other content into a layer, and leave it hidden. A new layer would be far slower."""
    data, attributes, _ = content
    layer.visible = False
    layer.metadata = attributes.get("metadata", {})
    layer.name = attributes["name"]
    layer.data = data
    limits = attributes.get("contrast_limits") or (0, np.iinfo(data.dtype).max if data.dtype.kind in "ui" else 1)
    layer.contrast_limits_range = layer.contrast_limits = tuple(limits)
    layer.gamma = attributes.get("gamma", 1)


def show_wavelengths(viewer: Any) -> None:
    """Name the band on show in a corner of the canvas, from now on."""
    if any(getattr(callback, "__name__", "") == "caption_band" for callback in viewer.dims.events.point.callbacks):
        return
    overlay = viewer.canvas.overlays.text
    layers = viewer.layers
    dims = viewer.dims

    def caption_band() -> None:
        shown = (linked(layer.metadata, "fragment") for layer in reversed(layers) if layer.visible)
        fragment = next(filter(None, shown), None)
        if fragment is not None and len(fragment.bands) > 1 and not fragment.is_colour and dims.ndim >= 3:
            index = round(dims.point[-3])
            caption = fragment.bands[index].label if 0 <= index < len(fragment.bands) else ""
        elif overlay.text.endswith(" nm") or overlay.text.startswith("band "):
            caption = ""
        else:
            return
        overlay.update({"text": caption, "visible": bool(caption)})  # an empty one on show can crash OpenGL

    for event in (
        dims.events.point,
        layers.events.inserted,
        layers.events.removed,
        layers.selection.events.active,
    ):
        event.connect(caption_band, position="last")
    caption_band()
