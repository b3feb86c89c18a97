"""What the chunks of a PNG file say."""

import io
import struct
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL.PngImagePlugin import ChunkStream, PngStream

from napari_mtem.io.files import reading
from napari_mtem.io.images.header import Header

_SIGNATURE_BYTES = 8
_LARGEST_CHUNK = 16 * 2**20


def png_header(start: bytes) -> Header:
    chunks = PngStream(io.BytesIO(start[_SIGNATURE_BYTES:]))
    try:
        kind, place, length = chunks.read()
        if kind != b"IHDR":
            raise ValueError("it does not begin as a PNG does")
        chunks.call(kind, place, length)
    except (SyntaxError, struct.error) as error:
        raise ValueError("it does not begin as a PNG does") from error
    mode = chunks.im_rawmode or ""
    dtype = np.dtype(np.uint16 if ";16" in mode else np.uint8)
    return Header(chunks.im_size[::-1], dtype, (None,), mode.startswith(("RGB", "P")))


def png_chunk(path: Path, wanted: bytes) -> bytes:
    """Return the contents of the first chunk of a type, which are empty if there is none.

    `Image.open` would have to decode the picture to reach a chunk that follows its pixels.
    """
    with reading(path, "a PNG image"), path.open("rb") as file, suppress(SyntaxError, struct.error):
        file.seek(_SIGNATURE_BYTES)
        chunks = ChunkStream(file)
        while True:
            kind, place, length = chunks.read()
            if kind == wanted:
                return file.read(min(length, _LARGEST_CHUNK))
            file.seek(place + length + 4)  # past its checksum
    return b""
