"""The `.mtem` file: a ZIP archive of one JSON document and PNG masks.

Its members are stored or deflated. The stored masks are what opens; nothing is recomputed until something changes.
A version 1 file that is marked done counts as verified. One whose bands have an orientation tag is turned with
them. `packing.py` describes the `.bits` and the `.tiles`, which up to version 7 are PNGs of the whole frame.

- `annotation.json`: The fields below
- `final/S_I.png`, `final/S_P.png`: The result: the imported or computed mask with its corrections applied; 1-bit
- `computed/LAYER.bits`: M_P, M_I, M_C, M_CC, S_I and S_P, each before its own corrections
- `corrections/LAYER.tiles`: 0 untouched, 1 painted, 2 erased
- `corrections/samples.tiles`: Material strokes: 1 ink, 2 contour, 3 parchment, 4 tissue, 5 hole, 6 background
- `corrections/verified.tiles`: 0 not verified; 1 background, 2 parchment, 3 ink. It stands above all the others
- `corrections/verifiers.tiles`: Who verified each pixel: a place in the field `verifiers`, from 1; or 0 for no name
- `corrections/clicks.tiles`: Which corrections came from clicks: 1 followed, 2 clicked
- `corrections/unsure.tiles`: 1 where the user marked that nobody can decide
- `corrections/rough.tiles`: 1 where a correction came from Add sheet, and so does not teach
- `corrections/letters.tiles`: Ink that was brushed to another letter: 255 to none, and else n mod 254 + 1 for the
  n-th of `letters.receivers`, from 0, within three letter heights of it
- `lessons/LAYER.tiles`: The corrections as they stood when they were last learned from
- `model.json`, `adjustment.json`: Models: what other pictures taught, and what this one hands on
- `pieces.png`: For every fourth row and column, which footprint lay there when the pieces were numbered; 16-bit
- `imported/S_I.png`, `imported/S_P.png`: Masks imported as a start, if any
- `bands/first.raw`, `bands/last.raw`: Only for bands that have no file, such as the sample's: values row by row.
  Taught work keeps the others too, as `bands/N.raw`, if they are within the limits
- `letters.json`, `letters.bits`: The letters as they were last found, which `letters.py` describes
- `bends/N.png`: The bend of the N-th of `others`: its moves in x above those in y, in 128ths of a cell from 32768;
  16-bit

The document has these fields.

- `name`, `shape`, `written_by`: The fragment, `[rows, columns]`, the release
- `decisions`: The fields of `Decisions` that are neither pictures nor models. A pixel is `[row, column]`
- `sources.bands`: Each band's `number`, `wavelength`, `plane`, colour `channel` and `path`, relative to this file
  with `/`
- `sources.pair`, `sources.checksums`: The two bands used, and the SHA-256 of each one's values as little-endian
  float32
- `sources.fingerprints`: For each of those, a digest of its file's size and of samples of its bytes. A folder's
  list decodes a picture only if that has changed; for an older version, if the picture is newer than the annotation
- `sources.file_checksum`: The SHA-256 of those files together, if that is quicker to check than their values; or null
- `sources.colour`, `sources.embedded`: The composite's path; the NumPy type of `bands/*.raw`; or null
- `corrected`, `imported`, `lettered`, `lessons`, `taught`, `adjusted`: Which of those members exist; the last two
  are the models
- `piece_numbers`: The piece of each footprint, from 1; or null before the first correction
- `ppi`: The true scale, however it is known; or null
- `others`: Each matched picture: its name, relative path and fingerprint; the `matrix` from this picture's (x, y,
  1) to it, and `to_cells` from it to its bend, which has `cells` rows and columns; how it was found, and whether
  surely
- `verifiers`: The names of those who verified some of it
- `seconds`: The time spent on it
- `out_of_date`: Which of `thresholds`, `contours` and `final` lagged behind the settings
"""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import imagecodecs
import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from napari_mtem.core.editing.corrections import (
    HIGHEST_VALUES,
    MOST_NAMES,
    SAMPLES,
    TILE,
    VERIFIED,
    VERIFIERS,
    Corrections,
    Edits,
)
from napari_mtem.core.editing.decisions import Decisions
from napari_mtem.core.letters.blocks import NO_BOX
from napari_mtem.core.letters.keeping import FoundLetters
from napari_mtem.core.matching.other_picture import OtherPictures
from napari_mtem.core.methods.sources import StoredModel
from napari_mtem.core.methods.teaching.model import Adjustment, Model, own_of
from napari_mtem.core.pieces.numbering import MOST_FOOTPRINTS, Numbering
from napari_mtem.core.pipeline.recipe import STAGE_LAYERS
from napari_mtem.core.values.arrays import Array, Mask, Shape, whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.segmentation import FINAL_LAYERS, label_image
from napari_mtem.core.values.settings import Value
from napari_mtem.io.files import MAX_DOCUMENT_BYTES, dump_document, is_set_aside, parse_document, reading
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.images.limits import check_size
from napari_mtem.io.images.png import png_header
from napari_mtem.io.images.sparse_png import png_in_frame
from napari_mtem.io.names import natural_key
from napari_mtem.io.stored.alignments import StoredPicture, bend_as_image
from napari_mtem.io.stored.archives import member_of, write_archive
from napari_mtem.io.stored.decisions import StoredDecisions
from napari_mtem.io.stored.letters import decode_letters, encode_letters
from napari_mtem.io.stored.models import decode_model, encode_model
from napari_mtem.io.stored.packing import pack_edits, pack_mask, unpack_edits, unpack_mask
from napari_mtem.io.stored.saved_file import SavedFile
from napari_mtem.io.stored.sources import Sources
from napari_mtem.io.stored.upgrading import upgraded_annotation

