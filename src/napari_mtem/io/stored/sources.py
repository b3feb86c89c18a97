"""Which band files a stored result belongs to, and finding them again."""

import contextlib
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, model_validator

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.settings import Value
from napari_mtem.io.bands.candidates import Candidate
from napari_mtem.io.bands.discovery import candidate_of, candidates_in
from napari_mtem.io.bands.fragment import Band, Fragment, checksum_of
from napari_mtem.io.files import as_on_disk, relative_path, resolve_path
from napari_mtem.io.images.earlier_readings import as_release_3_read
from napari_mtem.io.images.fingerprint import Fingerprint, stamps_of
from napari_mtem.io.images.limits import MAX_BANDS, MAX_CUBE_BANDS, MAX_UNPACKED_BYTES
from napari_mtem.io.images.pictures import read_header, read_unturned
from napari_mtem.io.names import folded


def _absolute(path: Path | None) -> str | None:
    return None if path is None else str(path.resolve())


def kept_bands(fragment: Fragment, every_band: bool) -> list[int]:
    """Return which of the bands that have no file go into an annotation.

    Past the limits it could not be opened again.
    """
    count, size = len(fragment.bands), max(band.dtype.itemsize for band in fragment.picture.present)
    fits = count <= MAX_BANDS and count * fragment.last.size * min(size, 4) <= MAX_UNPACKED_BYTES
    return list(range(count) if every_band and fits else dict.fromkeys(fragment.pair))


class OtherPictureError(MtemError):
    """A file holds another picture than the one that the stored work was made on."""

    def __init__(self, path: Path | None) -> None:
        super().__init__(
            f"{path}: it is not the image that was annotated (its checksum differs). Choose the original band files."
        )


class StoredBand(Value):
    number: int
    wavelength: float | None
    path: str | None
    plane: NonNegativeInt
    channel: Literal[0, 1, 2] | None = None


