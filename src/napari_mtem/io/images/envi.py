"""ENVI cubes: a text header beside raw values, which are read a band at a time."""

import codecs
import glob
import math
import re
import tempfile
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.errors import MtemError
from napari_mtem.io.files import keep_safe, reading, stamp_of
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.limits import MAX_CUBE_BANDS, check_size
from napari_mtem.io.names import wavelength_in
from napari_mtem.io.signatures import picture_format

ENVI_SUFFIX = ".hdr"
_DATA_SUFFIXES = ("", ".raw", ".bil", ".bip", ".bsq", ".img", ".dat", ".cube", ".hyspex", ".bin")
_ORDERS = ("bsq", "bil", "bip")
_NM_A_UNIT = {"milli|mm": 1e6, "centi|cm$": 1e7, "met|m$": 1e9, "ang": 0.1}
_NM_TIMES_RATE = {r"wave ?number|cm\^?-1|1/cm": 1e7, "ghz": 299_792_458.0, "mhz": 299_792_458e3}
_LONGEST_FIRST, _LEAST_SPREAD = 1100, 100  # nm
_LONGEST_HEADER = 2**20
_MAPPED_BYTES = 64 * 2**20  # at a time, so that a large cube never counts as memory in use


class _Cube(NamedTuple):
    header: Header
    data: Path
    offset: int
    order: str
    size: int  # that the data file must have; 0 for a TIFF


def is_envi(path: Path) -> bool:
    return path.suffix.lower() == ENVI_SUFFIX


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_LONGEST_HEADER)
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_wide else "utf-8-sig", "replace").lstrip()


def is_cube(path: Path) -> bool:
    """Whether a .hdr file describes an ENVI cube. Other programs use the same extension."""
    try:
        return _text(path).startswith("ENVI")
    except OSError:
        return True  # so that opening it reports the fault


def header_beside(data: Path) -> Path | None:
    return next((header for header in _headers_named_after(data) if data_of(header) == data), None)


def _headers_named_after(data: Path) -> list[Path]:
    names = (f"{name}{suffix}" for name in (data.name, data.stem) for suffix in (ENVI_SUFFIX, ENVI_SUFFIX.upper()))
    return [path for path in map(data.with_name, names) if path.is_file() and is_cube(path)]


def data_of(header: Path) -> Path | None:
    """Return a header's data file, or None if that is missing or the header is broken."""
    try:
        return _described_now(header).data
    except MtemError:
        return None


def _data_beside(header: Path, order: str, size: int, is_tiff: bool) -> Path:
    """Return the data file beside a header.

    The specification names no extension, so the file's own kind and size must tell.
    """
    beside = (path for path in header.parent.glob(f"{glob.escape(header.stem)}*") if path.is_file())
    files = {path: path.name[len(header.stem) :].lower() for path in beside if header.stem in (path.name, path.stem)}

    def may_be(path: Path, suffix: str) -> bool:
        if suffix == ENVI_SUFFIX or (suffix and path.with_name(path.name + ENVI_SUFFIX).exists()):
            return False
        if is_tiff or (suffix not in _DATA_SUFFIXES and picture_format(path)):
            return is_tiff and picture_format(path) == "TIFF"
        return suffix in _DATA_SUFFIXES or path.stat().st_size == size

    def unlikeliness(path: Path) -> tuple[bool, ...]:
        suffix, found = files[path], path.stat().st_size
        return found < size, suffix != f".{order}", suffix[1:] in _ORDERS, found != size, suffix not in _DATA_SUFFIXES

    in_order = sorted(files, key=lambda path: (*_DATA_SUFFIXES, files[path]).index(files[path]))
    if possible := [path for path in in_order if may_be(path, files[path])]:
        return min(possible, key=unlikeliness)
    wanted = f"{header.stem}.tif" if is_tiff else f"{header.stem} or {header.stem}.raw"
    raise MtemError(f"{header}: its data file is missing. Put {wanted} in the same folder.")


def _fields(path: Path) -> dict[str, Any]:
    from spectral.io import envi

    # spectral reads files alone, in the system's own encoding, and warns about capitals.
    lines = (line.strip() for line in _text(path).splitlines()[1:])
    plain = "\n".join(["ENVI", *(line.lower() for line in lines if line and not line.startswith(";")), ""])
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "cube.hdr")).write_text(plain, "ascii", "replace")
        return envi.read_envi_header(str(copy))


def _numbers(values: Any) -> list[float]:
    try:
        return [float(value) for value in ([values] if isinstance(values, str) else values) if value]
    except ValueError:
        return []


