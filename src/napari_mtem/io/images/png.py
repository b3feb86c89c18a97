"""What the chunks of a PNG file say."""

import io
import struct
from pathlib import Path

import numpy as np

from napari_mtem.io.files import reading
from napari_mtem.io.images.header import Header

_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"
_LARGEST_CHUNK = 16 * 2**20


def png_header(start: bytes) -> Header:
    if not start.startswith(_START):
        raise ValueError("it does not begin as a PNG does")
    width, height, bits, colour_type = struct.unpack_from(">IIBB", start, len(_START))
    return Header((height, width), np.dtype(np.uint16 if bits == 16 else np.uint8), (None,), bool(colour_type & 2))


def png_chunk(path: Path, wanted: bytes) -> bytes:
    """Return the contents of the first chunk of a type, which are empty if there is none."""
    with reading(path, "a PNG image"), path.open("rb") as file:
        file.seek(8)
        while len(start := file.read(8)) == 8:
            length, kind = struct.unpack(">I4s", start)
            if kind == wanted:
                return file.read(min(length, _LARGEST_CHUNK))
            file.seek(length + 4, io.SEEK_CUR)
    return b""
