"""The ICC profile that a picture's file holds. It is carried into exports, and never applied to the values."""

import zlib
from contextlib import suppress
from pathlib import Path

import tifffile

from napari_mtem.io.images import jpeg_2000, web_formats
from napari_mtem.io.images.pictures import held_format
from napari_mtem.io.images.png import png_chunk

_LARGEST = 16 * 2**20


def _stored_profile(path: Path) -> bytes | None:
    format_ = held_format(path)
    if format_ == "PNG":
        packed = png_chunk(path, b"iCCP").partition(b"\0")[2][1:]  # after its name and its compression method
        return zlib.decompressobj().decompress(packed, _LARGEST)
    if format_ == "TIFF":
        with path.open("rb") as file, tifffile.TiffFile(file, is_ome=False) as tiff:
            return bytes(max(tiff.pages, key=lambda page: page.size).aspage().iccprofile or b"")
    if format_ == "JPEG 2000":
        return jpeg_2000.profile_of(path)
    return web_formats.profile_of(path, format_) if format_ and format_ != "ENVI" else None


def is_for_grey(profile: bytes) -> bool:
    return profile[16:20] == b"GRAY"


def read_profile(path: Path) -> bytes | None:
    """Return a grey or RGB profile. One for CMYK or Lab no longer fits once those are read as RGB."""
    with suppress(Exception):  # a broken profile is no reason to refuse a sound picture
        profile = _stored_profile(path)
        return profile if profile and (is_for_grey(profile) or profile[16:20] == b"RGB ") else None
    return None
