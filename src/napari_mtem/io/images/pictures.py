"""Image files of any supported type: their headers, their planes, and PNG or TIFF output.

Bands are TIFF (uncompressed, LZW, Deflate, ZSTD or PackBits; strips or tiles; either byte order; BigTIFF; bands
first or last), PNG, JPEG 2000 or BMP. Values are 8-bit, 16-bit or floating-point; NaN counts as black, with a
warning. Grey saved as RGB is read as grey, also with a slight tint or a small coloured caption. A band is read only
when it is used or shown, and is refused if its file has been replaced since the fragment was opened. In a lone
picture, grey or colour, what is transparent is laid on white and counts as background.

TIFFs are read as their tags say. Alpha and spare channels, previews, transparency pages and pyramid levels are no
bands; CMYK, Lab and colour palettes are colour pictures. JPEG 2000 is read as its boxes say: CMYK, YCC and palettes
are colour pictures, and further components are a stack of bands. No ICC profile is ever applied to the values.
Orientation, from TIFF or EXIF, is applied to bands, pictures and masks.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from PIL import ExifTags, Image

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.orientation import known_orientation, upright, upright_shape
from napari_mtem.core.values.threads import both
from napari_mtem.io.files import reading
from napari_mtem.io.images import jpeg_2000, web_formats
from napari_mtem.io.images.colourfulness import shows_colour
from napari_mtem.io.images.envi import ENVI_SUFFIX, envi_header, is_envi, read_envi_band
from napari_mtem.io.images.fingerprint import stamps_of
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.limits import check_size
from napari_mtem.io.images.png import png_chunk, png_header
from napari_mtem.io.images.tiff import TiffLayout
from napari_mtem.io.signatures import READ, picture_format

TIFF_SUFFIXES = (".tif", ".tiff", ".ptif", ".btf")
_SUFFIXES = {
    "TIFF": TIFF_SUFFIXES,
    "PNG": (".png",),
    "JPEG": (".jpg", ".jpeg", ".jpe", ".jfif"),
    "JPEG 2000": (".jp2", ".j2k", ".j2c", ".jpc", ".jpf", ".jpx", ".jph", ".jhc"),
    "WebP": (".webp",),
    "AVIF": (".avif",),
    "BMP": (".bmp",),
    "GIF": (".gif",),
    "ENVI": (ENVI_SUFFIX,),
}
_NAMED = {suffix: name for name, suffixes in _SUFFIXES.items() for suffix in suffixes}
IMAGE_SUFFIXES = tuple(_NAMED)


def held_format(path: Path) -> str | None:
    """Return a file's format by its contents. If they say nothing, as in a broken file, its name decides."""
    found = None
    with suppress(OSError):
        found = None if is_envi(path) or not path.is_file() else picture_format(path)
    return found or _NAMED.get(path.suffix.lower())


def is_image(path: Path) -> bool:
    held = held_format(path)
    return held in READ or (path.suffix.lower() in _NAMED and held != "camera raw")


def is_lossy(path: Path) -> bool:
    """Whether a file is compressed with loss, as a picture for the web is and a raw band is not."""
    return (_NAMED.get(path.suffix.lower()) or held_format(path)) in ("JPEG", "WebP", "AVIF", "GIF")


def is_tiff(path: Path) -> bool:
    return held_format(path) == "TIFF"


def why_not_read(path: Path) -> str:
    """Return why a file that is in none of our formats is not read."""
    if format_ := held_format(path):
        return f"it is a {format_} file, which is not read. Save it as TIFF or PNG"
    return f"it is not a picture in {', '.join(READ)} or ENVI"


def _format_of(path: Path) -> str:
    if (format_ := held_format(path)) not in _SUFFIXES:
        with reading(path, "an image"), path.open("rb"):
            raise MtemError(f"{path}: {why_not_read(path)}.")
    return format_


@contextmanager
def _layout(path: Path) -> Iterator[TiffLayout]:
    # With is_ome, tifffile would follow the description to other files, and trust it over the pages that are there.
    with reading(path, "a TIFF image"), path.open("rb") as file, tifffile.TiffFile(file, is_ome=False) as tiff:
        yield TiffLayout(tiff, path)


def refuse_animated_png(path: Path) -> None:
    """Raise an error for an animated PNG. Its first frame can be read, for the sake of work that was saved on it."""
    if held_format(path) == "PNG" and int.from_bytes(png_chunk(path, b"acTL")[:4]) > 1:
        with reading(path, "a PNG image"):
            raise NotImplementedError("an animation")


def _orientation_in(content: bytes) -> int:
    """Return the orientation in some EXIF. Broken EXIF is no reason to refuse a sound picture."""
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        exif = Image.Exif()
        exif.load(content)
        return known_orientation(exif.get(ExifTags.Base.Orientation))
    return 1


