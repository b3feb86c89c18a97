"""How large an input may be. Headers are checked against these before any pixel is allocated."""

from pathlib import Path

from napari_mtem.core.values.errors import MtemError

MAX_PIXELS = 250_000_000  # a full IAA frame has 39 million
MAX_BANDS = 256
MAX_CUBE_BANDS = 2048  # of an ENVI cube, which is never read whole
MAX_UNPACKED_BYTES = 4 * 2**30  # of what must be decoded in one piece


def check_size(path: Path, shape: tuple[int, ...], bands: int = 1, unpacked: int = 0) -> None:
    if min(shape) < 1:
        raise MtemError(f"{path}: the image has no pixels. Copy it again from its source.")
    if shape[0] * shape[1] > MAX_PIXELS:
        raise MtemError(
            f"{path}: {shape[1]} x {shape[0]} pixels is over the limit of {MAX_PIXELS // 10**6} megapixels. "
            "Crop it, or split it into tiles."
        )
    if bands > MAX_BANDS:
        raise MtemError(f"{path}: it has over {MAX_BANDS} bands, the limit. Save only the bands that you need.")
    if unpacked > MAX_UNPACKED_BYTES:
        raise MtemError(
            f"{path}: it unpacks to {unpacked / 2**30:.1f} GiB, over the limit of "
            f"{MAX_UNPACKED_BYTES // 2**30} GiB. Save each band as a file of its own."
        )
