"""Each piece as a cut-out at true size, and a table of them."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import Array, Mask, dilate, erode, finite, grow, relative, size_of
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
_TOLD_APART = 0.12  # of the brighter one: by how much a piece and its mount must differ


def _without_fringe(work: Exported, photograph: Array, piece: Piece) -> Mask:
    """Return the mask, less those pixels of its rim that look more like the mount beside them than like the piece."""
    box = grow(piece.box, _AROUND, work.parchment.shape)
    own = relative(piece.box, box)
    mask = np.zeros(size_of(box), bool)
    mask[own] = piece.mask
    values = finite(np.atleast_3d(photograph[box]))
    inner = erode(mask, _RIM)
    ink = work.ink[box]

    def usual(where: Mask) -> tuple[Array, Mask]:
        share = cv2.blur(where.astype(np.float32), (_AROUND, _AROUND))
        total = np.atleast_3d(cv2.blur(values * where[..., None], (_AROUND, _AROUND)))
        return total / np.maximum(share, 1e-3)[..., None], share > 0.05

    skin, has_skin = usual(inner & ~ink)
    mount, has_mount = usual(~dilate(work.parchment[box], 1))
    skin[~has_skin] = np.median(values[mask], axis=0)
    to_skin, to_mount, apart = (
        np.linalg.norm(a - b, axis=2) for a, b in ((values, skin), (values, mount), (skin, mount))
    )
    is_clear = has_mount & (apart > _TOLD_APART * np.linalg.norm(np.maximum(skin, mount), axis=2))
    is_dark_ink = ink & (mount.sum(axis=2) < skin.sum(axis=2))  # on stone, it rightly looks like the ground
    return (mask & ~(is_clear & (to_mount < to_skin) & ~inner & ~is_dark_ink))[own]


def _cut_out(work: Exported, appearance: Appearance, piece: Piece) -> Array:
    mask = _without_fringe(work, appearance.pixels, piece)
    picture = appearance.with_alpha(mask, piece.box)
    # A program that turns or scales it mixes in the colour of clear pixels, which must not be black or the mount's.
    picture[~mask, :3] = np.median(picture[piece.mask, :3], axis=0)
    return picture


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
