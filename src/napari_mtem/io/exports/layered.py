"""An OpenRaster file, with each piece and its ink as layers in their places."""

import io
import zipfile
from functools import partial
from xml.etree.ElementTree import Element, SubElement, tostring

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import Array
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.pieces import cut_outs
from napari_mtem.io.images.encoding import encode_png

_THUMBNAIL = 256
_DATE = (2000, 1, 1, 0, 0, 0)  # fixed, so that equal exports are equal


def as_open_raster(work: Exported, control: Control) -> bytes:
    """Return an OpenRaster file with each piece and its ink as layers."""
    appearance = appearance_of(work.with_bands()).in_8_bits()
    height, width = work.parchment.shape
    as_png = partial(encode_png, ppi=work.ppi, profile=appearance.profile)
    image = Element("image", version="0.0.5", w=str(width), h=str(height))
    if work.ppi:
        image.attrib |= dict.fromkeys(("xres", "yres"), str(round(work.ppi)))  # the format has whole numbers only
    stack = SubElement(image, "stack")
    merged = np.zeros((height, width, 4), np.uint8)
    members = {"mimetype": b"image/openraster"}

    def encode(piece: Piece, picture: Array) -> tuple[Array, bytes, bytes]:
        ink = np.zeros_like(picture)
        ink[..., 3] = 255 * (work.ink[piece.box] & piece.mask)
        return picture, as_png(picture), as_png(ink)

    for (number, box, _), (picture, picture_png, ink_png) in cut_outs(work, appearance, control, encode):
        # The first layer is the topmost. The ink is hidden at first, so that the photograph shows.
        for name, png, visibility in (
            (f"Piece {number} ink", ink_png, "hidden"),
            (f"Piece {number}", picture_png, "visible"),
        ):
            source = f"data/{name.replace(' ', '_').lower()}.png"
            members[source] = png
            SubElement(
                stack, "layer", name=name, src=source, x=str(box[1].start), y=str(box[0].start), visibility=visibility
            )
        np.copyto(merged[box], picture, where=picture[..., 3:] > 0)
    size = [max(side * _THUMBNAIL // max(width, height, _THUMBNAIL), 1) for side in (width, height)]
    members["stack.xml"] = tostring(image, "utf-8", xml_declaration=True)
    members["mergedimage.png"] = as_png(merged)
    members["Thumbnails/thumbnail.png"] = encode_png(cv2.resize(merged, size, interpolation=cv2.INTER_AREA))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name, _DATE), member)
    return content.getvalue()
