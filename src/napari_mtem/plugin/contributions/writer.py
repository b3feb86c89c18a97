"""The entries of napari's Save menu. Any layer of a fragment stands for all of its work, and a copy for itself."""

from collections.abc import Callable
from pathlib import Path

from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.stored.annotation_file import SUFFIX
from napari_mtem.plugin.canvas.band_layers import LayerData
from napari_mtem.plugin.canvas.links import linked, state_of_copy
from napari_mtem.plugin.features.exporting import menu_saving

Writer = Callable[[str, list[LayerData]], list[str]]


def _chosen(path: str, layers: list[LayerData]) -> menu_saving.Chosen:
    sessions = {linked(attributes.get("metadata", {}), "owner") for _, attributes, _ in layers} - {None}
    states = (state_of_copy(data, attributes) for data, attributes, _ in layers)
    copies = [state for state in states if state]
    if len(sessions or copies) != 1:
        raise MtemError(
            f"{path}: nothing was written, because the layers belong to {len(sessions or copies)} segmented "
            "fragments. Open the MTEM panel, and select the layers of one fragment, or one copy of its result."
        )
    return sessions.pop() if sessions else copies[0]


def write_annotation(path: str, layers: list[LayerData]) -> list[str]:
    return [str(menu_saving.save_annotation(_chosen(path, layers), Path(path), SUFFIX))]


def _writer(name: str, ending: str, save: Callable[..., list[Path]] = menu_saving.save_one_file) -> Writer:
    def write(path: str, layers: list[LayerData]) -> list[str]:
        return [str(file) for file in save(_chosen(path, layers), name, Path(path), ending)]

    return write


write_masks, write_wkt = (_writer(name, f".{name}", menu_saving.save_files) for name in ("masks", "wkt"))
write_picture = _writer("picture", ".picture.png")
write_labels = _writer("labels", ".labels.tif")
write_ink = _writer("ink", ".ink.png")
write_cutout = _writer("cutout", ".cutout.png")
write_geojson = _writer("geojson", ".geojson")
