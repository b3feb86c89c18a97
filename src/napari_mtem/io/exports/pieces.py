"""Each piece as a cut-out at true size, and a table of them."""

from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import (
    Array,
    Box,
    Mask,
    as_bytes,
    dilate,
    erode,
    finite,
    grow,
    overlap,
    relative,
)
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.core.values.threads import in_threads
from napari_mtem.io.exports.appearance import Appearance, appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.files import as_csv
from napari_mtem.io.images.encoding import encode_png
from napari_mtem.io.names import file_stem

Made = TypeVar("Made")
FOLDER = "pieces"
_COLUMNS = (
    *("number", "file", "left", "top", "width_px", "height_px", "area_px", "ink_area_px"),
    *("width_mm", "height_mm", "area_mm2", "ink_area_mm2", "ppi", "verified", "scale_from"),
)
_RIM, _AROUND = 3, 13  # pixels
_TILE = 192
_TOLD_APART = 0.12  # of the brighter one: by how much a piece and its mount must differ


def _fringe(work: Exported, photograph: Array, mask: Mask, box: Box, usual_skin: Array) -> Mask:
    """Return those pixels of a piece's rim that look more like the mount beside them. `mask` covers the box."""
    values = finite(np.atleast_3d(photograph[box]))
    inner = erode(mask, _RIM)
    ink = work.ink[box]
    rim = np.nonzero(mask & ~inner)

    def usual(where: Mask) -> tuple[Array, Mask]:
        share = cv2.blur(where.astype(np.float32), (_AROUND, _AROUND))[rim]
        total = np.atleast_3d(cv2.blur(values * where[..., None], (_AROUND, _AROUND)))[rim]
        return total / np.maximum(share, 1e-3)[:, None], share > 0.05

    skin, has_skin = usual(inner & ~ink)
    mount, has_mount = usual(~dilate(work.parchment[box], 1))
    skin[~has_skin] = usual_skin
    to_skin = np.linalg.norm(values[rim] - skin, axis=1)
    to_mount = np.linalg.norm(values[rim] - mount, axis=1)
    apart = np.linalg.norm(skin - mount, axis=1)
    is_clear = has_mount & (apart > _TOLD_APART * np.linalg.norm(np.maximum(skin, mount), axis=1))
    is_dark_ink = ink[rim] & (mount.sum(axis=1) < skin.sum(axis=1))  # on stone, it rightly looks like the ground
    fringe = np.zeros_like(mask)
    fringe[rim] = is_clear & (to_mount < to_skin) & ~is_dark_ink
    return fringe


def _without_fringe(work: Exported, photograph: Array, piece: Piece, usual_skin: Array) -> Mask:
    """Return a piece's mask without its fringe. Only the tiles that its edge runs through are looked at."""
    shape = work.parchment.shape
    whole_mask = Boxed(shape, ((piece.box, piece.mask),))
    kept = piece.mask.copy()
    for top, left in product(*(range(side.start, side.stop, _TILE) for side in piece.box)):
        tile = overlap((slice(top, top + _TILE), slice(left, left + _TILE)), piece.box) or piece.box
        box = grow(tile, _AROUND, shape)
        mask = whole_mask[box]
        if mask.any() and not mask.all():
            kept[relative(tile, piece.box)] &= ~_fringe(work, photograph, mask, box, usual_skin)[relative(tile, box)]
    return kept


def _median_colour(pixels: Array, mask: Mask) -> Array:
    """Return the median of each channel of some whole numbers within a mask."""
    levels = np.iinfo(pixels.dtype).max + 1
    medians = []
    for channel in range(np.atleast_3d(pixels).shape[2]):
        counts = cv2.calcHist([pixels], [channel], as_bytes(mask), [levels], [0, levels]).ravel().cumsum(dtype=float)
        medians.append(np.searchsorted(counts, [(counts[-1] + 1) // 2, counts[-1] // 2 + 1]).mean())
    return np.array(medians)


def _cut_out(work: Exported, appearance: Appearance, piece: Piece) -> Array:
    usual = _median_colour(appearance.pixels[piece.box], piece.mask)
    mask = _without_fringe(work, appearance.pixels, piece, usual)
    # A program that turns or scales it mixes in the colour of clear pixels, which must not be black or the mount's.
    clear = np.append(np.broadcast_to(usual, 3), 0).astype(appearance.pixels.dtype)
    picture = np.tile(np.tile(clear, (mask.shape[1], 1)), (len(mask), 1, 1))
    code = cv2.COLOR_GRAY2RGBA if appearance.pixels.ndim == 2 else cv2.COLOR_RGB2RGBA
    return cv2.copyTo(cv2.cvtColor(appearance.pixels[piece.box], code), as_bytes(mask), picture)


def cut_outs(
    work: Exported, appearance: Appearance, control: Control, use: Callable[[Piece, Array], Made]
) -> list[tuple[Piece, Made]]:
    """Return each piece with what `use` makes of its RGBA pixels, on several threads."""
    pieces = work.chosen_pieces()

    def make(done: int) -> Made:
        control.report(f"Cutting out piece {done + 1} of {len(pieces)}", done / len(pieces))
        return use(pieces[done], _cut_out(work, appearance, pieces[done]))

    return list(zip(pieces, in_threads(make, range(len(pieces))), strict=True))


def _row(work: Exported, piece: Piece, file: str) -> list[object]:
    height, width = piece.mask.shape
    rows, columns = piece.box
    area, ink = (int(np.count_nonzero(mask)) for mask in (piece.mask, work.ink[piece.box] & piece.mask))
    sizes = (width, 1), (height, 1), (area, 2), (ink, 2)
    in_mm = [work.ppi and round(count * (MM_AN_INCH / work.ppi) ** power, 2) for count, power in sizes]
    is_verified = "yes" if work.is_verified(piece) else "no"
    in_pixels = [columns.start, rows.start, width, height, area, ink]
    return [piece.number, file, *in_pixels, *in_mm, work.ppi, is_verified, work.scale and work.scale.origin]


def piece_files(work: Exported, folder: Path, control: Control) -> dict[Path, bytes]:
    appearance = appearance_of(work.with_bands())
    stem = file_stem(work.name)
    contents = {}
    rows = []
    encoded = cut_outs(work, appearance, control, lambda _, rgba: encode_png(rgba, work.ppi, True, appearance.profile))
    for piece, content in encoded:
        file = f"{stem}_{piece.number:03}.png"
        contents[folder / FOLDER / file] = content
        rows.append(_row(work, piece, file))
    return contents | {folder / FOLDER / f"{stem}.csv": as_csv(_COLUMNS, rows)}
