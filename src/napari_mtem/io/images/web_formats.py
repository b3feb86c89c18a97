"""What libraries deliver besides TIFF, PNG and JPEG 2000: JPEG in all its kinds, WebP, AVIF, BMP and GIF."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any, NamedTuple

import imagecodecs
import numpy as np

from napari_mtem.core.values.arrays import Array
from napari_mtem.io.files import reading
from napari_mtem.io.images.boxes import boxes, read_description
from napari_mtem.io.images.header import Header, dtype_for

_PILLOW_NAMES = {"JPEG": "Jpeg", "WebP": "WebP", "AVIF": "Avif", "BMP": "Bmp", "GIF": "Gif"}
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_LOSSLESS_MARKERS = (0xC3, 0xC7, 0xCB, 0xCF)
_PROFILE_PART = b"ICC_PROFILE\0"
_STRIP_PIXELS = 60_000


class _Jpeg(NamedTuple):
    header: Header
    exif: bytes
    is_usual: bool  # Pillow reads no other
    profile: bytes


def _described_jpeg(file: IO[bytes]) -> _Jpeg:
    """Read a JPEG's markers.

    Pillow refuses one of 12 or 16 bits, and imagecodecs tells a size only by decoding, when a limit comes too late.
    """
    file.seek(2)
    exif, profile_parts = b"", []
    while byte := file.read(1):
        while byte == b"\xff" and (marker := file.read(1)) == b"\xff":  # padding
            pass
        if byte != b"\xff" or not marker or marker[0] < 0xC0 or 0xD0 <= marker[0] <= 0xD9:
            continue
        content = file.read(max(struct.unpack(">H", file.read(2))[0] - 2, 0))
        exif = exif or content * (marker[0] == 0xE1 and content.startswith(b"Exif"))
        if marker[0] == 0xE2 and content.startswith(_PROFILE_PART):
            profile_parts.append(content[len(_PROFILE_PART) :])  # each begins with its number and their count
        if marker[0] in _FRAME_MARKERS:
            bits, height, width, channels = struct.unpack_from(">BHHB", content)
            is_usual = bits == 8 and marker[0] not in _LOSSLESS_MARKERS
            profile = b"".join(part[2:] for part in sorted(profile_parts))
            return _Jpeg(
                Header((height, width), dtype_for(bits), (None,), channels > 2, bits=bits), exif, is_usual, profile
            )
    raise ValueError("it ends before its pixels begin")


def _avif_bits(path: Path) -> int:
    """Return the depth in the first AV1 configuration, which is the picture's own."""
    with path.open("rb") as file:
        inside: IO[bytes] = file
        for wanted in (b"meta", b"iprp", b"ipco", b"av1C"):
            length = next((length for kind, length in boxes(inside) if kind == wanted), 0)
            inside = io.BytesIO(read_description(inside, length))
            inside.seek(4 if wanted == b"meta" else 0)  # past its version
    flags = int.from_bytes(inside.read(3)[2:])
    return 8 if not flags & 0x40 else 12 if flags & 0x20 else 10


@contextmanager
def _opened(path: Path, format_: str) -> Iterator[Any]:
    """Open a picture without `Image.open`, whose limit on size is below ours."""
    name = _PILLOW_NAMES[format_]
    with reading(path, f"a {format_} image"), path.open("rb") as file:
        picture = getattr(import_module(f"PIL.{name}ImagePlugin"), f"{name}ImageFile")(file)
        if getattr(picture, "is_animated", False):
            raise NotImplementedError("an animation")
        yield picture


def described(path: Path, format_: str) -> tuple[Header, bytes]:
    """Return a picture's header as it is stored, and its EXIF."""
    if format_ == "JPEG":
        with reading(path, f"a {format_} image"), path.open("rb") as file:
            return _described_jpeg(file)[:2]
    with _opened(path, format_) as picture:
        is_coloured, bits = picture.mode not in ("1", "L", "LA"), _avif_bits(path) if format_ == "AVIF" else 8
        header = Header(picture.size[::-1], dtype_for(bits), (None,), is_coloured, bits=bits)
        return header, picture.info.get("exif", b"")


def profile_of(path: Path, format_: str) -> bytes | None:
    if format_ == "JPEG":
        with path.open("rb") as file:
            return _described_jpeg(file).profile
    with _opened(path, format_) as picture:
        return picture.info.get("icc_profile")


def decoded(path: Path, format_: str, in_grey: bool = False, reduction: int = 1) -> Array:
    """Return grey or RGB, with any alpha last.

    A usual JPEG is quicker to have `in_grey`, or smaller by a `reduction`.
    """
    with reading(path, f"a {format_} image"), path.open("rb") as file:
        if format_ == "JPEG" and not _described_jpeg(file).is_usual:
            if b"\xff\xd9" not in (content := path.read_bytes()):  # its decoder would make up the rest
                raise ValueError("it ends before its pixels do")
            return imagecodecs.jpeg_decode(content)
        if format_ == "AVIF" and _avif_bits(path) > 8:
            return imagecodecs.avif_decode(file.read())
    return decoded_in_8_bits(path, format_, in_grey, reduction)


def decoded_in_8_bits(path: Path, format_: str, in_grey: bool = False, reduction: int = 1) -> Array:
    """Return the picture as Pillow gives it."""
    with _opened(path, format_) as picture:
        mode = "L" if picture.mode in ("1", "L") or (in_grey and format_ == "JPEG") else "RGB"
        mode += "A" * picture.has_transparency_data
        picture.draft(mode, (max(picture.width // reduction, 1), max(picture.height // reduction, 1)))
        return _as_array(picture if picture.mode == mode else picture.convert(mode))


def _as_array(picture: Any) -> Array:
    """Return a picture's pixels, copied in strips, since Pillow would make two more copies of the whole."""
    picture.load()
    (width, height), channels = picture.size, len(picture.getbands())
    pixels = np.empty((height, width, channels)[: 2 + (channels > 1)], np.uint8)
    for top in range(0, height, rows := max(_STRIP_PIXELS // width, 1)):
        pixels[top : top + rows] = picture.crop((0, top, width, min(top + rows, height)))
    return pixels
