"""What kind of picture a file holds, by how it begins. Downloads often get the wrong extension.

The checks of imagecodecs miss a JPEG that begins with a colour profile. Pillow's take any text that begins with BM for
a picture, and know neither camera raw nor HEIF, which must be named to the user.
"""

import os
import re
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import tifffile

READ = ("TIFF", "JPEG", "PNG", "JPEG 2000", "WebP", "BMP", "AVIF", "GIF")
_SIGNATURES = {
    "camera raw": rb"II\*\0.{4}CR|II[RU][OS\0]|FUJIFILMCCD|.{4}ftypcrx ",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG",
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "WebP": rb"RIFF.{4}WEBP",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "AVIF": rb".{4}ftyp(?:.{4}){0,8}avi[fs]",
    "GIF": rb"GIF8[79]a",
    "HEIF": rb".{4}ftyp(?:hei[cxms]|hev[cx]|m[is]f1)",
    "JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "Photoshop": rb"8BPS",
    "GIMP": rb"gimp xcf",
    "PDF": rb"%PDF-",
    "DjVu": rb"AT&TFORM",
    "OpenEXR": rb"v/1\x01",
    "FITS": rb"SIMPLE  =",
    "Netpbm": rb"P[1-6]\s+[#\d]",
}
# Most makers' raw files begin as any TIFF does, and some keep the sensor's data where no tag points to it.
_RAW_SUFFIXES = (
    *(".3fr", ".arw", ".cr2", ".dcr", ".dng", ".erf", ".fff", ".iiq", ".kdc"),
    *(".mef", ".mos", ".nef", ".nrw", ".pef", ".sr2", ".srf", ".srw"),
)
_DNG_VERSION = 50706
_SENSOR_MODELS = (tifffile.PHOTOMETRIC.CFA, tifffile.PHOTOMETRIC.LINEAR_RAW)


@lru_cache(maxsize=4096)
def _holds_sensor_data(path: Path, *_stamp: int) -> bool:
    """Whether a TIFF is a camera's raw file. Its first page is then only a thumbnail."""
    with suppress(Exception), path.open("rb") as file, tifffile.TiffFile(file, is_ome=False) as tiff:
        first = tiff.pages.first
        return _DNG_VERSION in first.tags or any(page.photometric in _SENSOR_MODELS for page in first.pages or ())
    return False  # reading it will say what is wrong


def picture_format(path: Path) -> str | None:
    """Return the picture format that a file starts as, or None. It raises what opening the file raises."""
    with path.open("rb") as file:
        start, status = file.read(48), os.fstat(file.fileno())
    found = next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, start, re.S)), None)
    if found == "TIFF" and (
        path.suffix.lower() in _RAW_SUFFIXES or _holds_sensor_data(path, status.st_size, status.st_mtime_ns)
    ):
        return "camera raw"
    return found
