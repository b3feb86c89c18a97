"""Mask files as people save them, and QSD's folder layout."""

from pathlib import Path
from typing import Literal

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, Shape
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.segmentation import BACKGROUND, INK
from napari_mtem.io.images.pictures import TIFF_SUFFIXES, is_grey, read_picture
from napari_mtem.io.names import natural_key

Kind = Literal["ink", "parchment"]
Foreground = Literal["auto", "white", "black"]
KINDS: tuple[Kind, ...] = ("ink", "parchment")

_MOST_HALFTONE = 0.05  # of the pixels; soft edges stay under it, and photographs do not


class PolarityError(MtemError):
    """It is not clear whether white or black marks the foreground."""


def mask_path(folder: Path, kind: str, name: str) -> Path:
    return folder / f"{kind}_masks" / f"{name}.png"


def mask_files(folder: Path, kind: Kind) -> dict[str, Path]:
    """The masks of one kind in a folder of QSD's layout, by fragment."""
    paths = sorted((folder / f"{kind}_masks").glob("[!.]*"), key=lambda p: natural_key(p.name), reverse=True)
    return {path.stem: path for path in paths if path.suffix.lower() in (".png", *TIFF_SUFFIXES)}


def _not_a_mask(path: Path, cause: str) -> MtemError:
    return MtemError(f"{path}: it is not a mask: {cause}. Save it in black and white, as PNG.")


def _border_share(mask: Mask) -> float:
    return float(np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]]).mean())


def _is_black_on_white(white: Mask, path: Path, kind: Kind) -> bool:
    if kind == "ink":  # ink never covers most of a photograph
        return bool(np.count_nonzero(white) > white.size / 2)
    share = _border_share(white)
    if share <= 0.5:
        return False
    if share > 0.98 and white.mean() < 0.97:  # a whole fragment, not a small hole in a close crop
        return True
    raise PolarityError(
        f"{path}: most of its border is white, so it is not clear whether white or black marks the parchment. "
        "Say which (--foreground white or black on the command line)."
    )


def _from_colours(colours: Array, path: Path, kind: Kind) -> Mask | Array:
    """A mask from the paper's three colours, or a grey image from one colour on black or white."""
    red, green, blue = (colours[..., k] > colours.max() / 2 for k in range(3))
    codes = red.view(np.uint8) + 2 * green.view(np.uint8) + 4 * blue.view(np.uint8)
    present = set(np.flatnonzero(np.bincount(codes.ravel(), minlength=8)).tolist())
    if present <= {1, 2, 4} or present in ({0, 1, 2}, {0, 1, 2, 4}):
        return red if kind == "ink" else red | green
    if len(present) > 2 or not present & {0, 7}:
        raise _not_a_mask(path, "its colours are not the paper's red, green and blue")
    return codes != (0 if 0 in present else 7)


def read_mask(path: Path, kind: Kind, foreground: Foreground = "auto") -> Mask:
    picture = read_picture(path)
    if picture.ndim == 3:
        if picture.shape[2] in (2, 4):
            opaque, picture = picture[..., -1] > picture[..., -1].max() / 2, picture[..., :-1]
            if not opaque.all():
                drawn = picture[opaque]
                if (drawn == drawn[:1]).all():  # one colour on a clear sheet
                    return opaque
                picture = picture * opaque[..., None]
        if not is_grey(picture):
            return _from_colours(picture, path, kind)
        picture = picture[..., 0]
    values = np.nan_to_num(picture) if picture.dtype != bool else picture.view(np.uint8)
    highest = float(values.max())
    if highest == INK and values.dtype.kind != "f":  # a label image
        return values == INK if kind == "ink" else values != BACKGROUND
    if np.count_nonzero((values > 0.1 * highest) & (values < 0.9 * highest)) > _MOST_HALFTONE * values.size:
        raise _not_a_mask(path, "it has many shades of grey")
    white = values > highest / 2
    inverted = _is_black_on_white(white, path, kind) if foreground == "auto" else foreground == "black"
    return ~white if inverted else white


def read_masks(paths: dict[Kind, Path], shape: Shape, foreground: Foreground = "auto") -> tuple[Mask, Mask]:
    """Ink and parchment, of the given shape. Parchment includes the ink even if its file leaves that out."""
    ink, parchment = masks = [read_mask(paths[kind], kind, foreground) for kind in KINDS]
    for kind, mask in zip(KINDS, masks, strict=True):
        if mask.shape != shape:
            raise MtemError(
                f"{paths[kind]}: it is {mask.shape[1]} x {mask.shape[0]} pixels, and should be "
                f"{shape[1]} x {shape[0]}. Use the mask made for this image, cropped alike."
            )
    return ink, parchment | ink


def find_masks(source: Path, name: str) -> dict[Kind, Path]:
    """A fragment's two mask files, given a folder of QSD's layout, one of the two, or a three-class picture."""
    if source.is_dir():
        folder = source.parent if source.name.endswith("_masks") else source
    elif source.parent.name.endswith("_masks"):
        folder, name = source.parent.parent, source.stem
    else:
        return _beside(source)
    found = {kind: mask_files(folder, kind).get(name) for kind in KINDS}
    for kind, path in found.items():
        if path is None:
            raise MtemError(f"{mask_path(folder, kind, name)}: there is no such mask. Add it, or choose others.")
    return {kind: path for kind, path in found.items() if path}


def _beside(path: Path) -> dict[Kind, Path]:
    for kind in KINDS:
        before, found, after = path.name.rpartition(kind)
        paths = {other: path.with_name(before + other + after) for other in KINDS}
        if found and all(other.exists() for other in paths.values()):
            return paths
    ink, parchment = (read_mask(path, kind, "white") for kind in KINDS)
    if ink.any() and np.array_equal(ink, parchment):
        raise MtemError(
            f"{path}: it is one mask, and both ink and parchment are needed. Name the two NAME_ink.png and "
            "NAME_parchment.png, or keep them in folders ink_masks and parchment_masks."
        )
    return dict.fromkeys(KINDS, path)
