"""A PNG of a whole frame that is empty outside one box, at the cost of that box.

An encoder would compress each empty row anew. Here strips of rows are compressed by themselves, side by side, and the
empty strip only once.
"""

import io
import struct
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL.PngImagePlugin import putchunk

from napari_mtem.core.values.arrays import Array, Box, Shape, overlap, relative
from napari_mtem.core.values.threads import in_threads

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {1: 0, 2: 4, 4: 6}  # by the number of channels
_FROM_THE_LEFT = 1  # the filter that stores each pixel's difference from its neighbour
_ZLIB_START, _LAST_BLOCK = b"\x78\x01", b"\x03\x00"
_ADLER = 65521
_STRIP_BYTES = 2**19


class _Strip(NamedTuple):
    compressed: bytes
    checksum: int
    length: int

    @classmethod
    def of(cls, rows: Array) -> "_Strip":
        compressor = zlib.compressobj(1, wbits=-15, strategy=zlib.Z_RLE)
        return cls(
            compressor.compress(rows.data) + compressor.flush(zlib.Z_FULL_FLUSH), zlib.adler32(rows.data), rows.size
        )


def _checksum_of(strips: list[_Strip]) -> int:
    """Return the Adler-32 of some strips in a row, from those of each."""
    low = 1
    high = 0
    for strip in strips:
        high = (high + (strip.checksum >> 16) + strip.length * (low - 1)) % _ADLER
        low = (low + (strip.checksum & 0xFFFF) - 1) % _ADLER
    return high << 16 | low


def png_in_frame(pixels: Array, box: Box, shape: Shape) -> bytes:
    """Return a 1-bit PNG for a mask, and else an 8-bit one for two or four channels. `pixels` covers the box."""
    height, width = shape
    is_mask = pixels.dtype == bool
    channels = 1 if is_mask else pixels.shape[2]
    row_bytes = 1 + (-(-width // 8) if is_mask else width * channels)
    step = max(_STRIP_BYTES // row_bytes, 1)
    empty = cache(lambda count: _Strip.of(np.zeros((count, row_bytes), np.uint8)))

    def strip_from(top: int) -> _Strip:
        strip = slice(top, min(top + step, height)), slice(0, width)
        shared = overlap(strip, box)
        if shared is None:
            return empty(strip[0].stop - top)
        rows = np.zeros((strip[0].stop - top, row_bytes), np.uint8)
        used = rows[relative(shared, strip)[0]]
        part = pixels[relative(shared, box)]
        left = box[1].start
        if is_mask:
            values = np.packbits(np.pad(part, ((0, 0), (left % 8, 0))), axis=1)
            start = 1 + left // 8
        else:
            used[:, 0] = _FROM_THE_LEFT
            values = np.diff(np.pad(part, ((0, 0), (1, 1), (0, 0))), axis=1)[:, : width - left].reshape(len(part), -1)
            start = 1 + left * channels
        used[:, start : start + values.shape[1]] = values
        return _Strip.of(rows)

    strips = in_threads(strip_from, range(0, height, step))
    file = io.BytesIO()
    file.write(_SIGNATURE)
    putchunk(
        file, b"IHDR", struct.pack(">IIBBBBB", width, height, 1 if is_mask else 8, _COLOUR_TYPES[channels], 0, 0, 0)
    )
    ending = _LAST_BLOCK + struct.pack(">I", _checksum_of(strips))
    putchunk(file, b"IDAT", _ZLIB_START, *(strip.compressed for strip in strips), ending)
    putchunk(file, b"IEND")
    return file.getvalue()
