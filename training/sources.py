"""The pictures that the network learns from, with their labels and the places worth visiting."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import tifffile

from napari_mtem.core.methods.adaptive.inputs import CELL, local_levels
from napari_mtem.core.pictures.synthetic import SAMPLE_SEED, synthetic_fragment
from napari_mtem.core.values.arrays import Array, Mask, clean, dilate, erode

_JPEG_BLACK = 0.09  # what QSD's normalization took off, after gamma; read from the fragments that have both forms


class Source(NamedTuple):
    name: str
    bands: Array  # height x width x (infrared, and blue if there is one), in proportion to the light
    labels: Array  # height x width x (fragment, ink, fragment is known, ink is known), 0 or 255
    parchment: float  # the infrared's usual value on bare parchment
    stone: float
    levels: Array  # as the network's input takes them, for each cell
    places: dict[str, Array]  # (row, column) of each kind of place


def _source(name: str, bands: Array, labels: list[Mask], places: dict[str, Mask]) -> Source:
    last = bands[..., 0]
    fragment, ink, known, _ = labels
    cells = cv2.resize(last, None, fx=1 / CELL, fy=1 / CELL, interpolation=cv2.INTER_AREA).astype(np.float32)
    return Source(
        name,
        bands,
        np.stack(labels, axis=-1).view(np.uint8) * np.uint8(255),
        float(np.median(last[fragment & ~ink])),
        float(np.percentile(last[known & ~fragment][::17], 25)),
        local_levels(cells, float(cells.max())),
        {kind: 4 * np.argwhere(mask[::4, ::4]) for kind, mask in places.items() if mask[::4, ::4].any()},
    )


def _grey(path: Path) -> Array:
    picture = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    if picture is None:
        raise SystemExit(f"{path} is missing or is no picture. Give a folder in QSD's layout.")
    return picture


def _rim(mask: Mask) -> Mask:
    return dilate(mask, 2) & ~erode(mask, 2)


def qsd_sources(folder: Path) -> Iterator[Source]:
    """QSD's fragments with its ground truth: raw bands where there are some, or else the JPEG."""
    for jpeg in sorted((folder / "infrared").glob("*.jpg")):
        raw = [folder / "multispectral_images" / f"{jpeg.stem}_{band}.tif" for band in ("012", "001")]
        if all(path.exists() for path in raw):
            bands = np.stack([tifffile.imread(path) for path in raw], axis=-1)
        else:
            light = (_grey(jpeg) / np.float32(255) * (1 - _JPEG_BLACK) + _JPEG_BLACK) ** 2.2
            bands = np.rint(4000 * light).astype(np.uint16)[..., None]
        ink, fragment = (_grey(folder / kind / f"{jpeg.stem}.png") > 127 for kind in ("ink_masks", "parchment_masks"))
        smooth = cv2.GaussianBlur(bands[..., 0].astype(np.float32), (0, 0), 3)
        smooth /= np.median(smooth[fragment & ~ink])
        places = {
            "ink": _rim(ink),
            "edge": _rim(fragment),
            "ink at the edge": ink & dilate(~fragment, 6),
            "stain": erode(fragment & ~ink, 5) & (smooth < 0.65),
            "tissue": ~dilate(fragment, 20) & (smooth > 0.3),
            "doubled tissue": ~dilate(fragment, 12) & (smooth > 0.7),
            "parchment": fragment,
            "background": ~fragment,
        }
        yield _source(jpeg.stem, bands, [fragment, ink, np.ones_like(ink), fragment], places)


def frame_sources(folder: Path) -> Iterator[Source]:
    """The IAA's frames, model-labelled by brightness only where that leaves no doubt. Never score against these."""
    for name, boxes in sorted(json.loads((folder / "bars.json").read_text(encoding="utf-8")).items()):
        picture = _grey(folder / name)
        furniture = np.zeros(picture.shape, bool)
        for left, top, width, height in boxes:
            furniture[top : top + height, left : left + width] = True
        smooth = cv2.blur(picture, (7, 7), borderType=cv2.BORDER_REPLICATE).astype(np.float32)
        smooth -= np.median(smooth[::8, ::8])
        lit = smooth[::4, ::4][~dilate(furniture, 30)[::4, ::4]]
        smooth /= np.median(lit[lit > 0.6 * np.percentile(lit[lit > 10], 99)])
        bright = dilate(erode(smooth > 0.68, 6), 6) & ~dilate(furniture, 30)
        body = erode(dilate(bright, 30), 30)
        inner = erode(body, 12)
        if "verso" in name:  # no writing, but often a facing of tissue
            ink = np.zeros_like(inner)
            bare = inner & erode(smooth > 0.4, 3)
            read = erode(body, 3)  # a dark spot may be a stain or a hole, but it is no ink
        else:
            ink = inner & dilate(erode(clean((smooth > 0.04) & (smooth < 0.2)), 4), 3)
            bare = inner & erode(smooth > 0.75, 2)
            read = ink | bare
        background = ~dilate(smooth > 0.55, 40) & ~dilate(body, 60) | erode(smooth < 0.02, 3) | furniture
        fragment = (ink | bare) & ~background
        places = {
            "frame ink": ink,
            "frame verso" if "verso" in name else "frame parchment": bare,
            "frame stain": read & ~ink & (smooth < 0.45),
            "frame hole": inner & background,
            "frame background": background & ~furniture & (smooth > 0.1),
            "frame furniture": furniture & (smooth > 0.35) & dilate(smooth < 0.2, 12),
        }
        yield _source(Path(name).stem, picture[..., None], [fragment, ink, fragment | background, read], places)


def generated_sources() -> Iterator[Source]:
    """Relatives of the synthetic sample, never the sample itself. QSD lacks their holes and cut letters."""
    for seed in range(SAMPLE_SEED + 1, SAMPLE_SEED + 7):
        bands, ink, fragment = synthetic_fragment(seed)
        holes = erode(dilate(fragment, 45), 45) & ~fragment
        places = {"generated edge": _rim(fragment) | holes, "generated anything": fragment | (bands[0] > 250)}
        yield _source(
            f"generated {seed}", np.dstack([bands[-1], bands[0]]), [fragment, ink, np.ones_like(ink), fragment], places
        )
