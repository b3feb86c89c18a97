"""What the samples of a TIFF page mean, by its PhotometricInterpretation and ExtraSamples tags."""

from typing import Any

import cv2
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from napari_mtem.core.values.arrays import Array

_LAB = (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB)
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MASK)
KNOWN_MODELS = (*_GREY, *_LAB, PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.SEPARATED, PHOTOMETRIC.PALETTE)
_DECODED_TO_RGB = (COMPRESSION.JPEG, COMPRESSION.OJPEG, COMPRESSION.JPEG_LOSSY, COMPRESSION.ALT_JPEG)


def _own_samples(page: Any) -> int:
    """Return how many samples the colour model takes. The rest are extra."""
    if page.photometric in (*_GREY, PHOTOMETRIC.PALETTE):
        return 1
    most = 4 if page.photometric == PHOTOMETRIC.SEPARATED else 3
    own = min(page.samplesperpixel - len(page.extrasamples), most)
    return own if own >= 3 else min(page.samplesperpixel, most) if page.photometric == PHOTOMETRIC.RGB else 1


def _alphas(page: Any) -> list[int]:
    first = page.samplesperpixel - len(page.extrasamples)
    kinds = enumerate(page.extrasamples, first)
    return [sample for sample, kind in kinds if kind != EXTRASAMPLE.UNSPECIFIED and sample >= _own_samples(page)]


def _palette(page: Any) -> Array:
    """Index x red, green and blue, in 8 bits."""
    table = np.asarray(page.colormap).reshape(3, -1).T
    return (table >> (8 if table.max() > 255 else 0)).astype(np.uint8)


def is_coloured(page: Any) -> bool:
    if page.photometric == PHOTOMETRIC.PALETTE:  # ImageJ's is only a tint for showing values
        return bool(np.ptp(_palette(page), axis=1).any()) and not page.parent.is_imagej
    return _own_samples(page) >= 3


def grey_samples(page: Any) -> list[int]:
    """Return the samples that may be bands."""
    if page.photometric not in _GREY:
        return [0]
    return [sample for sample in range(page.samplesperpixel) if sample not in _alphas(page)]


def _white(page: Any, values: Array) -> float:
    if values.dtype.kind == "f":
        return max(float(np.max(values, where=np.isfinite(values), initial=1)), 1)
    return 2 ** int(np.max(page.bitspersample)) - 1


def _inverted(page: Any, values: Array) -> Array:
    return ~values if values.dtype.kind in "bi" else (_white(page, values) - values).astype(values.dtype)


def _from_lab(page: Any, values: Array) -> Array:
    white, half = _white(page, values), 2 ** (8 * values.dtype.itemsize - 1)
    lab = values.astype(np.float32)
    if values.dtype.kind != "f":
        is_offset = page.photometric == PHOTOMETRIC.ICCLAB
        lab[..., 0] = values[..., 0].view(f"u{values.dtype.itemsize}") * (100 / white)
        lab[..., 1:] = (
            (lab[..., 1:] - half if is_offset else values[..., 1:].view(f"i{values.dtype.itemsize}")) / half * 128
        )
    rgb = cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)
    rgb = rgb if lab[..., 1:].any() else rgb[..., [1, 1, 1]]
    return rgb if values.dtype.kind == "f" else np.rint(rgb * white).astype(f"u{values.dtype.itemsize}")


def _colours(page: Any, own: Array, sample: int) -> Array:
    model = page.photometric
    if model == PHOTOMETRIC.PALETTE:
        return _palette(page)[own[..., 0].astype(np.intp)]
    if _own_samples(page) == 1:
        grey = own[..., sample : sample + 1]
        return _inverted(page, grey) if model in (PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.SEPARATED) else grey
    own = np.ascontiguousarray(own[..., : _own_samples(page)])
    if model == PHOTOMETRIC.SEPARATED:
        light = _inverted(page, own)
        black = light[..., 3:] / _white(page, own) if own.shape[2] == 4 else 1.0
        return (light[..., :3] * black).astype(own.dtype)
    if model == PHOTOMETRIC.YCBCR and page.compression not in _DECODED_TO_RGB:
        return cv2.cvtColor(np.ascontiguousarray(own[..., [0, 2, 1]]), cv2.COLOR_YCrCb2RGB)
    return _from_lab(page, own) if model in _LAB else own


def as_seen(page: Any, samples: Array, sample: int) -> Array:
    """Return height x width x samples as grey or RGB, with any alpha last. Spare channels are left out."""
    colours = _colours(page, samples, sample)
    if alphas := _alphas(page):
        alpha = samples[..., alphas[0]]
        if alpha.dtype != colours.dtype:
            alpha = np.rint(alpha * (np.iinfo(colours.dtype).max / _white(page, alpha))).astype(colours.dtype)
        return np.dstack([colours, alpha])
    return colours[..., 0] if colours.shape[2] == 1 else colours


def holds_values(page: Any) -> bool:
    """Whether a palette page's own numbers are the measurements, and the palette only shows them."""
    if page.photometric != PHOTOMETRIC.PALETTE or is_coloured(page):
        return False
    return bool(page.parent.is_imagej or (np.diff(_palette(page)[:, 0].astype(int)) >= 0).all())
