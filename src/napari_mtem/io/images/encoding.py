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

from napari_mtem.core.values.arrays import Array, Mask, as_bytes
from napari_mtem.core.values.scale import MM_AN_INCH
from napari_mtem.io.images.colour_profiles import is_for_grey

_HEADER_BYTES = 33  # a PNG's signature and first chunk
_STRIP_ROWS = 32
_ADLER_MODULUS = 65521
_PNG_LABEL, _TIFF_LABEL = b"tEXtComment\0napari-mtem piece", "napari-mtem figure"


def _chunk(content: bytes) -> bytes:
    return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))


def _deflated(rows: Array) -> bytes:
    """Return a part of a deflate stream that needs nothing before it."""
    compressor = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
    return compressor.compress(rows.data) + compressor.flush(zlib.Z_FULL_FLUSH)


def _adler32_after_zeros(checksum: int, count: int) -> int:
    """Return an Adler-32 checksum carried on over zero bytes. Each adds the low half to the high half (RFC 1950)."""
    high, low = divmod(checksum, 1 << 16)
    return (high + count * low) % _ADLER_MODULUS << 16 | low


def _mask_as_png(mask: Mask) -> bytes:
    """Return a mask as a PNG. A frame's mask is nearly empty, so its empty strips are compressed only once."""
    height, width = mask.shape
    empty = np.zeros((_STRIP_ROWS, 1 + width), np.uint8)  # each row starts with its filter, which is none
    deflated_empty, parts, checksum = _deflated(empty), [], 1
    for top in range(0, height, _STRIP_ROWS):
        strip = mask[top : top + _STRIP_ROWS]
        if len(strip) < _STRIP_ROWS or strip.any():
            rows = np.pad(as_bytes(strip) * np.uint8(255), ((0, 0), (1, 0)))
            parts.append(_deflated(rows))
            checksum = zlib.adler32(rows.data, checksum)
        else:
            parts.append(deflated_empty)
            checksum = _adler32_after_zeros(checksum, empty.size)
    stream = b"\x78\x01" + b"".join(parts) + b"\x03\x00" + struct.pack(">I", checksum)
    chunks = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0), b"IDAT" + stream, b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(_chunk, chunks))


def encode_png(
    image: Array,
    ppi: float | None = None,
    is_labelled: bool = False,
    profile: bytes | None = None,
    description: str = "",
) -> bytes:
    """Return a grey, RGB or RGBA picture as a PNG, with any ICC profile. A mask becomes 8-bit, 0 and 255."""
    if image.dtype == bool:
        content, profile = _mask_as_png(image), None
    elif profile and is_for_grey(profile) and image.ndim == 3:  # PNG allows such a profile with grey pixels only
        content = bytes(imagecodecs.png_encode(np.ascontiguousarray(image[..., ::3]), level=1))
    else:
        if profile and not is_for_grey(profile) and image.ndim == 2:
            image = np.dstack([image] * 3)
        ordered = image[..., [2, 1, 0, 3][: image.shape[2]]] if image.ndim == 3 else image
        content = cv2.imencode(".png", ordered)[1].tobytes()
    if profile:
        described = _chunk(b"iCCPICC profile\0\0" + zlib.compress(profile))
        content = content[:_HEADER_BYTES] + described + content[_HEADER_BYTES:]
    if description:
        content = (
            content[:_HEADER_BYTES] + _chunk(b"tEXtDescription\0" + description.encode()) + content[_HEADER_BYTES:]
        )
    added = b""
    if is_labelled:
        added += _chunk(_PNG_LABEL)
    if ppi:
        a_metre = min(round(1000 * ppi / MM_AN_INCH), 2**31 - 1)
        added += _chunk(b"pHYs" + struct.pack(">IIB", a_metre, a_metre, 1))
    return content[:_HEADER_BYTES] + added + content[_HEADER_BYTES:]


def is_labelled_as_export(path: Path) -> bool:
    """Whether a picture says that it is a cut-out or a figure, so that a folder's list need not offer it."""
    with suppress(OSError, ValueError), path.open("rb") as file:
        if file.read(_HEADER_BYTES + 4 + len(_PNG_LABEL)).endswith(_PNG_LABEL):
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
