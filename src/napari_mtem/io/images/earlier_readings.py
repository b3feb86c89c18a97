"""Pixels as earlier releases decoded them. The checksums in the files that they wrote are of these values."""

from pathlib import Path

import imagecodecs
import numpy as np

from napari_mtem.core.values.arrays import Array
from napari_mtem.core.values.orientation import upright
from napari_mtem.io.files import reading
from napari_mtem.io.images.pictures import held_format, read_header, read_picture
from napari_mtem.io.images.web_formats import decoded_in_8_bits


def as_release_3_read(path: Path, plane: int, channel: int | None) -> Array:
    """Return a band, or a colour picture's channel, as release 0.3 gave it."""
    with reading(path, "an image"):
        if (format_ := held_format(path)) == "JPEG 2000":  # with its profile applied, and any fourth component as alpha
            picture = np.atleast_3d(imagecodecs.jpeg2k_decode(path.read_bytes()))
        elif format_ == "AVIF":
            picture = np.atleast_3d(upright(decoded_in_8_bits(path, format_), read_header(path).orientation))
        else:
            picture = np.atleast_3d(read_picture(path, plane, as_values=channel is None))
        if channel is None:
            return picture[..., int(picture.shape[2] >= 3)]
        if picture.shape[2] == 3:
            return picture[..., channel]
        white = np.iinfo(picture.dtype).max if picture.dtype.kind in "ui" else 1
        opacity = picture[..., 3] / np.float32(white)
        return (picture[..., channel] * opacity + white * (1 - opacity)).astype(picture.dtype)
