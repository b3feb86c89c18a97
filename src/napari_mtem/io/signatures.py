"""What kind of picture a file holds, by how it begins. Downloads often get the wrong extension."""

import re
from pathlib import Path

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


def picture_format(path: Path) -> str | None:
    """None for anything else. It raises what opening the file raises."""
    with path.open("rb") as file:
        start = file.read(48)
    return next((name for name, pattern in _SIGNATURES.items() if re.match(pattern, start, re.S)), None)
