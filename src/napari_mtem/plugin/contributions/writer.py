"""The entries of napari's Save menu. Any layer of a fragment stands for all of its work."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from napari_mtem.annotation.storage import check_replaceable
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.exports.formats import FORMATS, export, write_all
from napari_mtem.plugin.canvas.band_layers import LayerData
from napari_mtem.plugin.canvas.links import linked

if TYPE_CHECKING:
    from napari_mtem.plugin.state.session import Session

Writer = Callable[[str, list[LayerData]], list[str]]


def _session_of(path: str, layers: list[LayerData]) -> "Session":
    sessions = {linked(attributes.get("metadata", {}), "owner") for _, attributes, _ in layers} - {None}
    if len(sessions) != 1:
        raise MtemError(
            f"{path}: nothing was written, because the layers belong to {len(sessions)} segmented fragments. "
            "Open the MTEM panel, and select the layers of one fragment."
        )
    return sessions.pop()


def write_annotation(path: str, layers: list[LayerData]) -> list[str]:
    session = _session_of(path, layers)
    check_replaceable(Path(path), session.work.state)
    session.store.save_now(Path(path))
    return [path]


def write_masks(path: str, layers: list[LayerData]) -> list[str]:
    """`NAME.masks` stands for `ink_masks/NAME.png` and its fellows in the same folder."""
    work = _session_of(path, layers).settled_state().exported()._replace(name=Path(path).stem)
    return [str(file) for file in export(work, Path(path).parent, ["masks"])]


def write_wkt(path: str, layers: list[LayerData]) -> list[str]:
    work = _session_of(path, layers).settled_state().exported()._replace(name=Path(path).stem)
    return [str(file) for file in export(work, Path(path).parent, ["wkt"])]


def _single_file(name: str) -> Writer:
    (encode,) = FORMATS[name].files.values()

    def write(path: str, layers: list[LayerData]) -> list[str]:
        content = encode(_session_of(path, layers).settled_state().exported())
        assert content is not None
        write_all({Path(path): content}, overwrite=True)  # the Save dialog has asked
        return [path]

    return write


write_picture, write_labels, write_ink, write_cutout, write_geojson = map(
    _single_file, ("picture", "labels", "ink", "cutout", "geojson")
)
