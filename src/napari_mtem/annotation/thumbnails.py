"""A small picture of each entry of a folder's list, with its masks and how much of it is verified."""

import contextlib
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from napari_mtem.annotation.worklist import REPLACED, Entry
from napari_mtem.core.editing.verifiers import Verification, verification
from napari_mtem.core.rendering.colours import INK_COLOUR, PARCHMENT_COLOUR, rgb
from napari_mtem.core.rendering.display import normalize
from napari_mtem.core.values.arrays import Array, Box, bounding_box, finite, grow, size_of, whole
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS
from napari_mtem.core.values.segmentation import INK, PARCHMENT, label_image
from napari_mtem.io.bands.fragment import Fragment
from napari_mtem.io.images.pictures import read_in_all_colours
from napari_mtem.io.masks import mask_path, read_mask
from napari_mtem.io.stored.annotation_file import read_checked
from napari_mtem.io.stored.sources import Sources

_TINTS = ((PARCHMENT, PARCHMENT_COLOUR, 0.3), (INK, INK_COLOUR, 0.9))
_JPEG_REDUCTION = 8
_OVERVIEW_SIDE = 900


class Thumbnail(NamedTuple):
    picture: Array | None  # RGB; None if neither the photograph nor any masks can be read
    verified: Verification | None  # None with no saved work


def _last_band(sources: Sources, folder: Path) -> tuple[Path | None, int]:
    """Return the file and the plane of the band that shows the ink."""
    band = sources.resolved_from(folder).bands[sources.pair[1]]
    return Path(band.path) if band.path else None, band.plane


def _shrunk(image: Array, size: tuple[int, int]) -> Array:
    step = max(min(image.shape[0] // size[1], image.shape[1] // size[0]) // 8, 1)
    return cv2.resize(finite(image[::step, ::step]), size, interpolation=cv2.INTER_AREA)


def _fragment_in(photograph: Array) -> Box:
    """Return the part of a frame that holds the fragment, without its bars and its label."""
    step = max(max(photograph.shape[:2]) // _OVERVIEW_SIDE, 1)
    small = np.atleast_3d(photograph[::step, ::step])[..., 0]
    try:
        rows, columns = Fragment.from_arrays("thumbnail", [small]).picture.first_view
    except MtemError:
        return whole(photograph.shape[:2])
    return slice(step * rows.start, step * rows.stop), slice(step * columns.start, step * columns.stop)


def _drawn(photograph: Array | None, labels: Array | None, side: int) -> Array | None:
    """Return the fragment's part of the photograph, which may have been reduced, with the masks on it."""
    full = photograph if labels is None else labels
    if full is None:
        return None
    shape = full.shape[:2]
    box = _fragment_in(full) if labels is None else bounding_box(labels > 0) or whole(shape)
    box = grow(box, max(size_of(box)) // 20, shape)
    height, width = (max(round(side * length / max(size_of(box))), 1) for length in size_of(box))
    picture = np.full((height, width, 3), 60, np.float32)
    if photograph is not None:
        rows, columns = (
            slice(span.start * own // length, -(-span.stop * own // length))
            for span, own, length in zip(box, photograph.shape, shape, strict=False)
        )
        small = np.atleast_3d(_shrunk(photograph[rows, columns], (width, height)))
        small = small[..., : 3 if small.shape[2] > 2 else 1]  # without any alpha
        picture[:] = small if photograph.dtype == np.uint8 else normalize(small)
    for label, colour, opacity in _TINTS if labels is not None else ():
        assert labels is not None
        share = _shrunk((labels[box] == label).view(np.uint8), (width, height))[..., None]
        picture += opacity * share * (rgb(colour) - picture)
    above = (side - height) // 2
    before = (side - width) // 2
    return np.pad(picture.astype(np.uint8), ((above, side - height - above), (before, side - width - before), (0, 0)))


def thumbnail_of(entry: Entry, side: int) -> Thumbnail:
    """Make a square one, of this many pixels a side. What cannot be read is left out; opening the entry says why."""
    labels = None
    verified = None
    photograph = None
    path, plane = (entry.picture, 0)
    with contextlib.suppress(MtemError):
        if entry.saved and entry.state != REPLACED:
            document, labels, is_verified, verifiers = read_checked(entry.saved)
            verified = verification(labels > 0, is_verified, verifiers, document.verifiers)
            path, plane = _last_band(document.sources, entry.saved.resolve().parent)
        elif entry.record and entry.home:
            path, plane = _last_band(entry.record.sources, entry.home.parent)
            ink, parchment = (read_mask(mask_path(entry.home.parent, k, entry.name), k, "white") for k in KINDS)
            labels = label_image(ink, parchment) if ink.shape == parchment.shape else None
        elif entry.source and not (path and path.suffix.lower() in (".jpg", ".jpeg")):
            fragment = entry.source()
            path = fragment.bands[fragment.pair[1]].path
            plane = fragment.bands[fragment.pair[1]].plane
    with contextlib.suppress(MtemError):
        photograph = read_in_all_colours(path, plane, _JPEG_REDUCTION) if path else None
    return Thumbnail(_drawn(photograph, labels, side), verified)
