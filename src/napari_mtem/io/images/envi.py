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
from napari_mtem.io.files import reading
from napari_mtem.io.images.header import Header
from napari_mtem.io.images.limits import MAX_CUBE_BANDS, check_size
from napari_mtem.io.names import wavelength_in

ENVI_SUFFIX = ".hdr"
_DATA_SUFFIXES = ("", ".raw", ".bil", ".bip", ".bsq", ".img", ".dat", ".cube")
_ORDERS = ("bsq", "bil", "bip")
_LONGEST_HEADER = 2**20
_MAPPED_BYTES = 64 * 2**20  # at a time, so that a large cube never counts as memory in use


class _Cube(NamedTuple):
    header: Header
    data: Path
    offset: int
    order: str


def is_envi(path: Path) -> bool:
    return path.suffix.lower() == ENVI_SUFFIX


def _text(path: Path) -> str:
    with path.open("rb") as file:
        content = file.read(_LONGEST_HEADER)
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_wide else "utf-8-sig", "replace").lstrip()


def is_cube(path: Path) -> bool:
    """Other programs use the same extension."""
    try:
        return _text(path).startswith("ENVI")
    except OSError:
        return True  # so that opening it reports the fault


def header_beside(data: Path) -> Path | None:
    names = (f"{name}{suffix}" for name in (data.name, data.stem) for suffix in (ENVI_SUFFIX, ENVI_SUFFIX.upper()))
    headers = (path for path in map(data.with_name, names) if path.is_file() and is_cube(path))
    return next((header for header in headers if _data_beside(header) == data), None)


def _data_beside(header: Path) -> Path | None:
    files = {p.name[len(header.stem) :].lower(): p for p in header.parent.glob(f"{glob.escape(header.stem)}*")}
    return next((files[suffix] for suffix in _DATA_SUFFIXES if suffix in files and files[suffix].is_file()), None)


def _fields(path: Path) -> dict[str, Any]:
    from spectral.io import envi

    # spectral reads files alone, in the system's own encoding, and warns about capitals.
    lines = (line.strip() for line in _text(path).splitlines()[1:])
    plain = "\n".join(["ENVI", *(line.lower() for line in lines if line and not line.startswith(";")), ""])
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, "cube.hdr")).write_text(plain, "ascii", "replace")
        return envi.read_envi_header(str(copy))


def _wavelengths(fields: dict[str, Any], count: int) -> tuple[float | None, ...]:
    try:
        found: list[float | None] = [float(value) for value in fields.get("wavelength", ()) if value]
    except ValueError:
        found = []
    if len(found) != count or not re.match("nano|micro|nm|um|.m$|unknown", fields.get("wavelength units", "nm")):
        found = [wavelength_in(name) or _number_in(name) for name in fields.get("band names", ())]
    elif all(value and value < 20 for value in found):  # micrometres, whether or not it says so
        found = [value and round(value * 1000, 6) for value in found]
    is_known = len(found) == count and all(value and 100 < value < 20_000 for value in found)
    return tuple(found) if is_known else (None,) * count


def _number_in(name: str) -> float | None:
    found = re.findall(r"(?<![\d.])(?:[3-9]\d\d|[12]\d{3})(?:\.\d+)?(?!\d)", name)
    return float(found[-1]) if found else None


@lru_cache(maxsize=8)
def _described(path: Path, _stamp: tuple[int, int]) -> _Cube:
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
    if (
        dtype.kind not in "uif"
        or fields["interleave"] not in _ORDERS
        or is_padded
        or fields.get("file compression", "0") != "0"
    ):
        raise MtemError(f"{path}: only real numbers in plain BSQ, BIL or BIP order are read. Export the cube as such.")
    if (data := _data_beside(path)) is None:
        raise MtemError(f"{path}: its data file is missing. Put {path.stem} or {path.stem}.raw in the same folder.")
    return _Cube(Header(shape, dtype, _wavelengths(fields, layout.nbands)), data, layout.offset, fields["interleave"])


def _cube(path: Path) -> _Cube:
    with reading(path, "an ENVI header"):
        cube = _described(path, (path.stat().st_size, path.stat().st_mtime_ns))
        header = cube.header
        needed = cube.offset + math.prod(header.shape) * len(header.wavelengths) * header.dtype.itemsize
        if (size := cube.data.stat().st_size) < needed:
            raise MtemError(f"{cube.data}: it is truncated, at {size} of {needed} bytes. Copy it again.")
    return cube


def envi_header(path: Path) -> Header:
    return _cube(path).header


def read_envi_band(path: Path, plane: int) -> Array:
    header, data, offset, order = _cube(path)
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
