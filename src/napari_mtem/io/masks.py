"""Mask files as people save them, and QSD's folder layout."""

import re
from pathlib import Path
from typing import Literal

import numpy as np

from napari_mtem.core.values.arrays import Array, Mask, Shape, erode
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.labelling import KINDS, Kind
from napari_mtem.core.values.segmentation import BACKGROUND, INK
from napari_mtem.io.files import as_on_disk, is_set_aside
from napari_mtem.io.images.pictures import TIFF_SUFFIXES, read_picture
from napari_mtem.io.names import composed, natural_key

Foreground = Literal["auto", "white", "black"]

DATASET_TABLE = "dataset.csv"
_MOST_HALFTONE = 0.02  # of the pixels, soft edges aside; photographs have more
_TRUTH_ENDING = re.compile(r"(?:[ _.-]*GT|[ _.-]+(?:gt|truth|ink|mask))$")


class PolarityError(MtemError):
    """It is not clear whether white or black marks the foreground."""


def mask_path(folder: Path, kind: str, name: str) -> Path:
    return as_on_disk(folder / f"{kind}_masks" / f"{name}.png")


def mask_files(folder: Path, kind: Kind) -> dict[str, Path]:
    """Return the masks of one kind in a folder of QSD's layout, by fragment."""
    return _images_by_name(folder / f"{kind}_masks")


def _images_by_name(folder: Path) -> dict[str, Path]:
    current = (path for path in folder.glob("[!.]*") if not is_set_aside(path))
    paths = sorted(current, key=lambda p: natural_key(p.name), reverse=True)
    return {composed(path.stem): path for path in paths if path.suffix.lower() in (".png", *TIFF_SUFFIXES)}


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
    """Return a mask from the paper's three colours, or a grey image from one colour on black or white."""
    red, green, blue = (colours[..., k] > colours.max() / 2 for k in range(3))
    codes = red.view(np.uint8) + 2 * green.view(np.uint8) + 4 * blue.view(np.uint8)
    present = set(np.flatnonzero(np.bincount(codes.ravel(), minlength=8)).tolist())
    if present <= {1, 2, 4} or present in ({0, 1, 2}, {0, 1, 2, 4}):
        return red if kind == "ink" else red | green
    if len(present) > 2 or not present & {0, 7}:
        raise _not_a_mask(path, "its colours are not the paper's red, green and blue")
    return codes != (0 if 0 in present else 7)


def _has_colours(pixels: Array) -> bool:
    """Whether a picture has more colour than the faint tint that painting programs leave on soft edges."""
    return bool(np.ptp(pixels, axis=-1).max() > 0.3 * pixels.max())


def _is_only_smudged(pixels: Array) -> bool:
    """Whether a picture is black and white but for a few stray pixels of colour."""
    lit = np.count_nonzero(pixels > pixels.max() / 2, axis=-1)
    black, *coloured, white = np.bincount(lit.ravel(), minlength=4).tolist()
    return bool(sum(coloured) < 0.01 * min(black, white))


def _flattened(picture: Array, kind: Kind, foreground: Foreground) -> Mask | Array:
    """Return a picture with transparency as it would look on a sheet, or the mask itself if it has a single colour."""
    opacity, colours = picture[..., -1] / (picture[..., -1].max() or 1), picture[..., :-1]
    opaque = opacity > 0.5
    drawn = colours[opaque]
    if opaque.all():
        return colours
    top = np.iinfo(picture.dtype).max if picture.dtype.kind in "ui" else 1
    is_light = drawn.max(axis=1) > top / 2
    if _has_colours(drawn) and not (drawn == drawn[:1]).all():
        return colours * opaque[..., None]
    if is_light.any() and not is_light.all():
        return colours * opacity[..., None] + top * (is_light.mean() > 0.5) * (1 - opacity[..., None])
    if foreground != "auto":  # what is clear counts as the other of black and white
        return opaque == (is_light.any() == (foreground == "white"))
    is_cut_out = opaque.mean() > 0.5 if kind == "ink" else _border_share(opaque) > 0.98 and opaque.mean() < 0.97
    return opaque != is_cut_out