def _in_nanometres(values: list[float], units: str) -> list[float]:
    """Return a header's wavelengths in nanometres; nothing if they are no wavelengths."""
    if not values or min(values) <= 0:
        return []
    if rate := next((rate for pattern, rate in _NM_TIMES_RATE.items() if re.match(pattern, units)), None):
        return [rate / value for value in values]
    are_counted = all(value.is_integer() for value in values)
    if re.match("nano|nm|micro|.m$|unknown|$", units) and not re.match("[cm]m", units):  # often falsely stated
        are_small = max(values) < 20 and (not are_counted or re.match("micro|[^n]m$", units))
        return [round(value * 1000, 6) for value in values] if are_small else values
    return [value * length for value in values for pattern, length in _NM_A_UNIT.items() if re.match(pattern, units)]


def _wavelengths(fields: dict[str, Any], count: int) -> tuple[float | None, ...]:
    stated = _in_nanometres(_numbers(fields.get("wavelength", ())), fields.get("wavelength units", ""))
    names = fields.get("band names", ())
    bare = [number for name in names if (number := _number_in(name))]
    is_spectrum = bare and min(bare) < _LONGEST_FIRST and max(bare) - min(bare) >= _LEAST_SPREAD  # and no years
    for found in (stated, [wavelength_in(name) for name in names], bare if is_spectrum else []):
        if len(set(found)) > count // 2 and len(found) == count and all(n and 100 < n < 20_000 for n in found):
            return tuple(found)
    return (None,) * count


def _number_in(name: str) -> float | None:
    found = re.findall(r"(?<![\d.])(?:[3-9]\d\d|[12]\d{3})(?:\.\d+)?(?!\d)", name)
    return float(found[-1]) if found else None


@lru_cache(maxsize=8)
def _described(path: Path, _stamps: object) -> _Cube:
    from spectral.io import envi

    if not is_cube(path):
        raise MtemError(f"{path}: it is not an ENVI header, which begins with the word ENVI. Choose another file.")
    fields = {"byte order": "0", **_fields(path)}
    for field in ("samples", "lines", "bands", "data type", "interleave"):
        if field not in fields:
            raise MtemError(f"{path}: it does not say its '{field}'. Add that line, or export the cube again.")
    layout = envi.gen_params(fields)
    shape, dtype = (layout.nrows, layout.ncols), np.dtype(layout.dtype)
    if not 1 <= layout.nbands <= MAX_CUBE_BANDS:
        raise MtemError(f"{path}: it has {layout.nbands} bands, and the limit is {MAX_CUBE_BANDS}. Export fewer.")
    check_size(path, shape)
    is_padded = any(set(fields.get(f"{kind} frame offsets", "0")) - {"0"} for kind in ("major", "minor"))
    order, is_tiff = fields["interleave"], "tiff" in fields.get("file type", "")
    is_packed = is_padded or fields.get("file compression", "0") != "0"
    if dtype.kind not in "uif" or order not in _ORDERS or (is_packed and not is_tiff):
        raise MtemError(f"{path}: only real numbers in plain BSQ, BIL or BIP order are read. Export the cube as such.")
    good, ignored = _numbers(fields.get("bbl", ())), _numbers(fields.get("data ignore value", ()))
    header = Header(shape, dtype, _wavelengths(fields, layout.nbands))._replace(
        bad_planes=tuple(plane for plane, mark in enumerate(good) if not mark and len(good) == layout.nbands),
        ignored=ignored[0] if ignored else None,
    )
    size = 0 if is_tiff else layout.offset + math.prod(shape) * layout.nbands * dtype.itemsize
    return _Cube(header, _data_beside(path, order, size, is_tiff), layout.offset, order, size)


def _described_now(path: Path) -> _Cube:
    with reading(path, "an ENVI header"):
        return _described(path, (stamp_of(path), stamp_of(path.parent)))


def _cube(path: Path) -> _Cube:
    cube = _described_now(path)
    keep_safe(cube.data)
    with reading(cube.data, "an ENVI cube"):
        if (size := cube.data.stat().st_size) < cube.size:
            raise MtemError(f"{cube.data}: it is truncated, at {size} of {cube.size} bytes. Copy it again.")
    return cube


def envi_header(path: Path) -> tuple[Header, Path | None]:
    """Return a cube's header, and the TIFF that it describes if its values are not raw."""
    cube = _cube(path)
    return cube.header, None if cube.size else cube.data


def read_envi_band(path: Path, plane: int) -> Array:
    header, data, offset, order, _ = _cube(path)
    (height, width), count, size = header.shape, len(header.wavelengths), header.dtype.itemsize
    band = np.empty(header.shape, header.dtype.newbyteorder("="))
    with reading(data, "an ENVI cube"):
        if order == "bsq":  # as if it were a cube of this band alone
            offset, count, plane = offset + plane * height * width * size, 1, 0
        step = max(_MAPPED_BYTES // (count * width * size), 1)
        for top in range(0, height, step):
            rows = min(step, height - top)
            shape = (rows, width, count) if order == "bip" else (rows, count, width)
            mapped = np.memmap(data, header.dtype, "r", offset + top * count * width * size, shape)
            band[top : top + rows] = mapped[..., plane] if order == "bip" else mapped[:, plane]
    return band
