"""The planes of a TIFF file, as its tags describe them."""

import logging
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.orientation import known_orientation, upright, upright_shape
from napari_mtem.io.images import tiff_colours as colours
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.limits import MAX_BANDS, check_size
from napari_mtem.io.images.ome import ome_images, plane_count
from napari_mtem.io.names import wavelength_in

# What tifffile logs about a damaged file reaches the user as our own message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())

_PREVIEW = 0.55  # a page narrower than this share of the bands is a preview, even if it is not marked as one
_SIDE = re.compile("recto|verso", re.I)


def _size(page: Any) -> tuple[int, int]:
    return page.imagelength, page.imagewidth


class TiffLayout:
    """The planes of a TIFF that is opened with `is_ome=False`.

    Previews, pyramid levels and transparency pages are none.
    """

    def __init__(self, tiff: tifffile.TiffFile, path: Path) -> None:
        self._tiff, self._path = tiff, path
        first = tiff.pages.first
        check_size(path, _size(first), unpacked=first.nbytes)
        self._pages = self._band_pages()
        page = self._pages[0]
        self._check_readable(page)
        self.coloured, self.shape = colours.is_coloured(page), _size(page)
        self._ome = [i for i in ome_images(first.description, path) if i.shape == self.shape] if first.is_ome else []
        # In a stack of pages, further samples are spare channels.
        self._samples = colours.grey_samples(page) if len(self._pages) == 1 else [0]
        self.count = len(self._pages) * len(self._samples)
        self._whole: tuple[Any, int] | None = None
        self._check_is_one_image()
        if page.samplesperpixel == 1:
            self._find_whole_array()
        piece = max(page.nbytes, math.prod(page.chunks) * page.dtype.itemsize)
        check_size(path, self.shape, self.count, self._whole[0].nbytes if self._whole else piece)
        self._orientation = known_orientation(page.tags.valueof("Orientation"))

    def _refusal(self, cause: str, remedy: str) -> MtemError:
        return MtemError(f"{self._path}: {cause}. {remedy}.")

    def _check_readable(self, page: Any) -> None:
        if page.dtype is None or page.dtype.kind not in "buif":
            raise self._refusal("its values are of a kind that is not read", "Save it as 16-bit or floating-point")
        if page.photometric not in colours.KNOWN_MODELS:
            name = getattr(page.photometric, "name", page.photometric)
            raise self._refusal(f"its colour model ({name}) is not read", "Save it as grey or RGB")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS:
            name = getattr(page.compression, "name", page.compression)
            raise self._refusal(f"its compression ({name}) is not read", "Save it with LZW, ZIP or none")

    def _band_pages(self) -> list[Any]:
        tiff = self._tiff
        pages = [page.aspage() for page in tiff.pages]
        # tifffile stops quietly at a page beyond the file's end, which would make another band the last.
        tiff.filehandle.seek(tiff.pages.next_page_offset)
        if tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize):
            raise ValueError("some of its pages are missing")
        pages = [page for page in pages if not (page.is_mask or page.photometric == tifffile.PHOTOMETRIC.MASK)] or pages
        if all(page.is_reduced for page in pages):  # as in TIFF/EP, the picture may hang below its thumbnail
            pages += [below.aspage() for page in pages for below in page.pages or ()]
        pages = [page for page in pages if not page.is_reduced] or pages
        widest = max(page.imagewidth for page in pages)
        pages = [page for page in pages if page.imagewidth > _PREVIEW * widest]
        # A colour or 1-bit page beside grey ones is a preview or a mask.
        pages = [page for page in pages if not colours.is_coloured(page) and page.bitspersample != 1] or pages
        if len(sizes := sorted({_size(page) for page in pages})) > 1:
            (height, width), (other_height, other_width) = sizes[-1], sizes[0]
            cause = f"its pages differ in size ({width} x {height} and {other_width} x {other_height})"
            raise self._refusal(cause, "Crop all bands alike")
        size = tiff.filehandle.size
        if any(o + n > size for page in pages for o, n in zip(page.dataoffsets, page.databytecounts, strict=True)):
            raise ValueError("it ends before its pixels do")
        return pages

    def _series(self) -> list[Any]:
        """Return the series that ImageJ's or tifffile's description gives.

        A page split out of a stack keeps a false one.
        """
        tiff, page = self._tiff, self._pages[0]
        is_alone = len(tiff.pages) == 1 and tiff.filehandle.size < sum(page.databytecounts) + page.nbytes / 2 + 2**14
        if not (tiff.is_imagej or tiff.is_shaped) or (is_alone and not self._holds_all_of_imagejs(page)):
            return []
        return [series for series in tiff.series if _size(series.keyframe) == self.shape and self._is_band(series)]

    def _holds_all_of_imagejs(self, page: Any) -> bool:
        if not (self._tiff.is_imagej and page.is_contiguous):
            return False
        return (
            self._tiff.filehandle.size
            >= page.dataoffsets[0] + self._tiff.imagej_metadata.get("images", 1) * page.nbytes
        )

    def _is_band(self, series: Any) -> bool:
        return any(series.keyframe.offset == page.offset for page in self._pages)

    def _check_is_one_image(self) -> None:
        ome, one = self._ome, "Save each side or capture as a file of its own"
        if len(self._pages) == 1:
            return
        counts = [plane_count(image) for image in ome] or [len(series.pages) for series in self._series()]
        names = {found[0].lower() for image in ome if (found := _SIDE.search(image.name))}
        known = [wavelength for wavelength in self._wavelengths() if wavelength]
        is_repeated = len(set(known)) < len(known) and len(ome) > 1
        has_stacks_in_pages = len(colours.grey_samples(self._pages[0])) > (1 if len(ome) > 1 else 2)
        if sum(count > 1 for count in counts) > 1 or len(names) > 1 or is_repeated or has_stacks_in_pages:
            raise self._refusal("it holds several images, so its bands are ambiguous", one)
        if ome and len(ome[0].sizes) > 1:
            raise self._refusal("it has more than three dimensions, so its bands are ambiguous", one)
        if len(ome) == 1 and not ome[0].fellows and plane_count(ome[0]) > len(self._pages):
            raise ValueError("some of its pages are missing")

    def _find_whole_array(self) -> None:
        """Look for one array that holds all the planes.

        tifffile writes a height x width x bands array as many narrow pages, and ImageJ a huge stack as one.
        """
        series = max(self._series(), key=lambda each: each.size, default=None)
        if series is None:
            return
        axes = [axis for axis, length in zip(series.axes, series.shape, strict=True) if length > 1]
        shape = tuple(length for length in series.shape if length > 1)
        if len(shape) > 3:
            cause = f"it has {len(shape)} dimensions ({series.axes}), so its bands are ambiguous"
            raise self._refusal(cause, "Save one stack of bands for one fragment")
        if len(shape) == 3 and axes[0] == "Q" and shape[2] < min(shape[:2]) and shape[2] <= MAX_BANDS:
            self._whole, self.shape, self.count = (series, 2), shape[:2], shape[2]
        elif len(shape) == 3 and shape[0] > self.count:
            self._whole, self.count = (series, 0), shape[0]
        elif (self._tiff.imagej_metadata or {}).get("images", 1) > len(self._tiff.pages):
            raise ValueError("it ends before its pixels do")

    def header(self) -> Header:
        found, page = self._wavelengths(), self._pages[0]
        known = len(found) == self.count and None not in found and len(set(found)) == len(found)
        is_looked_up = page.photometric == tifffile.PHOTOMETRIC.PALETTE and not colours.holds_values(page)
        has_own_depth = not is_looked_up and page.dtype.kind == "u" and isinstance(page.bitspersample, int)
        return Header(
            upright_shape(self.shape, self._orientation),
            np.dtype(np.uint8) if is_looked_up else page.dtype,
            tuple(found) if known else (None,) * self.count,
            self.coloured,
            self._orientation,
            len(self._samples) > 1,
            self._ome[0].fellows if self._ome else (),
            bits=page.bitspersample if has_own_depth else None,
        )

    def _wavelengths(self) -> list[float | None]:
        if self._ome:
            return [wavelength for image in self._ome for wavelength in image.wavelengths]
        if self._tiff.is_imagej:
            labels = self._tiff.imagej_metadata.get("Labels", [])
            return [wavelength_in(str(label)) for label in ([labels] if isinstance(labels, str) else labels)]
        listed = (self._tiff.shaped_metadata or [{}])[0].get("wavelengths") if self.count > 1 else None
        if isinstance(listed, list):
            return [wavelength_in(str(wavelength)) for wavelength in listed]
        tags = (page.tags for page in self._pages[: MAX_BANDS + 1])
        return [wavelength_in(str(t.valueof("PageName") or t.valueof("ImageDescription"))) for t in tags]

    def _stored(self, plane: int) -> tuple[Any, Array, int]:
        """Return a plane's page, that page as height x width x samples, and which of those the plane is."""
        if self._whole:
            series, axis = self._whole
            return self._pages[0], np.take(series.asarray().squeeze(), plane, axis)[..., None], 0
        is_one_page = len(self._pages) == 1
        page = self._pages[0 if is_one_page else plane]
        separate, depth, height, width, _ = page.shaped
        if depth > 1:
            raise self._refusal("it is a volume, so its bands are ambiguous", "Save it as a stack of pages")
        samples = page.asarray().reshape(separate, height, width, -1)
        sample = self._samples[plane] if is_one_page and plane < self.count else plane if is_one_page else 0
        return page, np.moveaxis(samples[..., 0], 0, -1) if separate > 1 else samples[0], sample

    def read(self, plane: int, *, as_values: bool = False) -> Array:
        """Return a 2-D plane, or height x width x channels, upright.

        `as_values` looks past a palette that only tints.
        """
        page, samples, sample = self._stored(plane)
        is_raw = as_values and colours.holds_values(page)
        return upright(samples[..., 0] if is_raw else colours.as_seen(page, samples, sample), self._orientation)

    def read_unturned(self, plane: int) -> Array:
        """Return a plane as the first release read it, which the checksums in its files are of."""
        page, samples, sample = self._stored(plane)
        is_inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and samples.dtype.kind == "u"
        return ~samples[..., 0] if is_inverted and page.samplesperpixel == 1 else samples[..., sample]
