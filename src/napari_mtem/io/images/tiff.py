"""The bands inside a TIFF file, however it lays them out."""

import logging
import math
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.limits import MAX_BANDS, check_size
from napari_mtem.io.names import wavelength_in

# What tifffile logs about a damaged file reaches the user as our own message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_NANOMETRES = {"nm": 1, "µm": 1e3, "um": 1e3, "Å": 0.1}
_COLOURED = (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR)


class Layout:
    """An open file's planes. Thumbnails and pyramid levels are not among them."""

    def __init__(self, tiff: tifffile.TiffFile, path: Path) -> None:
        self._tiff, self._path = tiff, path
        page = tiff.pages.first
        check_size(path, (page.imagelength, page.imagewidth), unpacked=page.nbytes)
        self._pages = self._full_size_pages()
        page = self._pages[0].keyframe
        self.coloured = page.photometric in _COLOURED
        self._samples = 1 if self.coloured or _has_alpha(page) else page.samplesperpixel
        self.shape = (page.imagelength, page.imagewidth)
        self.count = len(self._pages) * self._samples
        # tifffile writes a height x width x bands array as many narrow pages, and ImageJ a huge stack as one.
        self._whole: tuple[Any, int] | None = None
        series = max(tiff.series, key=lambda s: s.size)
        axes = [axis for axis, length in zip(series.axes, series.shape, strict=True) if length > 1]
        shape = tuple(length for length in series.shape if length > 1)
        if len(shape) == 3 and page.samplesperpixel == 1:
            if axes[0] == "Q" and shape[2] < min(shape[:2]) and shape[2] <= MAX_BANDS:
                self._whole, self.shape, self.count = (series, 2), shape[:2], shape[2]
            elif shape[0] > self.count:
                self._whole, self.count = (series, 0), shape[0]
        elif len(shape) > 3 and page.samplesperpixel == 1:
            raise MtemError(
                f"{path}: it has {len(shape)} dimensions ({series.axes}), so its bands are ambiguous. "
                "Save one stack of bands for one fragment."
            )
        piece = max(page.nbytes, math.prod(page.chunks) * page.dtype.itemsize)
        check_size(path, self.shape, self.count, series.nbytes if self._whole else piece)
        self.dtype = page.dtype
        if self.dtype.kind not in "buif":
            raise MtemError(f"{path}: its values are {self.dtype}. Save it as 16-bit or floating-point.")

    def _full_size_pages(self) -> list[Any]:
        tiff, size = self._tiff, self._tiff.filehandle.size
        pages = [page for series in tiff.series for page in series.pages]
        if None in pages or self._chain_is_broken():
            raise ValueError("some of its pages are missing")
        if any(page.parent is not tiff for page in pages):
            raise ValueError("it refers to other files")
        largest = max(pages, key=lambda page: page.keyframe.imagelength * page.keyframe.imagewidth).keyframe
        kept = []
        for page in pages:
            key = page.keyframe
            if (key.imagelength, key.imagewidth) == (largest.imagelength, largest.imagewidth):
                kept.append(page)
            elif not key.is_reduced and key.imagewidth > 0.55 * largest.imagewidth:
                raise MtemError(
                    f"{self._path}: its pages differ in size ({largest.imagewidth} x {largest.imagelength} "
                    f"and {key.imagewidth} x {key.imagelength}). Crop all bands alike."
                )
        # A full-size colour preview beside grey bands is no band.
        kept = [page for page in kept if page.keyframe.photometric not in _COLOURED] or kept
        if any(o + n > size for page in kept for o, n in zip(page.dataoffsets, page.databytecounts, strict=True)):
            raise ValueError("it ends before its pixels do")
        return kept

    def _chain_is_broken(self) -> bool:
        """tifffile stops quietly at a page beyond the file's end, which would make another band the last."""
        tiff = self._tiff
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        return tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize)

    def header(self) -> Header:
        found = self._wavelengths()
        known = len(found) == self.count and None not in found and len(set(found)) == len(found)
        return Header(self.shape, self.dtype, tuple(found) if known else (None,) * self.count, self.coloured)

    def _wavelengths(self) -> list[float | None]:
        if self._tiff.is_ome:
            channels = ElementTree.fromstring(self._tiff.ome_metadata).findall(".//{*}Channel")
            return [_of_channel(channel.attrib) for channel in channels]
        if self._tiff.is_imagej:
            labels = self._tiff.imagej_metadata.get("Labels", [])
            return [wavelength_in(str(label)) for label in ([labels] if isinstance(labels, str) else labels)]
        listed = (self._tiff.shaped_metadata or [{}])[0].get("wavelengths")
        if isinstance(listed, list):
            return [wavelength_in(str(wavelength)) for wavelength in listed]
        if self.count > MAX_BANDS or self._whole:
            return []
        tags = (page.aspage().tags for page in self._pages)
        return [wavelength_in(str(t.valueof("PageName") or t.valueof("ImageDescription"))) for t in tags]

    def read(self, plane: int) -> Array:
        """A 2-D plane, or height x width x channels of a colour picture."""
        if self._whole:
            series, axis = self._whole
            return np.take(series.asarray().squeeze(), plane, axis)
        page = self._pages[plane // self._samples]
        key, image = page.keyframe, page.asarray()
        if key.samplesperpixel == 1:
            image = image.reshape(self.shape)
            white_is_zero = key.photometric == tifffile.PHOTOMETRIC.MINISWHITE and image.dtype.kind in "bu"
            return ~image if white_is_zero else image
        if key.planarconfig == tifffile.PLANARCONFIG.SEPARATE:
            image = np.moveaxis(image, 0, -1)
        keeps_channels = self.coloured or _has_alpha(key)
        return image if keeps_channels else np.ascontiguousarray(image[..., plane % self._samples])

    def palette(self) -> Array | None:
        key = self._pages[0].keyframe
        if key.photometric != tifffile.PHOTOMETRIC.PALETTE:
            return None
        return (key.colormap.T >> (8 if key.colormap.max() > 255 else 0)).astype(np.uint8)


def _has_alpha(page: Any) -> bool:
    return page.samplesperpixel == 2 and any(page.extrasamples)


def _of_channel(attributes: dict[str, str]) -> float | None:
    for key in ("EmissionWavelength", "ExcitationWavelength"):
        if key in attributes:
            return float(attributes[key]) * _NANOMETRES.get(attributes.get(f"{key}Unit", "nm"), 1)
    return wavelength_in(attributes.get("Name", ""))
