"""A fragment: its bands, read from the disk only when they are needed."""

import contextlib
import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from napari_mtem.core.networks.network import SHIPPED, Networks
from napari_mtem.core.picture.picture import Picture
from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.bands import WAVELENGTHS, LazyBand
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import keep_safe
from napari_mtem.io.images.fingerprint import Fingerprint, files_of
from napari_mtem.io.images.photograph import Photograph, read_photograph
from napari_mtem.io.images.pictures import is_in_colour, read_band, read_header

Read = TypeVar("Read")
_OF_NO_FILES = Fingerprint.of([])


@dataclass(frozen=True)
class Band:
    """A plane of a file, or pixels held in memory."""

    number: int
    wavelength: float | None = None
    path: Path | None = None
    plane: int = 0
    pixels: Array | None = field(default=None, compare=False, repr=False)
    channel: int | None = None  # of a colour picture: 0 is red

    @property
    def label(self) -> str:
        if self.channel is not None:
            return ("red", "green", "blue")[self.channel]
        return f"{self.wavelength:g} nm" if self.wavelength else f"band {self.number}"


def checksum_of(band: Array) -> str:
    """Return the SHA-256 of its values as little-endian float32, so that resaving a file changes nothing."""
    digest = hashlib.sha256()
    for top in range(0, len(band), 256):
        digest.update(np.ascontiguousarray(band[top : top + 256], "<f4").data)
    return digest.hexdigest()


def nearest_blue(wavelengths: Sequence[float | None]) -> int:
    """Return the band nearest to blue. It is not simply the shortest: under 400 nm a picture may show fluorescence."""
    return min(range(max(len(wavelengths) - 1, 1)), key=lambda n: abs((wavelengths[n] or 0) - WAVELENGTHS[0]))