def _is_ours(path: Path) -> bool:
    """Whether we wrote a mask. Ours are white on black, even where a close crop makes them look inverted."""
    folder = path.absolute().parent.parent
    is_listed = as_on_disk(folder / "records" / f"{path.stem}.json").exists() or (folder / DATASET_TABLE).exists()
    return path.parent.name.endswith("_masks") and is_listed


def read_mask(path: Path, kind: Kind, foreground: Foreground = "auto") -> Mask:
    picture = read_picture(path)
    if picture.ndim == 3 and picture.shape[2] in (2, 4):
        picture = _flattened(picture, kind, foreground)
        if picture.ndim == 2:
            return picture
    if picture.ndim == 3:
        if _has_colours(picture) and not _is_only_smudged(picture):
            return _from_colours(picture, path, kind)
        picture = picture[..., picture.shape[2] // 2]
    values = np.nan_to_num(picture) if picture.dtype != bool else picture.view(np.uint8)
    highest = float(values.max())
    if highest == INK and values.dtype.kind != "f":  # a label image
        return values == INK if kind == "ink" else values != BACKGROUND
    halftone = erode((values > 0.1 * highest) & (values < 0.9 * highest), 1)
    if np.count_nonzero(halftone) > _MOST_HALFTONE * values.size:
        raise _not_a_mask(path, "it has many shades of grey")
    white = values > highest / 2
    if foreground == "auto":
        return white if _is_ours(path) or not _is_black_on_white(white, path, kind) else ~white
    return ~white if foreground == "black" else white


def read_some_masks(paths: dict[Kind, Path], shape: Shape, foreground: Foreground = "auto") -> tuple[Mask, Mask | None]:
    """Return the ink, and parchment if there is a file of it.

    Parchment includes the ink even if its file leaves that out.
    """
    masks = {kind: read_mask(path, kind, foreground) for kind, path in paths.items()}
    for kind, mask in masks.items():
        if mask.shape != shape:
            raise MtemError(
                f"{paths[kind]}: it is {mask.shape[1]} x {mask.shape[0]} pixels, and should be "
                f"{shape[1]} x {shape[0]}. Use the mask made for this image, cropped alike."
            )
    return masks["ink"], masks["parchment"] | masks["ink"] if "parchment" in masks else None


def read_unsure(folder: Path, name: str, shape: Shape) -> Mask | None:
    """Return a fragment's unsure pixels, if a folder of QSD's layout has a mask of them. It is white on black."""
    path = mask_path(folder, "unsure", name)
    return read_some_masks({"ink": path}, shape, "white")[0] if path.exists() else None


def read_masks(paths: dict[Kind, Path], shape: Shape, foreground: Foreground = "auto") -> tuple[Mask, Mask]:
    ink, parchment = read_some_masks(paths, shape, foreground)
    if parchment is None:
        raise MtemError(
            f"{paths['ink']}: it is one mask, and both ink and parchment are needed. Name the two NAME_ink.png and "
            "NAME_parchment.png, or keep them in folders ink_masks and parchment_masks."
        )
    return ink, parchment


def truth_files(folder: Path) -> dict[Kind, dict[str, Path]]:
    """Return mask files by kind and fragment. Without a folder parchment_masks they are ink, and may lie at the top."""
    if (folder / "parchment_masks").is_dir():
        return {kind: mask_files(folder, kind) for kind in KINDS}
    place = next((folder / name for name in ("ink_masks", "ink_truth") if (folder / name).is_dir()), folder)
    files = _images_by_name(place)
    marked = {_TRUTH_ENDING.sub("", name): path for name, path in files.items() if _TRUTH_ENDING.search(name)}
    return {"ink": marked or files}


def find_masks(source: Path, name: str) -> dict[Kind, Path]:
    """Return a fragment's two mask files, given a folder of QSD's layout, one of the two, or a three-class picture."""
    if source.is_dir():
        folder = source.parent if source.name.endswith("_masks") else source
    elif source.parent.name.endswith("_masks"):
        folder, name = source.parent.parent, source.stem
    else:
        return _beside(source)
    found = {kind: files.get(composed(name)) for kind, files in truth_files(folder).items()}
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
    if not ink.any() or not np.array_equal(ink, parchment):
        return dict.fromkeys(KINDS, path)
    if "parchment" in path.stem.lower():
        raise MtemError(f"{path}: it marks parchment, and no ink mask lies beside it. Choose the ink mask.")
    return {"ink": path}
