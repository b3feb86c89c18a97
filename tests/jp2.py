"""JPEG 2000 files, put together box by box as ISO 15444 lays them out, and colour profiles to go in pictures."""

import struct

import imagecodecs
import numpy as np

CMYK, SRGB, GREY, SYCC = 12, 16, 17, 18
GREY_PROFILE = bytes(imagecodecs.cms_profile("gray", gamma=1.8))
RGB_PROFILE = bytes(imagecodecs.cms_profile("adobergb"))


def box(kind, content):
    return struct.pack(">I4s", 8 + len(content), kind) + content


def jp2(values, colours, bits=None, palette=None, roles=None):
    """`colours` is a colour space's number or an ICC profile. `roles` gives each channel's type and association."""
    height, width, count = np.atleast_3d(values).shape
    bits = bits or 8 * values.itemsize
    stream = imagecodecs.jpeg2k_encode(values, level=0, codecformat="j2k", bitspersample=bits, mct=False, planar=False)
    header = box(b"ihdr", struct.pack(">IIHBBBB", height, width, count, bits - 1, 7, 0, 0))
    header += box(b"colr", b"\2\0\0" + colours if isinstance(colours, bytes) else struct.pack(">B2xI", 1, colours))
    if palette is not None:
        entries, columns = palette.shape
        header += box(b"pclr", struct.pack(">HB", entries, columns) + b"\7" * columns + palette.tobytes())
        header += box(b"cmap", b"".join(struct.pack(">HBB", 0, 1, column) for column in range(columns)))
    if roles:
        listed = b"".join(struct.pack(">HHH", channel, *role) for channel, role in enumerate(roles))
        header += box(b"cdef", struct.pack(">H", len(roles)) + listed)
    start = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ")
    return start + box(b"jp2h", header) + box(b"jp2c", stream)
