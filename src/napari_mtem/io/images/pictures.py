"""Image files of any supported type: their headers, their planes, and PNG or TIFF output."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import cv2
import imagecodecs
import numpy as np
import tifffile
from PIL import ExifTags, Image, JpegImagePlugin

from napari_mtem.core.values.arrays import Array, as_bytes
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.orientation import known_orientation, upright, upright_shape
from napari_mtem.io.files import reading, write_bytes
from napari_mtem.io.images.envi import ENVI_SUFFIX, envi_header, is_envi, read_envi_band
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.limits import check_size
from napari_mtem.io.images.tiff import Layout

TIFF_SUFFIXES = (".tif", ".tiff", ".ptif", ".btf")
JPEG_SUFFIXES = (".jpg", ".jpeg")
IMAGE_SUFFIXES = (*TIFF_SUFFIXES, ".png", *JPEG_SUFFIXES, ENVI_SUFFIX)
_MARKS = {b"II": "TIFF", b"MM": "TIFF", b"\xff\xd8": "JPEG", b"\x89PNG": "PNG"}
_JPEG_TINT = 3
_PNG_START = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"


def is_jpeg(path: Path) -> bool:
    return path.suffix.lower() in JPEG_SUFFIXES


def is_tiff(path: Path) -> bool:
    return path.suffix.lower() in TIFF_SUFFIXES


def _format_of(path: Path) -> str:
    """By how the file begins, since downloads often get the wrong extension."""
    if is_envi(path):
        return "ENVI"
    with reading(path, "an image"), path.open("rb") as file:
        start = file.read(4)
    found = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    return found or ("TIFF" if is_tiff(path) else "JPEG" if is_jpeg(path) else "PNG")


@contextmanager
def _layout(path: Path) -> Iterator[Layout]:
    # With is_ome, tifffile would follow the description to other files, and trust it over the pages that are there.
    with reading(path, "a TIFF image"), path.open("rb") as file, tifffile.TiffFile(file, is_ome=False) as tiff:
        yield Layout(tiff, path)


def png_header(start: bytes) -> Header:
    if not start.startswith(_PNG_START):
        raise ValueError("it does not begin as a PNG does")
    width, height, bits, colour_type = struct.unpack_from(">IIBB", start, len(_PNG_START))
    return Header((height, width), np.dtype(np.uint16 if bits == 16 else np.uint8), (None,), bool(colour_type & 2))


def _exif_of_png(file: IO[bytes]) -> bytes:
    file.seek(8)
    while len(start := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", start)
        if kind == b"eXIf":
            return file.read(min(length, 2**20))
        file.seek(length + 4, io.SEEK_CUR)
    return b""


def _orientation_in(content: bytes) -> int:
    """Broken EXIF is no reason to refuse a sound picture."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        exif = Image.Exif()
        exif.load(content)
        return known_orientation(exif.get(ExifTags.Base.Orientation))
    return 1


def read_header(path: Path) -> Header:
    """Refuses what is over the limits, before any pixel is read."""
    format_ = _format_of(path)
    if format_ == "ENVI":
        return envi_header(path)
    if format_ == "TIFF":
        with _layout(path) as layout:
            return layout.header()
    with reading(path, f"a {format_} image"), path.open("rb") as file:
        if format_ == "JPEG":
            picture = JpegImagePlugin.JpegImageFile(file)
            header = Header(picture.size[::-1], np.dtype(np.uint8), (None,), picture.mode != "L")
            exif = picture.info.get("exif", b"")
        else:
            header, exif = png_header(file.read(32)), _exif_of_png(file)
    check_size(path, header.shape)
    orientation = _orientation_in(exif) if exif else 1
    return header._replace(shape=upright_shape(header.shape, orientation), orientation=orientation)


def read_picture(path: Path, plane: int = 0, *, as_values: bool = False) -> Array:
    """Upright and as it looks: 2-D, or height x width x channels, with any alpha last."""
    format_ = _format_of(path)
    if format_ == "ENVI":
        return read_envi_band(path, plane)
    if format_ == "TIFF":
        with _layout(path) as layout:
            return layout.read(plane, as_values=as_values)
    orientation = read_header(path).orientation
    if format_ == "JPEG":
        return upright(_read_jpeg(path, "RGB" if is_in_colour(path) else "L"), orientation)
    return upright(_read_png(path), orientation)


def read_unturned(path: Path, plane: int) -> Array:
    """A band as the first release read it: with no regard to its orientation."""
    if _format_of(path) == "TIFF":
        with _layout(path) as layout:
            return layout.read_unturned(plane)
    return np.atleast_3d(_read_png(path))[..., 0]


def _read_png(path: Path) -> Array:
    with reading(path, "a PNG image"):
        return imagecodecs.png_decode(path.read_bytes())


def _read_jpeg(path: Path, mode: str, reduction: int = 1) -> Array:
    with reading(path, "a JPEG image"), path.open("rb") as file:
        picture = JpegImagePlugin.JpegImageFile(file)
        picture.draft(mode, (max(picture.width // reduction, 1), max(picture.height // reduction, 1)))
        return np.asarray(picture if picture.mode == mode else picture.convert(mode))


def is_in_colour(path: Path) -> bool:
    """Grey stored as RGB is not, even with the faint tints that JPEG compression leaves."""
    if not read_header(path).coloured:
        return False
    if _format_of(path) != "JPEG":
        return not is_grey(read_picture(path))
    red, green, blue = cv2.split(_read_jpeg(path, "RGB", 8))
    return bool(np.mean(np.maximum(cv2.absdiff(red, green), cv2.absdiff(blue, green)) > _JPEG_TINT) > 0.001)


def is_grey(picture: Array) -> bool:
    if picture.ndim == 2 or picture.shape[2] < 3:
        return True
    return all(np.array_equal(picture[..., 0], picture[..., k], equal_nan=True) for k in (1, 2))


def read_band(path: Path, plane: int = 0) -> Array:
    image = read_picture(path, plane, as_values=True)
    if image.dtype == bool or not is_grey(image):
        raise MtemError(
            f"{path}: it is a {'black-and-white' if image.dtype == bool else 'colour'} picture, not a band. "
            "Use the grey image of a single wavelength."
        )
    return np.ascontiguousarray(image if image.ndim == 2 else image[..., 0], image.dtype.newbyteorder("="))


def read_colours(path: Path, plane: int = 0) -> Array:
    """Height x width x red, green and blue. What is transparent is laid on white."""
    picture = read_picture(path, plane)
    if picture.ndim == 2 or picture.shape[2] < 3:
        raise MtemError(f"{path}: it is no longer a colour picture. Put the original back.")
    if picture.shape[2] == 3:
        return picture
    white = np.iinfo(picture.dtype).max if picture.dtype.kind in "ui" else 1
    opacity = picture[..., 3:4] / np.float32(white)
    return (picture[..., :3] * opacity + white * (1 - opacity)).astype(picture.dtype)


def encode_png(image: Array) -> bytes:
    """Grey, RGB or RGBA. A mask becomes 8-bit, 0 and 255."""
    if image.dtype == bool:
        image = as_bytes(image) * np.uint8(255)
    elif image.ndim == 3:
        image = image[..., [2, 1, 0, 3][: image.shape[2]]]
    return cv2.imencode(".png", image)[1].tobytes()


def encode_tiff(image: Array) -> bytes:
    content = io.BytesIO()
    tifffile.imwrite(content, image, photometric="minisblack", compression="zlib")
    return content.getvalue()


def write_png(path: Path, image: Array) -> None:
    write_bytes(path, encode_png(image))