SUFFIX = ".mtem"
_VERSION = 8
_DOCUMENT, _MODEL, _ADJUSTMENT = "annotation.json", "model.json", "adjustment.json"
_FOOTPRINTS, _LETTERS, _LETTER_BITS = "pieces.png", "letters.json", "letters.bits"
_MOST_LETTER_BYTES = 2**27
_COMPUTED_LAYERS = [layer for layers in STAGE_LAYERS.values() for layer in layers]
PieceNumber = Annotated[int, Field(ge=1, le=MOST_FOOTPRINTS)]
_Layer = Literal[
    "M_P", "M_I", "M_C", "S_I", "S_P", "samples", "verified", "verifiers", "clicks", "unsure", "rough", "letters"
]


class Document(Value):
    written_by: str
    name: str
    shape: tuple[PositiveInt, PositiveInt]
    decisions: StoredDecisions
    sources: Sources
    corrected: tuple[_Layer, ...]
    imported: bool
    out_of_date: tuple[Literal["thresholds", "contours", "final"], ...]
    taught: bool = False  # by other pictures
    lessons: tuple[_Layer, ...] = ()
    adjusted: bool = False
    lettered: bool = False
    piece_numbers: tuple[PieceNumber, ...] | None = None  # of each footprint, from the first
    ppi: PositiveFloat | None = None  # the true scale, however it is known
    verifiers: tuple[str, ...] = Field((), max_length=MOST_NAMES)  # their names, by their values in that layer
    others: tuple[StoredPicture, ...] = ()
    seconds: NonNegativeFloat = 0  # of the user's work on it

    @property
    def state(self) -> str:
        if self.decisions.done:
            return "done"
        if self.imported or self.decisions.has_marks or set(self.corrected) - {SAMPLES}:
            return "corrected"
        return "segmented"


class Contents(NamedTuple):
    document: Document
    decisions: Decisions  # with those that the document cannot hold
    computed: Mapping[str, Boxed]
    final: Mapping[str, Boxed]  # it follows from the others, and is only written
    bands: Sequence[Array]  # those that have no file of their own
    adjustment: Adjustment | None
    letters: FoundLetters | None


def _encode_mask(mask: Mask | Boxed) -> bytes:
    box = (mask.box or NO_BOX) if isinstance(mask, Boxed) else whole(mask.shape)
    return png_in_frame(mask[box], box, mask.shape)


def _members(contents: Contents) -> Iterator[tuple[str, bytes]]:
    document = contents.document
    decisions = contents.decisions
    corrections = decisions.corrections
    yield _DOCUMENT, dump_document("annotation", _VERSION, document)
    if decisions.model is not None:
        yield _MODEL, encode_model(decisions.model)
    if contents.adjustment is not None:
        yield _ADJUSTMENT, encode_model(Model(adjustments=(contents.adjustment,)))
    for group, masks in (("final", contents.final), ("imported", corrections.imported or {})):
        for layer, mask in masks.items():
            yield f"{group}/{layer}.png", _encode_mask(mask)
    for layer, computed in contents.computed.items():
        yield f"computed/{layer}.bits", pack_mask(computed)
    for layer in document.corrected:
        yield f"corrections/{layer}.tiles", pack_edits(corrections[layer])
    for layer, edits in corrections.taught.layers.items() if corrections.taught else ():
        yield f"lessons/{layer}.tiles", pack_edits(edits)
    if decisions.numbering is not None:
        yield _FOOTPRINTS, encode_png(decisions.numbering.footprints)
    if contents.letters is not None:
        yield from zip((_LETTERS, _LETTER_BITS), encode_letters(contents.letters), strict=True)
    for number, other in enumerate(decisions.others, 1):
        yield f"bends/{number}.png", encode_png(bend_as_image(other.alignment))
    for role, band in zip(document.sources.roles, contents.bands, strict=False):
        yield f"bands/{role}.raw", band.astype(document.sources.embedded).tobytes()


