"""The `.mtem` file: a ZIP archive of one JSON document and PNG masks. docs/formats.md describes it."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import cv2
import imagecodecs
import numpy as np
from pydantic import PositiveInt

from napari_mtem.core.editing.corrections import ERASED, MATERIALS, SAMPLES, Corrections, Edits
from napari_mtem.core.methods.paper.profile import Profile
from napari_mtem.core.pipeline.run import STAGE_LAYERS, Recipe, Stage
from napari_mtem.core.values.arrays import Array, Box, Mask, Shape, as_bytes, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.region import Region
from napari_mtem.core.values.segmentation import EDITABLE_LAYERS, FINAL_LAYERS
from napari_mtem.core.values.settings import Settings, Value
from napari_mtem.core.values.version import VERSION
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.files import MAX_DOCUMENT_BYTES, atomic, dump_document, parse_document, reading
from napari_mtem.io.images.limits import check_size
from napari_mtem.io.images.pictures import encode_png, png_header
from napari_mtem.io.stored.sources import Sources

SUFFIX = ".mtem"
_VERSION = 2
_DOCUMENT = "annotation.json"
_COMPUTED_LAYERS = [layer for layers in STAGE_LAYERS.values() for layer in layers]


class Document(Value):
    written_by: str
    name: str
    shape: tuple[PositiveInt, PositiveInt]
    done: bool
    settings: Settings
    profile: Profile
    region: Region
    sources: Sources
    corrected: tuple[Literal["M_P", "M_I", "M_C", "S_I", "S_P", "samples"], ...]
    imported: bool
    out_of_date: tuple[Literal["thresholds", "contours", "final"], ...]

    @property
    def state(self) -> str:
        if self.done:
            return "done"
        return "corrected" if self.imported or set(self.corrected) - {SAMPLES} else "segmented"


@dataclass(frozen=True)
class Snapshot:
    """An annotation at one moment. Nothing in it changes, so another thread can write it."""

    name: str
    shape: Shape
    done: bool
    recipe: Recipe
    computed: Mapping[str, Mask]
    out_of_date: tuple[Stage, ...]
    fragment: Fragment | None
    sources: Sources | None = None  # as last stored; they stand in for a missing fragment

    def current_sources(self) -> Sources:
        sources = Sources.of(self.fragment) if self.fragment else self.sources
        assert sources is not None
        return sources

    def mask(self, layer: str, box: Box | None = None) -> Mask:
        """A layer as the user sees it: computed or imported, then corrected."""
        box = box or whole(self.shape)
        corrections = self.recipe.corrections
        base = (corrections.imported or {}).get(layer, self.computed[layer])
        return corrections[layer].applied(base[box], box)


def _encode_mask(mask: Mask) -> bytes:
    return cv2.imencode(".png", as_bytes(mask), [cv2.IMWRITE_PNG_BILEVEL, 1])[1].tobytes()


def _members(snapshot: Snapshot, folder: Path) -> Iterator[tuple[str, bytes]]:
    recipe, fragment = snapshot.recipe, snapshot.fragment
    corrections = recipe.corrections
    sources = snapshot.current_sources()
    document = Document.model_validate(
        {
            "written_by": f"napari-mtem {VERSION}",
            "name": snapshot.name,
            "shape": snapshot.shape,
            "done": snapshot.done,
            "settings": recipe.settings,
            "profile": recipe.profile,
            "region": recipe.region,
            "sources": sources.relative_to(folder),
            "corrected": [layer for layer in (*EDITABLE_LAYERS, SAMPLES) if corrections[layer]],
            "imported": corrections.imported is not None,
            "out_of_date": [stage.name.lower() for stage in snapshot.out_of_date],
        }
    )
    yield _DOCUMENT, dump_document("annotation", _VERSION, document)
    for layer in FINAL_LAYERS:
        yield f"final/{layer}.png", _encode_mask(snapshot.mask(layer))
    for group, masks in (("computed", snapshot.computed), ("imported", corrections.imported or {})):
        for layer, mask in masks.items():
            yield f"{group}/{layer}.png", _encode_mask(mask)
    for layer in document.corrected:
        yield f"corrections/{layer}.png", encode_png(corrections[layer].read(whole(snapshot.shape)))
    if fragment is not None and sources.embedded:
        for role, band in zip(sources.roles, fragment.used.present, strict=True):
            yield f"bands/{role}.raw", band.astype(sources.embedded).tobytes()


def write_annotation(snapshot: Snapshot, path: Path) -> None:
    with atomic(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _members(snapshot, path.resolve().parent):
            archive.writestr(name, content)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Document]]:
    remedy = "Restore a backup, or open the bands to be offered any autosaved copy."
    with reading(path, "an MTEM annotation", remedy), zipfile.ZipFile(path) as archive:
        content = _member(archive, _DOCUMENT, MAX_DOCUMENT_BYTES)
        document = parse_document(content, path, "annotation", _VERSION, Document)
        check_size(path, document.shape, len(document.sources.bands))
        yield archive, document


def _member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    entry = archive.getinfo(name)
    # Only Deflate can be told to stop, whatever size the archive declares.
    if entry.file_size > limit or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is over its size limit of {limit} bytes, or is packed in an unknown way")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _image(archive: zipfile.ZipFile, name: str, shape: Shape, highest: int = 255) -> Array:
    content = _member(archive, name, 2 * shape[0] * (shape[1] + 1) + 2**16)
    if png_header(content) != (shape, np.dtype(np.uint8), (None,), False):
        raise ValueError(f"{name} is not a grey image of the fragment's size")
    image = imagecodecs.png_decode(content).reshape(shape)
    if image.max() > highest:
        raise ValueError(f"{name} holds unknown values")
    return image


def read_summary(path: Path) -> Document:
    """The document alone, which is quick."""
    with _opened(path) as (_, document):
        return document


def read_annotation(path: Path) -> Snapshot:
    """The stored state. Its fragment is None unless the bands are inside the file."""
    with _opened(path) as (archive, document):
        shape, sources = document.shape, document.sources

        def masks(group: str, layers: list[str] | tuple[str, ...]) -> dict[str, Mask]:
            return {layer: _image(archive, f"{group}/{layer}.png", shape) > 0 for layer in layers}

        edits: dict[str, Edits] = {
            layer: Edits.from_image(
                _image(archive, f"corrections/{layer}.png", shape, len(MATERIALS) if layer == SAMPLES else ERASED)
            )
            for layer in document.corrected
        }
        corrections = Corrections(edits, masks("imported", FINAL_LAYERS) if document.imported else None)
        fragment = None
        if sources.embedded:
            size = shape[0] * shape[1] * np.dtype(sources.embedded).itemsize
            contents = (_member(archive, f"bands/{role}.raw", size) for role in sources.roles)
            images = [np.frombuffer(content, sources.embedded).reshape(shape) for content in contents]
            fragment = sources.holding(document.name, images)
        snapshot = Snapshot(
            document.name,
            shape,
            document.done,
            Recipe(document.settings, document.profile, document.region, corrections),
            masks("computed", _COMPUTED_LAYERS),
            tuple(Stage[name.upper()] for name in document.out_of_date),
            fragment,
            sources.resolved_from(path.resolve().parent),
        )
        if any(not np.array_equal(snapshot.mask(k), mask) for k, mask in masks("final", FINAL_LAYERS).items()):
            raise ValueError("its final masks do not follow from its corrections")
        return snapshot


class OtherWorkError(MtemError):
    """Saving would replace a file that is not this fragment's annotation."""


def check_replaceable(path: Path, snapshot: Snapshot) -> None:
    if not path.is_file() or path.stat().st_size == 0:
        return
    try:
        stored = read_summary(path).sources.resolved_from(path.resolve().parent)
    except MtemError as error:
        raise OtherWorkError(f"{error} It was not replaced: save under another name.") from error
    sources = snapshot.current_sources()
    if not (stored.paths & sources.paths or set(stored.checksums) & set(sources.checksums)):
        raise OtherWorkError(f"{path}: it holds the work on another fragment. Save under another name.")