class Sources(Value):
    """A fragment's band files. Paths are absolute in memory, and relative to the file that stores them."""

    bands: tuple[StoredBand, ...] = Field(min_length=1, max_length=MAX_CUBE_BANDS)
    pair: tuple[NonNegativeInt, NonNegativeInt]
    checksums: tuple[str, str]
    fingerprints: tuple[str, ...] = ()  # of the same two bands' files, from version 4 on
    file_checksum: str | None = None
    colour: str | None = None
    embedded: Literal["|u1", "<u2", "<f4"] | None = None  # the type of bands that have no file of their own

    @model_validator(mode="after")
    def _check(self) -> Self:
        if max(self.pair) >= len(self.bands) or not (self.embedded or all(b.path for b in self.bands)):
            raise ValueError("the first and last band are not among the bands")
        return self

    @classmethod
    def of(cls, fragment: Fragment, every_band: bool = False) -> "Sources":
        bands, pair, embedded = fragment.bands, fragment.pair, None
        if fragment.folder is None:
            kept = kept_bands(fragment, every_band)
            bands, pair = tuple(bands[index] for index in kept), (kept.index(pair[0]), kept.index(pair[1]))
            common = np.result_type(*fragment.picture.present).newbyteorder("<").str
            embedded = common if common in ("|u1", "<u2") else "<f4"
        stored = [
            {
                "number": b.number,
                "wavelength": b.wavelength,
                "path": _absolute(b.path),
                "plane": b.plane,
                "channel": b.channel,
            }
            for b in bands
        ]
        colour = _absolute(fragment.colour)
        paths = [bands[index].path for index in pair]
        return cls.model_validate(
            {
                "bands": stored,
                "pair": pair,
                "checksums": fragment.checksums,
                "fingerprints": [fragment.fingerprint.digests[path] for path in paths if path],
                "file_checksum": fragment.file_checksum,
                "colour": colour,
                "embedded": embedded,
            }
        )

    @property
    def paths(self) -> set[Path]:
        return {Path(band.path) for band in self.bands if band.path}

    def _with_paths(self, change: Callable[[str], str]) -> "Sources":
        bands = tuple(band.replace(path=band.path and change(band.path)) for band in self.bands)
        return self.replace(bands=bands, colour=self.colour and change(self.colour))

    def relative_to(self, folder: Path) -> "Sources":
        return self._with_paths(lambda path: relative_path(Path(path), folder))

    def resolved_from(self, folder: Path) -> "Sources":
        return self._with_paths(lambda path: str(resolve_path(path, folder)))

    @property
    def roles(self) -> tuple[str, ...]:
        """Return the names under which bands without a file are stored."""
        return tuple({self.pair[0]: "first", self.pair[1]: "last"}.get(n, str(n)) for n in range(len(self.bands)))

    def holding(self, name: str, images: list[Array]) -> Fragment:
        pairs = zip(self.bands, images, strict=True)
        bands = tuple(Band(b.number, b.wavelength, pixels=pixels) for b, pixels in pairs)
        return Fragment(name, bands, self.pair)

    def open(self, name: str) -> Fragment:
        """Return the fragment at the stored paths, if it is still the same. Other bands that are gone are left out."""
        bands = [Band(b.number, b.wavelength, Path(b.path or ""), b.plane, channel=b.channel) for b in self.bands]
        first, last = (bands[index] for index in self.pair)
        bands = [band for band in bands if band in (first, last) or (band.path and band.path.is_file())]
        colour = Path(self.colour) if self.colour and Path(self.colour).is_file() else None
        fragment = Fragment(name, tuple(bands), (bands.index(first), bands.index(last)), colour)
        if self.file_checksum and self.file_checksum == fragment.file_checksum:
            fragment.take_checksums(self.checksums)
        return self._verified(fragment)

    def look_untouched(self, saved: Path) -> bool:
        """Whether the files at the stored paths seem to be those that `saved` was made on. Nothing is decoded."""
        paths = [Path(self.bands[index].path or "") for index in self.pair]
        if not all(path.is_file() for path in paths):
            return False
        if self.fingerprints:
            digests = Fingerprint.of(paths).digests
            return tuple(digests[path] for path in paths) == self.fingerprints
        return max(map(_last_touched, paths)) <= _last_touched(saved)

    def differ_from(self, picture: Path) -> bool:
        """Whether the fragment that a file belongs to is another picture. One that cannot be read is not."""
        return _differ(self, picture, tuple(map(stamps_of, [picture, *sorted(self.paths)])))

    def find(self, name: str, place: Path) -> Fragment:
        """Return the fragment in a folder, or the one that a file belongs to, whatever its files are now called."""
        if place.is_dir():
            moved = self._with_paths(lambda path: str(as_on_disk(place / Path(path).name)))
            if all((path := Path(moved.bands[index].path or "")).is_file() for index in self.pair):
                with contextlib.suppress(MtemError):
                    return moved.open(name)
                return self.find(name, path)  # what release 0.3 took for a colour picture may be a stack
            candidates = candidates_in(place)
            candidates = [c for c in candidates if folded(c.name) == folded(name) or len(candidates) == 1]
        else:
            candidates = [candidate_of(place)]
        if not candidates:
            raise MtemError(f"{place}: the bands of {name} are not there. Choose one of its band files.")
        return self.open_in(candidates[0])

    def open_in(self, candidate: Candidate) -> Fragment:
        """Return the fragment that some files make, with the stored pair of bands, if it is the same."""
        first, last = (self.bands[index] for index in self.pair)
        by_wavelength = candidate.scheme is not None and first.wavelength and last.wavelength
        wanted = [round(b.wavelength or 0) if by_wavelength else b.number for b in (first, last)]
        try:
            return self._verified(candidate.open((wanted[0], wanted[1])))
        except MtemError:
            return self._verified(candidate.open())

    def _verified(self, fragment: Fragment) -> Fragment:
        for end, (stored, found) in enumerate(zip(self.checksums, fragment.checksums, strict=True)):
            band, source = fragment.bands[fragment.pair[end]], self.bands[self.pair[end]]
            if stored != found and stored != _first_checksum(band) and stored != _third_checksum(band, source):
                raise OtherPictureError(band.path)
        return fragment

    def turn_missed(self, fragment: Fragment) -> int:
        """Return the orientation that the first release ignored, if it wrote these sources; or else 1."""
        band, stored = fragment.bands[fragment.pair[1]], self.checksums[1]
        if band.path is None or fragment.checksums[1] == stored or _first_checksum(band) != stored:
            return 1
        return read_header(band.path).orientation


def _last_touched(path: Path) -> float:
    """Return when a file was last written or put in its place. A copy keeps the first of these times."""
    return max(path.stat().st_mtime, path.stat().st_ctime)


@lru_cache(maxsize=4096)
def _differ(sources: Sources, picture: Path, _stamps: object) -> bool:
    try:
        sources.open_in(candidate_of(picture))
    except MtemError as error:
        return isinstance(error, OtherPictureError)
    return False


def _first_checksum(band: Band) -> str | None:
    with contextlib.suppress(MtemError):
        return checksum_of(read_unturned(band.path, band.plane)) if band.path else None
    return None


def _third_checksum(band: Band, source: StoredBand) -> str | None:
    """Return the checksum that release 0.3 would have stored for a band's file."""
    with contextlib.suppress(MtemError):
        return checksum_of(as_release_3_read(band.path, source.plane, source.channel)) if band.path else None
    return None
