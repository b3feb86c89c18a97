"""Pictures as the bytes of a file, with their resolution where it is known."""

import io
import struct
import zlib
from contextlib import suppress
from pathlib import Path

import cv2
import imagecodecs
import numpy as np
import tifffile
from PIL.PngImagePlugin import putchunk

from napari_mtem.core.values.arrays import Array, Box, Shape, as_bytes
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.images.colour_profiles import is_for_grey
from napari_mtem.io.images.sparse_png import png_in_frame

_HEADER_BYTES = 33  # a PNG's signature and first chunk
_PNG_LABEL = b"Comment\0napari-mtem piece"
_TIFF_LABEL = "napari-mtem figure"


def _bare_png(image: Array, profile: bytes | None) -> bytes:
    """Return a picture's pixels as a PNG, with as many colours as any profile is for."""
    if image.dtype == bool:  # long runs of one value, which need no filter
        values = as_bytes(image) * np.uint8(255)
        return bytes(imagecodecs.png_encode(values, level=1, filter=imagecodecs.PNG.FILTER.NONE, strategy=zlib.Z_RLE))
    if profile and is_for_grey(profile) and image.ndim == 3:
        return bytes(imagecodecs.png_encode(np.ascontiguousarray(image[..., ::3]), level=1))
    if profile and not is_for_grey(profile) and image.ndim == 2:
        image = np.dstack([image] * 3)
    if image.ndim == 3:
        image = image[..., [2, 1, 0, 3][: image.shape[2]]]
    return cv2.imencode(".png", image)[1].tobytes()


def encode_png(
    image: Array,
    ppi: float | None = None,
    is_labelled: bool = False,
    profile: bytes | None = None,
    description: str = "",
) -> bytes:
    """Return a grey, RGB or RGBA picture as a PNG, with any ICC profile. A mask becomes 8-bit, 0 and 255.

    Pillow cannot write colour in 16 bits, and the encoders that can write no other chunks. So those are put in.
    """
    return _described(
        _bare_png(image, profile), ppi, is_labelled, None if image.dtype == bool else profile, description
    )


def encode_png_in_frame(rgba: Array, box: Box, shape: Shape, ppi: float | None, profile: bytes | None) -> bytes:
    """Return a PNG that is clear outside a box, which some 8-bit pixels cover."""
    pixels = rgba[..., ::3] if profile and is_for_grey(profile) else rgba
    return _described(png_in_frame(pixels, box, shape), ppi, False, profile, "")


def _described(content: bytes, ppi: float | None, is_labelled: bool, profile: bytes | None, description: str) -> bytes:
    """Return a PNG with the chunks that describe it."""
    file = io.BytesIO()
    file.write(content[:_HEADER_BYTES])
    if is_labelled:
        putchunk(file, b"tEXt", _PNG_LABEL)
    if ppi:
        a_metre = min(round(1000 * ppi / MM_AN_INCH), 2**31 - 1)
        putchunk(file, b"pHYs", struct.pack(">IIB", a_metre, a_metre, 1))
    if description:
        putchunk(file, b"tEXt", b"Description\0" + description.encode())
    if profile:
        putchunk(file, b"iCCP", b"ICC profile\0\0" + zlib.compress(profile))
    file.write(content[_HEADER_BYTES:])
    return file.getvalue()


def is_labelled_as_export(path: Path) -> bool:
    """Whether a picture says that it is a cut-out or a figure, so that a folder's list need not offer it."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        if file.read(_HEADER_BYTES + 8 + len(_PNG_LABEL)).endswith(_PNG_LABEL):
            return True
        if path.name.endswith("_figure.tif"):
            with tifffile.TiffFile(path) as tiff:
                return tiff.pages.first.software.startswith(_TIFF_LABEL)
    return False


def encode_figure(image: Array, ppi: float, description: str, as_tiff: bool) -> bytes:
    """Return a grey or RGB figure, labelled so that it can be told from a photograph."""
    if not as_tiff:
        return encode_png(image, ppi, True, description=description)
    content = io.BytesIO()
    about = {"description": description, "software": _TIFF_LABEL, "metadata": None}
    tifffile.imwrite(content, image, compression="lzw", resolution=(ppi, ppi), **about)
    return content.getvalue()


def encode_tiff(image: Array, ppi: float | None = None) -> bytes:
    content, resolution = io.BytesIO(), (ppi, ppi) if ppi else None
    tifffile.imwrite(content, image, photometric="minisblack", compression="zlib", resolution=resolution)
    return content.getvalue()
