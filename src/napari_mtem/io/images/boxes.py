"""The nested boxes that JPEG 2000 and AVIF files are made of."""

import struct
from collections.abc import Iterator
from typing import IO

_LARGEST_DESCRIPTION = 16 * 2**20  # bytes; a colour profile is the largest part of one


def boxes(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    """Yield the type and the length of each box from the file's position on, with the file at that box's contents."""
    position, end = file.tell(), file.seek(0, 2)
    while position + 8 <= end:
        file.seek(position)
        length, kind = struct.unpack(">I4s", file.read(8))
        length = struct.unpack(">Q", file.read(8))[0] if length == 1 else length or end - position
        if length < file.tell() - position:
            raise ValueError("a box is shorter than its own heading")
        yield kind, position + length - file.tell()
        position += length


def read_description(file: IO[bytes], length: int) -> bytes:
    """Return the contents of a box that describes the picture, whatever length it claims."""
    return file.read(min(length, _LARGEST_DESCRIPTION))