@dataclass(frozen=True)
class Fragment:
    """A fragment's bands.

    Attributes
    ----------
    name : str
        Its name.
    first, last : ndarray
        The raw values of the two bands in use. `first` is None for a grey picture.
    """

    name: str
    bands: tuple[Band, ...]  # from the shortest wavelength to the longest
    pair: tuple[int, int]  # the first and the last. One band twice stands for the infrared alone
    colour: Path | None = None
    notes: tuple[str, ...] = ()
    truth: Array | None = field(default=None, compare=False, repr=False)  # labels that come with it, as the sample's do
    networks: Networks = field(default=SHIPPED, compare=False, repr=False)
    fingerprint: Fingerprint = field(default=_OF_NO_FILES, compare=False, repr=False)  # of its files, when opened

    def __post_init__(self) -> None:
        for picture in self.files:
            for path in files_of(picture):
                keep_safe(path)
        if list(self.fingerprint.digests) != self.files:
            object.__setattr__(self, "fingerprint", Fingerprint.of(self.files))

    @property
    def files(self) -> list[Path]:
        """Return the pictures that it is read from: the bands' files, and any colour composite."""
        paths = (*(band.path for band in self.bands), self.colour)
        return list(dict.fromkeys(path for path in paths if path))

    @property
    def path(self) -> Path | None:
        """Return the file that stands for it, which is the last band's."""
        return self.bands[self.pair[1]].path

    @property
    def digest(self) -> str:
        """Return what tells it from any other picture, wherever its files lie."""
        return self.fingerprint.digests[self.path] if self.path else self.checksums[1]

    def _from_file(self, path: Path, read: Callable[[Path], Read]) -> Read:
        return _read_unchanged(path, read, self.fingerprint, self.name)

    @cached_property
    def photograph(self) -> Photograph | None:
        """Return the grey or colour picture that the fragment is; None for bands.

        All its channels are read together.
        """
        path, plane = self.bands[0].path, self.bands[0].plane
        if path is None or not (self.is_colour or len(self.bands) == 1):
            return None
        return self._from_file(path, partial(read_photograph, plane=plane, in_colour=self.is_colour))

    def read_composite(self) -> Photograph | None:
        """Return the colour picture that came with the bands, if there is one of their size."""
        if self.colour is None or read_header(self.colour).shape != self.picture.shape:
            return None
        return self._from_file(self.colour, partial(read_photograph, plane=0, in_colour=is_in_colour(self.colour)))

    def _read(self, band: Band) -> Array:
        if band.path is None:
            return np.asarray(band.pixels)
        if self.photograph:
            return self.photograph.channels[band.channel or 0]
        return self._from_file(band.path, partial(read_band, plane=band.plane))

    @classmethod
    def from_arrays(
        cls, name: str, bands: Sequence[Array] | Array, wavelengths: Sequence[float] | None = None
    ) -> "Fragment":
        """Return a fragment that has no files.

        Parameters
        ----------
        name : str
            Its name.
        bands : sequence of ndarray
            2-D arrays, from the shortest wavelength.
        wavelengths : sequence of float, optional
            In nanometres.
        """
        if not len(bands):
            raise MtemError(f"{name}: it has no bands. Give an infrared one, after a blue one if you have it.")
        known: Sequence[float | None] = [None] * len(bands) if wavelengths is None else list(map(float, wavelengths))
        made = (Band(n + 1, w, pixels=pixels) for n, (pixels, w) in enumerate(zip(bands, known, strict=True)))
        return cls(name, tuple(made), (nearest_blue(known), len(bands) - 1))

    def with_pair(self, first: int, last: int) -> "Fragment":
        """Return the same fragment with other bands, counted from 0 in `bands`, as its first and last."""
        if not (0 <= first < len(self.bands) and 0 <= last < len(self.bands)):
            raise MtemError(f"{self.name}: choose among its bands, of which it has {len(self.bands)}.")
        return replace(self, pair=(first, last))

    @property
    def pair_numbers(self) -> tuple[int, int]:
        """Return the numbers of the first and the last band. Unlike `pair`, they stay when other bands are lost."""
        return self.bands[self.pair[0]].number, self.bands[self.pair[1]].number

    def with_pair_numbers(self, numbers: tuple[int, int]) -> "Fragment":
        places = {band.number: place for place, band in enumerate(self.bands)}
        return self.with_pair(places.get(numbers[0], -1), places.get(numbers[1], -1))

    @property
    def first(self) -> Array | None:
        return self.picture.blue

    @property
    def last(self) -> Array:
        return self.picture.last

    @cached_property
    def picture(self) -> Picture:
        """Return its pixels. The first and the last band are read now, and once."""
        first, last = (self.bands[index] for index in self.pair)
        opaque = self.photograph.opaque if self.photograph else None
        if first.path and last.path and first.path != last.path:
            one, other = read_header(first.path), read_header(last.path)
            _check_alike(first, one.shape, last, other.shape)
            if (one.dtype.itemsize == 1) != (other.dtype.itemsize == 1):
                raise MtemError(
                    f"{first.path} holds {one.dtype} values and {last.path.name} holds {other.dtype}, so one "
                    "is probably a copy made for display. Use the raw files of both."
                )
        held = {index: self._read(self.bands[index]) for index in dict.fromkeys(self.pair)}
        blue, infrared = None if first is last else held[self.pair[0]], held[self.pair[1]]
        every_band = [self._lazy(band, held.get(index), infrared.shape) for index, band in enumerate(self.bands)]
        return Picture(blue, infrared, opaque, every_band, self.is_colour, networks=self.networks)

    def _lazy(self, band: Band, pixels: Array | None, shape: tuple[int, ...]) -> LazyBand:
        """Return a band that is read on request.

        It does not refer to the fragment, since such a cycle would keep the pixels.
        """
        read: Callable[[], Array]
        if pixels is None and band.path and not self.photograph:
            read_plane = partial(read_band, plane=band.plane)
            read = partial(_read_unchanged, band.path, read_plane, self.fingerprint, self.name)
        else:
            read = partial(np.asarray, self._read(band) if pixels is None else pixels)
        return LazyBand(partial(_read_alike, read, band, self.bands[self.pair[0]], shape), band.wavelength)

    def read(self, index: int) -> Array:
        """Return the raw values of `bands[index]`."""
        return self.picture.read(index)

    @property
    def is_colour(self) -> bool:
        return self.bands[0].channel is not None

    @cached_property
    def checksums(self) -> tuple[str, str]:
        found = [checksum_of(band) for band in self.picture.present]
        return found[0], found[-1]

    def take_checksums(self, checksums: tuple[str, str]) -> None:
        """Spare working them out, where they are known from the very same files."""
        vars(self)["checksums"] = checksums

    @cached_property
    def file_checksum(self) -> str | None:
        """Return the SHA-256 of the files of its two bands, which it has read.

        It is None if they have been touched since, or if they are larger than those bands' values, as a cube is.
        """
        paths = dict.fromkeys(self.bands[index].path for index in self.pair)
        files = [file for path in paths if path for file in files_of(path)]
        most = sum(4 * band.size for band in self.picture.present)
        digest = hashlib.sha256()
        with contextlib.suppress(OSError):
            if files and sum(file.stat().st_size for file in files) < most:
                for file in files:
                    with file.open("rb") as opened:
                        digest.update(hashlib.file_digest(opened, "sha256").digest())
                return digest.hexdigest() if self.fingerprint.is_current() else None
        return None

    @property
    def folder(self) -> Path | None:
        path = self.bands[self.pair[0]].path
        return path and path.parent


def _read_unchanged(path: Path, read: Callable[[Path], Read], as_opened: Fingerprint, name: str) -> Read:
    """Read one of a fragment's files, unless another picture has taken that file's place."""
    content = read(path)
    if not as_opened.still_holds(path):
        raise MtemError(
            f"{path}: it has changed since {name} was opened, and may not fit the rest of it. "
            "Save your work, and open it again."
        )
    return content


def _read_alike(read: Callable[[], Array], band: Band, other: Band, other_shape: tuple[int, ...]) -> Array:
    image = read()
    _check_alike(band, image.shape, other, other_shape)
    return image


def _check_alike(one: Band, shape: tuple[int, ...], other: Band, other_shape: tuple[int, ...]) -> None:
    if shape != other_shape:
        raise MtemError(
            f"The bands differ in size: {one.path or one.label} is {shape[1]} x {shape[0]} and "
            f"{other.path or other.label} is {other_shape[1]} x {other_shape[0]}. Crop all bands alike."
        )
