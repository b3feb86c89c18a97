"""JPEG 2000 files, as ISO 15444 describes them.

The decoder is given the bare codestream. Given the whole file, it would apply the colour profile to the values.
"""

import io
import struct
from pathlib import Path
from typing import IO, NamedTuple

import imagecodecs
import numpy as np

from napari_mtem.core.values.arrays import Array
from napari_mtem.io.files import reading
from napari_mtem.io.images.boxes import boxes, read_description
from napari_mtem.io.images.header import Header, dtype_for
from napari_mtem.io.images.limits import check_size

_CODESTREAM = b"\xff\x4f\xff\x51"
_NUMBERED_SPACES = {12: "CMYK", 16: "RGB", 17: "grey", 18: "YCC", 20: "RGB", 21: "RGB", 24: "YCC"}
_UNREAD_SPACES = (1, 3, 4, 9, 11, 13, 14, 19, 22, 23)  # Lab, YCCK, the video encodings and the like
_PROFILE_SPACES = {b"GRAY": "grey", b"RGB ": "RGB", b"CMYK": "CMYK"}
_COLOUR_CHANNELS = {"grey": 1, "RGB": 3, "YCC": 3, "CMYK": 4}
_COLOUR, _OPACITIES = 0, (1, 2)  # types of channel


class _Layout(NamedTuple):
    shape: tuple[int, int]
    start: int  # of the codestream, in the file
    components: int
    bits: int  # of each channel, after any palette
    space: str
    profile: bytes | None
    palette: Array | None  # entries x channels
    colours: list[int]  # the channels that make the picture, in the colour space's order; or all its bands
    opacity: list[int]  # one channel, or none


def _descriptions(file: IO[bytes]) -> dict[bytes, bytes]:
    """Return the first header box of each type, and leave the file at the codestream."""
    is_bare, found = file.read(4) == _CODESTREAM, dict[bytes, bytes]()
    file.seek(0)
    if is_bare:
        return found
    for kind, length in boxes(file):
        if kind == b"jp2c":
            return found
        if kind == b"jp2h":
            header = io.BytesIO(read_description(file, length))
            for inner, size in boxes(header):
                found.setdefault(inner, header.read(size))
    raise ValueError("it ends before its pixels begin")


def _palette(table: bytes, mapping: bytes) -> tuple[Array, int]:
    """Return a palette as entries x channels, and its depth in bits."""
    entries, columns = struct.unpack_from(">HB", table)
    used = list(struct.iter_unpack(">HBB", mapping)) or [(0, 1, column) for column in range(columns)]
    if len(set(table[3 : 3 + columns])) > 1 or table[3] > 15 or any(each[:2] != (0, 1) for each in used):
        raise NotImplementedError("a palette that is mixed with other channels")
    dtype = dtype_for(bits := table[3] + 1)
    values = np.frombuffer(table, dtype.newbyteorder(">"), entries * columns, 3 + columns).reshape(entries, columns)
    return values[:, [column for *_, column in used]].astype(dtype), bits


def _colour_space(box: bytes, channels: int) -> tuple[str, bytes | None]:
    """Return the colour space, which is grey for bands too, and the ICC profile if there is one."""
    number, profile = int.from_bytes(box[3:7]), box[3:] if box[:1] in (b"\2", b"\3") else None
    if box[:1] == b"\1" and number in _UNREAD_SPACES:
        raise NotImplementedError(f"colour space number {number}")
    space = _PROFILE_SPACES.get(profile[16:20]) if profile else _NUMBERED_SPACES.get(number)
    if space is None or channels < _COLOUR_CHANNELS[space]:
        space = "RGB" if channels in (3, 4) else "grey"
    return space, profile


def _layout(file: IO[bytes]) -> _Layout:
    found = _descriptions(file)
    start = file.tell()
    right, bottom, left, top, *_, components, depth = struct.unpack(">8x8IHB", file.read(43))
    palette, bits = _palette(found[b"pclr"], found.get(b"cmap", b"")) if b"pclr" in found else (None, (depth & 127) + 1)
    channels = components if palette is None else palette.shape[1]
    space, profile = _colour_space(found.get(b"colr", b""), channels)
    roles = sorted(struct.iter_unpack(">3H", found.get(b"cdef", b"")[2:]), key=lambda role: role[2])
    opacity = [channel for channel, kind, _ in roles if kind in _OPACITIES][:1]
    colours, needed = [channel for channel, kind, _ in roles if kind == _COLOUR], _COLOUR_CHANNELS[space]
    if not roles and channels == needed + 1:  # many writers leave a last alpha channel unnamed
        opacity = [needed]
    others = [channel for channel in range(channels) if channel not in opacity]
    if len(colours) != needed or space == "grey":
        colours = others
    if len(others) > needed + 1:  # bands, whichever three of them the file offers for show
        space, colours = "grey", others
    colours = colours if space == "grey" else colours[:needed]
    return _Layout((bottom - top, right - left), start, components, bits, space, profile, palette, colours, opacity)


def header_of(path: Path) -> Header:
    with reading(path, "a JPEG 2000 image"), path.open("rb") as file:
        layout = _layout(file)
    dtype, planes = dtype_for(layout.bits), len(layout.colours) if layout.space == "grey" else 1
    check_size(path, layout.shape, planes, layout.shape[0] * layout.shape[1] * layout.components * dtype.itemsize)
    return Header(layout.shape, dtype, (None,) * planes, layout.space != "grey", bits=layout.bits)


def profile_of(path: Path) -> bytes | None:
    with reading(path, "a JPEG 2000 image"), path.open("rb") as file:
        return _layout(file).profile


def decoded(path: Path, plane: int) -> Array:
    """Return a band or RGB, in the file's own values, with any alpha last."""
    with reading(path, "a JPEG 2000 image"), path.open("rb") as file:
        layout = _layout(file)
        file.seek(0 if layout.space == "YCC" else layout.start)  # the decoder turns YCC into RGB, which is wanted
        channels = np.atleast_3d(imagecodecs.jpeg2k_decode(file.read(), planar=False))
        if layout.palette is not None:
            channels = layout.palette[channels[..., 0]]
        colours = [layout.colours[plane]] if layout.space == "grey" else layout.colours
        if (wanted := colours + layout.opacity) != list(range(channels.shape[2])):
            channels = channels[..., wanted]
    if layout.space == "CMYK":
        white = np.float32(2**layout.bits - 1)
        light = np.rint((white - channels[..., :3]) * (1 - channels[..., 3:4] / white))
        return np.dstack([light.astype(channels.dtype), channels[..., 4:]])
    return channels[..., 0] if channels.shape[2] == 1 else channels