def _as_envi_says(own: Header, stated: Header, path: Path) -> Header:
    if (own.shape, 3 if own.coloured else len(own.wavelengths)) != (stated.shape, len(stated.wavelengths)):
        raise MtemError(f"{path}: its size or bands are not those of its TIFF. Open the TIFF without the header.")
    return stated._replace(dtype=own.dtype)


def _read_cube(path: Path, plane: int) -> Array:
    """Return a cube's band, black where it has the value that the header says to ignore."""
    header, tiff = envi_header(path)
    if tiff is None:
        band = read_envi_band(path, plane)
    else:
        band = read_picture(tiff)[..., plane] if read_header(tiff).coloured else read_band(tiff, plane)
    return band if header.ignored is None else np.where(_equals(band, header.ignored), band.dtype.type(0), band)


def _equals(band: Array, value: float) -> Array:
    """Return where an array has a header's value, which gives a float's lowest value to a few digits only."""
    return np.isclose(band, np.float64(value), rtol=1e-5 * (band.dtype.kind == "f"), atol=0, equal_nan=True)


def read_header(path: Path) -> Header:
    """Return a file's header. What is over the limits is refused here, before any pixel is read."""
    format_ = _format_of(path)
    if format_ == "ENVI":
        header, tiff = envi_header(path)
        return header if tiff is None else _as_envi_says(read_header(tiff), header, path)
    if format_ == "TIFF":
        with _layout(path) as layout:
            return layout.header()
    if format_ == "JPEG 2000":
        return jpeg_2000.header_of(path)
    if format_ == "PNG":
        with reading(path, "a PNG image"), path.open("rb") as file:
            header, exif = png_header(file.read(32)), png_chunk(path, b"eXIf")
    else:
        header, exif = web_formats.described(path, format_)
    check_size(path, header.shape)
    orientation = _orientation_in(exif) if exif else 1
    return header._replace(shape=upright_shape(header.shape, orientation), orientation=orientation)


def read_picture(path: Path, plane: int = 0, *, as_values: bool = False) -> Array:
    """Return a picture upright and as it looks: 2-D, or height x width x channels, with any alpha last."""
    format_ = _format_of(path)
    if format_ == "ENVI":
        return _read_cube(path, plane)
    if format_ == "TIFF":
        with _layout(path) as layout:
            return layout.read(plane, as_values=as_values)
    orientation = read_header(path).orientation
    if format_ == "JPEG 2000":
        return jpeg_2000.decoded(path, plane)
    if format_ == "PNG":
        return upright(_read_png(path), orientation)
    return upright(web_formats.decoded(path, format_, format_ == "JPEG" and not is_in_colour(path)), orientation)


def read_unturned(path: Path, plane: int) -> Array:
    """Return a band as earlier releases read it: with no regard to its orientation, or to what its header says to
    ignore.
    """
    format_ = _format_of(path)
    if format_ == "TIFF":
        with _layout(path) as layout:
            return layout.read_unturned(plane)
    return read_envi_band(path, plane) if format_ == "ENVI" else np.atleast_3d(_read_png(path))[..., 0]


def _read_png(path: Path) -> Array:
    with reading(path, "a PNG image"):
        return imagecodecs.png_decode(path.read_bytes())


def read_in_all_colours(path: Path, plane: int = 0, reduction: int = 1) -> Array:
    if _format_of(path) != "JPEG":
        return read_picture(path, plane)
    return upright(web_formats.decoded(path, "JPEG", reduction=reduction), read_header(path).orientation)


@lru_cache(maxsize=1024)
def _shows_colour(path: Path, _stamp: object) -> bool:
    return shows_colour(read_in_all_colours(path, reduction=max(min(read_header(path).shape) // 300, 1)))


def is_in_colour(path: Path) -> bool:
    """Whether a picture is in colour. Grey stored as RGB is not, even with a slight tint or a coloured caption."""
    return read_header(path).coloured and _shows_colour(path, stamps_of(path))


def read_as_expected_grey(path: Path, plane: int) -> Array:
    """Return what `read_picture` does. A JPEG is decoded as grey while it is being checked that it is."""
    if _format_of(path) == "JPEG":
        grey, has_colour = both(partial(web_formats.decoded, path, "JPEG", in_grey=True), partial(is_in_colour, path))
        if not has_colour:
            return upright(grey, read_header(path).orientation)
    return read_picture(path, plane, as_values=True)


def read_band(path: Path, plane: int = 0) -> Array:
    return band_in(read_picture(path, plane, as_values=True), path, plane)


def band_in(image: Array, path: Path, plane: int) -> Array:
    """Return the grey values of what was read from a file, without any alpha."""
    is_rgb = image.ndim == 3 and image.shape[2] >= 3
    if image.dtype == bool or (is_rgb and shows_colour(image) and (plane or is_in_colour(path))):
        raise MtemError(
            f"{path}: it is a {'black-and-white' if image.dtype == bool else 'colour'} picture, not a band. "
            "Use the grey image of a single wavelength."
        )
    return np.ascontiguousarray(image if image.ndim == 2 else image[..., int(is_rgb)], image.dtype.newbyteorder("="))