def write_contents(contents: Contents, path: Path, make_folder: bool, replacing: SavedFile | None) -> SavedFile:
    """Write the file and return it. With `replacing`, any other contents in its place raise a `ChangedError`."""
    return write_archive(_members(contents), path, make_folder, replacing)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Document]]:
    remedy = "Restore a backup, or open the bands to be offered any autosaved copy."
    with reading(path, "an MTEM annotation", remedy), zipfile.ZipFile(path) as archive:
        content = member_of(archive, _DOCUMENT, MAX_DOCUMENT_BYTES)
        document = parse_document(content, path, "annotation", _VERSION, Document, upgrade=upgraded_annotation)
        embedded = np.dtype(document.sources.embedded).itemsize if document.sources.embedded else 0
        bands = len(document.sources.bands) if embedded else 1
        check_size(path, document.shape, bands, math.prod(document.shape) * bands * embedded)
        yield archive, document


def _image(archive: zipfile.ZipFile, name: str, shape: Shape, highest: int = 255, kind: type = np.uint8) -> Array:
    content = member_of(archive, name, 2 * np.dtype(kind).itemsize * shape[0] * (shape[1] + 1) + 2**16)
    if png_header(content)[:4] != (shape, np.dtype(kind), (None,), False):
        raise ValueError(f"{name} is not a grey image of the fragment's size")
    image = imagecodecs.png_decode(content).reshape(shape)
    if image.max() > highest:
        raise ValueError(f"{name} holds unknown values")
    return image


def _mask_in(archive: zipfile.ZipFile, name: str, shape: Shape) -> Boxed:
    if f"{name}.bits" in archive.namelist():
        return unpack_mask(member_of(archive, f"{name}.bits", math.prod(shape) + 2**20), shape)
    return Boxed.of(_image(archive, f"{name}.png", shape) > 0)


def _edits_in(archive: zipfile.ZipFile, group: str, layer: str, shape: Shape) -> Edits:
    name = f"{group}/{layer}"
    if f"{name}.tiles" in archive.namelist():
        most = 2 * (shape[0] + TILE) * (shape[1] + TILE)
        return unpack_edits(member_of(archive, f"{name}.tiles", most), shape, HIGHEST_VALUES[layer])
    return Edits.from_image(_image(archive, f"{name}.png", shape, HIGHEST_VALUES[layer]))


def check_final(path: Path, final: Mapping[str, Boxed]) -> None:
    """Raise an error unless a file's final masks are those that follow from the rest of it."""
    with _opened(path) as (archive, document):
        for layer, mask in final.items():
            name = f"final/{layer}.png"
            if zlib.crc32(_encode_mask(mask)) == archive.getinfo(name).CRC:  # which is quicker than decoding it
                continue
            if not np.array_equal(_image(archive, name, document.shape) > 0, mask[whole(document.shape)]):
                raise ValueError("its final masks do not follow from its corrections")


def _stored_version(archive: zipfile.ZipFile) -> int:
    return json.loads(member_of(archive, _DOCUMENT, MAX_DOCUMENT_BYTES))["version"]


def saved_annotations(path: Path) -> list[Path]:
    """Return the annotations in a folder, less those that were set aside; or the file itself if it is one."""
    if path.is_dir():
        current = (file for file in path.glob(f"[!.]*{SUFFIX}") if not is_set_aside(file))
        return sorted(current, key=lambda file: natural_key(file.name))
    return [path] * (path.suffix.lower() == SUFFIX)


def read_summary(path: Path) -> Document:
    """Return the document alone, which is quick."""
    with _opened(path) as (_, document):
        return document


def _numbering(archive: zipfile.ZipFile, document: Document) -> Numbering | None:
    if (numbers := document.piece_numbers) is None:
        return None
    shape = Numbering.blank(document.shape).footprints.shape
    return Numbering(_image(archive, _FOOTPRINTS, shape, len(numbers), np.uint16), (0, *numbers))


