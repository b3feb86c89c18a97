"""A group of files that should be one fragment, and the reasons why it may not be."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from napari_mtem.core.values.bands import WAVELENGTHS
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.bands.fragment import Band, Fragment, nearest_blue
from napari_mtem.io.images.limits import check_size
from napari_mtem.io.images.pictures import is_in_colour, is_lossy, is_tiff, read_header, refuse_animated_png
from napari_mtem.io.names import IAA_BANDS, Scheme, folded, parse_name

Pair = tuple[int, int]

_BLUE_UP_TO = 520  # nm
_NO_BLUE = (
    "The blue band (band 1, 445 nm) is missing, so the infrared was segmented alone. With both in one folder, "
    "tissue and holes are told from parchment more surely."
)
_CHOOSE = "or choose two other bands yourself (--bands on the command line)"


class MissingBandError(MtemError):
    """The infrared band is missing; `choices` maps the numbers of the others to their labels."""

    def __init__(self, message: str, choices: dict[int, str] | None = None, path: Path | None = None) -> None:
        super().__init__(message)
        self.choices, self.path = choices or {}, path


@dataclass
class Candidate:
    """The files that seem to make one fragment. Nothing is decoded until `open`."""

    name: str
    folder: Path
    scheme: Scheme | None = None  # None for a stack or a lone picture
    numbered: dict[int, list[Path]] = field(default_factory=dict)
    stack: Path | None = None
    colours: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)
    is_picture: bool = False  # `stack` is one plane

    @property
    def band_files(self) -> list[Path]:
        if self.stack:
            return [self.stack]
        return [path for number in sorted(self.numbered) for path in self.numbered[number]]

    @property
    def files(self) -> list[Path]:
        return self.band_files + self.colours + self.others

    @property
    def spare_files(self) -> list[Path]:
        """Return the files that are its own but are not read."""
        copies = [path for paths in self.numbered.values() for path in paths if path not in _captures(paths)]
        return copies + self.others + [path for path in self.colours if path != self._colour]

    @property
    def _colour(self) -> Path | None:
        return min(self.colours, key=lambda path: (not is_lossy(path), path.name), default=None)

    @property
    def clearest(self) -> tuple[Path, int]:
        """Return the file and the plane that a preview would be made of: the last band's."""
        if self.stack is None:
            return min((self.band_files or self.files)[::-1], key=is_lossy), 0
        with contextlib.suppress(MtemError):
            return self.stack, self._stacked_bands(self.stack)[-1].plane
        return self.stack, 0

    @property
    def path(self) -> Path:
        """Return the file by which the fragment is found again."""
        return min(self.band_files or self.files, key=is_lossy)

    def open(self, chosen: Pair | None = None) -> Fragment:
        """Return the fragment. `chosen` names the first and the last band by number or by wavelength."""
        refuse_animated_png(self.path)
        if self.is_picture and is_in_colour(self.path):
            channels = tuple(Band(3 - channel, path=self.path, channel=channel) for channel in (2, 1, 0))
            return Fragment(self.name, channels, (0, 2))
        bands = self._stacked_bands(self.stack) if self.stack else self._bands_in_files()
        check_size(self.path, (1, 1), 1 if self.stack else len(bands))
        colour = self._colour
        if chosen is not None:
            first, last = (self._find(bands, wanted) for wanted in chosen)
            return Fragment(self.name, bands, (0, 0), colour).with_pair(first, last)
        last = len(bands) - 1
        if self.is_picture or (self.stack and len(bands) == 1):
            is_raw_band = not is_lossy(self.path) and parse_name(self.path.stem)[2:] == (Scheme.IAA, IAA_BANDS)
            return Fragment(self.name, bands, (0, 0), colour, (_NO_BLUE,) * is_raw_band)
        if lacking := self._lacking_last(bands):
            raise MissingBandError(
                f"{self.path}: {self.name} lacks {lacking}; it has {', '.join(b.label for b in bands)}. "
                f"Put the missing file in the same folder, {_CHOOSE}.",
                {band.number: band.label for band in bands},
                self.path,
            )
        if self._lacks_first(bands):
            return Fragment(self.name, bands, (last, last), colour, (_NO_BLUE,))
        notes: tuple[str, ...] = ()
        if self.scheme is Scheme.NUMBERED and len(bands) < IAA_BANDS and bands[-1].number != IAA_BANDS:
            notes = (f"The names give no wavelengths: {bands[-1].label} is taken to be the infrared band.",)
        return Fragment(self.name, bands, (nearest_blue([band.wavelength for band in bands]), last), colour, notes)

    def _find(self, bands: tuple[Band, ...], wanted: int) -> int:
        for index, band in enumerate(bands):
            if wanted in (band.number, band.wavelength and round(band.wavelength)):
                return index
        raise MtemError(
            f"{self.path}: {self.name} has no band {wanted}. Choose from "
            f"{', '.join(f'{b.number} ({b.label})' if b.wavelength else str(b.number) for b in bands)}."
        )

    def _stacked_bands(self, path: Path) -> tuple[Band, ...]:
        header = read_header(path)
        count = len(header.wavelengths)
        if self.is_picture:
            return (Band(1, header.wavelengths[0], path),)
        planes = sorted(range(count), key=lambda plane: header.wavelengths[plane] or 0)
        if len(header.bad_planes) == count:
            raise MtemError(f"{path}: it marks all its bands as bad. Correct its line 'bbl'.")
        assumed = WAVELENGTHS if count == IAA_BANDS else (None,) * count
        return tuple(
            Band(n + 1, header.wavelengths[plane] or assumed[n], path, plane)
            for n, plane in enumerate(planes)
            if plane not in header.bad_planes
        )

    def _bands_in_files(self) -> tuple[Band, ...]:
        bands: list[Band] = []
        for number, paths in sorted(self.numbered.items()):
            raw = _captures(paths)
            if len(raw) > 1:
                raise MtemError(
                    f"{raw[0]} and {raw[1].name} are two captures of the same band of {self.name}, which is "
                    "ambiguous. Move one capture's files to another folder."
                )
            if raw and self.scheme is Scheme.WAVELENGTH:
                bands.append(Band(len(bands) + 1, number, raw[0]))
            elif raw:
                bands.append(Band(number, WAVELENGTHS[number - 1] if self.scheme is Scheme.IAA else None, raw[0]))
        if not bands:
            raise MtemError(
                f"{self.path}: {self.name} has only exposures that are not bands. Add its infrared picture "
                "(924 nm, _012) to the folder."
            )
        return _by_stated_wavelengths(bands) if self.scheme is Scheme.NUMBERED else tuple(bands)

    def _lacks_first(self, bands: tuple[Band, ...]) -> bool:
        first = bands[0]
        if len(bands) == 1:
            return True
        if first.wavelength:
            return first.wavelength > (WAVELENGTHS[0] if _are_iaa(bands) else _BLUE_UP_TO)
        return first.number > 1 and self.stack is None

    def _lacking_last(self, bands: tuple[Band, ...]) -> str:
        first, last = bands[0], bands[-1]
        if last.wavelength:
            if last.wavelength < WAVELENGTHS[-1] and _are_iaa(bands):
                return "its last band (band 12, 924 nm)"
        elif len(bands) == 1 or (self.stack is None and first.number <= 1 and last.number - first.number == 10):
            return "its last band"  # eleven files are far likelier twelve less one
        return ""


class Found(NamedTuple):
    candidates: list[Candidate]
    passed_over: dict[Path, str]  # every other file, and why


def _captures(paths: list[Path]) -> list[Path]:
    """Return the different captures among one band's files. A PNG of a TIFF's name is only a copy of it."""
    raw = [path for path in paths if not is_lossy(path)]
    tiffs = {folded(path.stem) for path in raw if is_tiff(path)}
    return [path for path in raw if is_tiff(path) or folded(path.stem) not in tiffs]


def _by_stated_wavelengths(bands: list[Band]) -> tuple[Band, ...]:
    """Return the files by the wavelengths that they state. Those of an OME set say what their names do not."""
    headers = [read_header(band.path) for band in bands if band.path and is_tiff(band.path)]
    stated = [header.wavelengths[0] for header in headers if header.fellows and header.wavelengths[0]]
    if len(set(stated)) < len(bands):
        return tuple(bands)
    ordered = sorted(zip(stated, bands, strict=True), key=lambda pair: pair[0])
    return tuple(Band(n, wavelength, band.path) for n, (wavelength, band) in enumerate(ordered, 1))


def _are_iaa(bands: tuple[Band, ...]) -> bool:
    return all(band.wavelength in WAVELENGTHS for band in bands)
