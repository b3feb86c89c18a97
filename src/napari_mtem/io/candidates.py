"""A group of files that should be one fragment, and the reasons why it may not be."""

from dataclasses import dataclass, field
from pathlib import Path

from napari_mtem.core.bands import WAVELENGTHS
from napari_mtem.core.errors import MtemError
from napari_mtem.io.fragment import Band, Fragment
from napari_mtem.io.images import is_jpeg, is_tiff, read_header
from napari_mtem.io.limits import check_size
from napari_mtem.io.names import IAA_BANDS, Scheme

Pair = tuple[int, int]

_BLUE_UP_TO, _INFRARED_FROM = 520, 800  # nm
_CHOOSE = "or choose two other bands yourself (--bands on the command line)"


class PicturesOnlyError(MtemError):
    """There are no raw bands, only pictures that can be looked at."""

    def __init__(self, message: str, pictures: tuple[Path, ...] = ()) -> None:
        super().__init__(message)
        self.pictures = pictures


class MissingBandError(MtemError):
    """The first or the last band is missing; `choices` maps the numbers of the others to their labels."""

    def __init__(self, message: str, choices: dict[int, str] | None = None) -> None:
        super().__init__(message)
        self.choices = choices or {}


@dataclass
class Candidate:
    """Nothing is decoded until `open`."""

    name: str
    folder: Path
    scheme: Scheme | None = None  # None for a stack
    numbered: dict[int, list[Path]] = field(default_factory=dict)
    stack: Path | None = None
    colours: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)

    @property
    def band_files(self) -> list[Path]:
        if self.stack:
            return [self.stack]
        return [path for number in sorted(self.numbered) for path in self.numbered[number]]

    @property
    def files(self) -> list[Path]:
        return self.band_files + self.colours + self.others

    @property
    def path(self) -> Path:
        """The file by which the fragment is found again."""
        return next((path for path in self.files if not is_jpeg(path)), self.files[0])

    def open(self, chosen: Pair | None = None) -> Fragment:
        """`chosen` names the first and the last band by number or by wavelength."""
        bands = self._stacked_bands(self.stack) if self.stack else self._bands_in_files()
        check_size(self.path, (1, 1), len(bands))
        colour = min(self.colours, key=lambda path: (not is_jpeg(path), path.name), default=None)
        if chosen is not None:
            first, last = (self._find(bands, wanted) for wanted in chosen)
            return Fragment(self.name, bands, (0, 1), colour).with_pair(first, last)
        if lacking := self._lacking(bands):
            raise MissingBandError(
                f"{self.path}: {self.name} lacks {lacking}; it has {', '.join(b.label for b in bands)}. "
                f"Put the missing file in the same folder, {_CHOOSE}.",
                {band.number: band.label for band in bands},
            )
        notes: tuple[str, ...] = ()
        if self.scheme is Scheme.NUMBERED and len(bands) < IAA_BANDS and bands[-1].number != IAA_BANDS:
            notes = (f"The names give no wavelengths: {bands[-1].label} is taken to be the infrared band.",)
        return Fragment(self.name, bands, (0, len(bands) - 1), colour, notes)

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
        if count < 2 and is_jpeg(path):
            raise self._pictures_only()
        if count < 2:
            raise MtemError(
                f"{path}: it is a single {'colour picture' if header.coloured else 'image'}, and its name does "
                "not say which band. Open a stack of bands, or name the files like NAME_001.tif and NAME_012.tif."
            )
        planes = sorted(range(count), key=lambda plane: header.wavelengths[plane] or 0)
        assumed = WAVELENGTHS if count == IAA_BANDS else (None,) * count
        return tuple(
            Band(n + 1, header.wavelengths[plane] or assumed[n], path, plane) for n, plane in enumerate(planes)
        )

    def _bands_in_files(self) -> tuple[Band, ...]:
        bands: list[Band] = []
        for number, paths in sorted(self.numbered.items()):
            raw = [path for path in paths if not is_jpeg(path)]
            # A PNG of a TIFF's name is a copy of it, not another capture.
            tiffs = {path.stem for path in raw if is_tiff(path)}
            raw = [path for path in raw if is_tiff(path) or path.stem not in tiffs]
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
            raise self._pictures_only()
        return tuple(bands)

    def _pictures_only(self) -> PicturesOnlyError:
        return PicturesOnlyError(
            f"{self.path}: {self.name} has only JPEG or colour pictures, or exposures that are not bands. "
            "Segmenting needs the raw 16-bit TIFFs of band 1 (445 nm, _001) and band 12 (924 nm, _012); "
            "ask the image library for them.",
            tuple(self.files),
        )

    def _lacking(self, bands: tuple[Band, ...]) -> str:
        first, last = bands[0], bands[-1]
        if first.wavelength and last.wavelength:
            is_iaa = all(band.wavelength in WAVELENGTHS for band in bands)
            if first.wavelength > (WAVELENGTHS[0] if is_iaa else _BLUE_UP_TO):
                return f"its first band ({'band 1, 445 nm' if is_iaa else 'a blue one'})"
            if last.wavelength < (WAVELENGTHS[-1] if is_iaa else _INFRARED_FROM):
                return f"its last band ({'band 12, 924 nm' if is_iaa else 'an infrared one'})"
        elif first.number > 1:
            return "its first band (band 1)"
        elif len(bands) == 1 or (self.stack is None and last.number - first.number == IAA_BANDS - 2):
            return "its last band"  # eleven files are far likelier twelve less one
        return ""