def _letters(archive: zipfile.ZipFile, document: Document) -> FoundLetters | None:
    if not document.lettered:
        return None
    listed = member_of(archive, _LETTERS, _MOST_LETTER_BYTES)
    return decode_letters(listed, member_of(archive, _LETTER_BITS, _MOST_LETTER_BYTES), document.shape)


def _teaching(archive: zipfile.ZipFile, document: Document, path: Path) -> tuple[StoredModel | None, Adjustment | None]:
    carried, own = (
        decode_model(member_of(archive, name, MAX_DOCUMENT_BYTES), path) if is_there else None
        for name, is_there in ((_MODEL, document.taught), (_ADJUSTMENT, document.adjusted))
    )
    return carried, next(iter(own.adjustments), None) if isinstance(own, Model) else None


class Teaching(NamedTuple):
    """What saved work hands on to other pictures. An old model is no part of it: that cannot tell where it applies."""

    carried: Model | None
    own: Adjustment | None
    is_chosen: bool  # the user asked for the carried model, so it does not depend on the folder's other work


def read_teaching(path: Path) -> Teaching:
    """Read only the models, which is quick."""
    with _opened(path) as (archive, document):
        carried, in_effect = _teaching(archive, document, path)
        own = own_of(carried, in_effect) if document.lessons else None
        is_chosen = document.decisions.is_model_chosen
        return Teaching(carried if isinstance(carried, Model) else None, own, is_chosen)


class Checked(NamedTuple):
    """The result of saved work, with what was verified and by whom."""

    document: Document
    labels: Array
    verified: Mask
    verifiers: Array


def read_checked(path: Path) -> Checked:
    """Read only those, which is quicker than all of the file."""
    with _opened(path) as (archive, document):
        shape = document.shape
        ink, parchment = (_image(archive, f"final/{layer}.png", shape) > 0 for layer in ("S_I", "S_P"))
        verified, verifiers = (
            (_edits_in(archive, "corrections", layer, shape) if layer in document.corrected else Edits()).read(
                whole(shape)
            )
            for layer in (VERIFIED, VERIFIERS)
        )
        is_all_verified = document.decisions.done and _stored_version(archive) == 1
        return Checked(document, label_image(ink, parchment), (verified > 0) | is_all_verified, verifiers)


def read_contents(path: Path) -> Contents:
    with _opened(path) as (archive, document):
        shape, sources = document.shape, document.sources

        def masks(group: str, layers: list[str] | tuple[str, ...]) -> dict[str, Mask]:
            return {layer: _image(archive, f"{group}/{layer}.png", shape) > 0 for layer in layers}

        edits: dict[str, Edits] = {
            layer: _edits_in(archive, "corrections", layer, shape) for layer in document.corrected
        }
        lessons: dict[str, Edits] = {layer: _edits_in(archive, "lessons", layer, shape) for layer in document.lessons}
        imported = masks("imported", FINAL_LAYERS) if document.imported else None
        taught = Corrections(lessons) if lessons else None
        corrections = Corrections(layers=edits, imported=imported, taught=taught, names=document.verifiers)
        bands = []
        for role in sources.roles if sources.embedded else ():
            content = member_of(archive, f"bands/{role}.raw", shape[0] * shape[1] * np.dtype(sources.embedded).itemsize)
            bands.append(np.frombuffer(content, sources.embedded).reshape(shape))
        computed = {layer: _mask_in(archive, f"computed/{layer}", shape) for layer in _COMPUTED_LAYERS}
        if document.decisions.done and _stored_version(archive) == 1:
            final = masks("final", FINAL_LAYERS)
            everything = Edits.from_image(label_image(final["S_I"], final["S_P"]) + 1)
            corrections = Corrections({**edits, VERIFIED: everything}, corrections.imported)
        others = OtherPictures(
            each.with_bend(_image(archive, f"bends/{n}.png", each.image_shape, 2**16, np.uint16), path.resolve().parent)
            for n, each in enumerate(document.others, 1)
        )
        model, adjustment = _teaching(archive, document, path)
        numbering = _numbering(archive, document)
        return Contents(
            document=document,
            decisions=replace(
                document.decisions, corrections=corrections, numbering=numbering, model=model, others=others
            ),
            computed=computed,
            final={},
            bands=bands,
            adjustment=adjustment,
            letters=_letters(archive, document),
        )
