"""The real pictures that the networks learn from, with their labels and the places worth visiting."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import tifffile

from napari_mtem.core.rendering.synthetic import SAMPLE_SEED, synthetic_fragment
from napari_mtem.core.values.arrays import Array, Mask, clean, dilate, erode

UNSEEN_FRAME = "1108_6_verso_infrared.jpg"  # no network sees it, so that false ink can be measured on it
_JPEG_BLACK = 0.09  # what QSD's normalization took off, after gamma; read from the fragments that have both forms
_FRAME_GAMMA = 1.7  # the frames' tone curve, over that of QSD's JPEGs
_HALVINGS = 5


class Source(NamedTuple):
    name: str
    # Each half the size of the last: the infrared, and the blue if there is one, as a display would show them;
    # and height x width x (sheet, ink or furniture, sheet is known, ink is known), from 0 to 255.
    sizes: list[tuple[list[Array], Array]]
    zoom: float  # from the first of those to the network's scale
    parchment: np.float32  # the infrared's usual value on bare parchment
    stone: float  # over that
    places: dict[str, Array]  # (row, column) of each kind of place, at the network's scale

    @property
    def band_count(self) -> int:
        return len(self.sizes[0][0])


def halved(image: Array, times: int = 1) -> Array:
    side = 2**times
    whole = image[: len(image) // side * side, : image.shape[1] // side * side]
    return cv2.resize(whole, None, fx=1 / side, fy=1 / side, interpolation=cv2.INTER_AREA) if times else image


def _source(name: str, shown: list[Array], zoom: float, labels: list[Mask], places: dict[str, Mask]) -> Source:
    fragment, ink, known, _ = labels
    bands = [np.rint(band * (20_000 / shown[0].max())).astype(np.uint16) for band in shown]
    stacked = np.stack(labels, axis=-1).view(np.uint8) * np.uint8(255)
    parchment = np.float32(np.median(bands[0][fragment & ~ink]))
    return Source(
        name,
        [([halved(band, n) for band in bands], halved(stacked, n)) for n in range(_HALVINGS)],
        zoom,
        parchment,
        float(np.percentile(bands[0][known & ~fragment][::17], 25) / parchment),
        {kind: 4 * zoom * np.argwhere(mask[::4, ::4]) for kind, mask in places.items() if mask[::4, ::4].any()},
    )


def read_grey(path: Path) -> Array:
    picture = cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)
    if picture is None:
        raise SystemExit(f"{path} is missing or is no picture. Set NAPARI_MTEM_DATA, as docs/data.md says.")
    return picture


def _rim(mask: Mask) -> Mask:
    return dilate(mask, 2) & ~erode(mask, 2)


def qsd_sources(folder: Path) -> Iterator[Source]:
    """QSD's fragments with its ground truth: raw bands where there are some, or else the JPEG."""
    for jpeg in sorted((folder / "infrared").glob("*.jpg")):
        raw = [folder / "multispectral_images" / f"{jpeg.stem}_{band}.tif" for band in ("012", "001")]
        if all(path.exists() for path in raw):
            shown = [tifffile.imread(path) ** np.float32(1 / 2.2) for path in raw]
        else:
            shown = [read_grey(jpeg) / np.float32(255) * (1 - _JPEG_BLACK) + _JPEG_BLACK]
        ink, fragment = (
            read_grey(folder / kind / f"{jpeg.stem}.png") > 127 for kind in ("ink_masks", "parchment_masks")
        )
        smooth = cv2.GaussianBlur(shown[0] ** 2.2, (0, 0), 3)
        smooth /= np.median(smooth[fragment & ~ink])
        places = {
            "ink": _rim(ink),
            "edge": _rim(fragment),
            "ink at the edge": ink & dilate(~fragment, 6),
            "stain": erode(fragment & ~ink, 5) & (smooth < 0.65),
            "tissue": ~dilate(fragment, 150) & (smooth > 0.3),
            "doubled tissue": ~dilate(fragment, 12) & (smooth > 0.7),
            "parchment": fragment,
            "background": ~fragment,
        }
        yield _source(jpeg.stem, shown, 0.5, [fragment, ink, np.ones_like(ink), fragment], places)


def frame_sources(folder: Path) -> Iterator[Source]:
    """The IAA's frames, model-labelled by brightness only where that leaves no doubt. Never score against these."""
    for name, boxes in sorted(json.loads((folder / "bars.json").read_text(encoding="utf-8")).items()):
        if name == UNSEEN_FRAME:
            continue
        picture = halved(read_grey(folder / name).astype(np.float32))
        furniture = np.zeros(picture.shape, bool)
        for left, top, width, height in np.array(boxes) // 2:
            furniture[top : top + height, left : left + width] = True
        smooth = cv2.blur(picture, (3, 3), borderType=cv2.BORDER_REPLICATE)
        smooth -= np.median(smooth[::8, ::8])
        lit = smooth[::2, ::2][~dilate(furniture, 15)[::2, ::2]]
        smooth /= np.median(lit[lit > 0.6 * np.percentile(lit[lit > 10], 99)])
        bright = dilate(erode(smooth > 0.68, 3), 3) & ~dilate(furniture, 15)
        body = erode(dilate(bright, 15), 15)
        inner = erode(body, 6)
        if "verso" in name:  # no writing, but often a facing of tissue
            ink = np.zeros_like(inner)
            bare = inner & erode(smooth > 0.4, 1)
            read = erode(body, 2)  # a dark spot may be a stain or a hole, but it is no ink
        else:
            ink = inner & dilate(erode(clean((smooth > 0.04) & (smooth < 0.25)), 1), 1)
            bare = inner & erode(smooth > 0.75, 1)
            read = ink | bare
        background = ~dilate(smooth > 0.55, 20) & ~dilate(body, 30) | erode(smooth < 0.02, 2) | furniture
        fragment = (ink | bare) & ~background
        places = {
            "frame ink": ink,
            "frame verso" if "verso" in name else "frame parchment": bare,
            "frame stain": read & ~ink & (smooth < 0.45),
            "frame background": background & ~dilate(furniture, 100) & (smooth > 0.1),
            "frame furniture": furniture & (smooth > 0.35) & dilate(smooth < 0.2, 6),
        }
        labels = [fragment, ink | furniture, fragment | background, read]
        yield _source(Path(name).stem, [picture ** (1 / _FRAME_GAMMA)], 1, labels, places)


def generated_sources() -> Iterator[Source]:
    """Relatives of the synthetic sample, never the sample itself. QSD lacks their holes and cut letters."""
    for seed in range(SAMPLE_SEED + 1, SAMPLE_SEED + 5):
        bands, ink, fragment = synthetic_fragment(seed)
        holes = erode(dilate(fragment, 45), 45) & ~fragment
        places = {"generated edge": _rim(fragment) | holes, "generated anything": fragment | (bands[0] > 250)}
        shown = [band ** np.float32(1 / 2.2) for band in (bands[-1], bands[0])]
        yield _source(f"generated {seed}", shown, 0.5, [fragment, ink, np.ones_like(ink), fragment], places)
