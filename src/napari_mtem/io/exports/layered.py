"""An OpenRaster file, with each piece and its ink as layers in their places."""

import io
import zipfile
from functools import partial
from xml.etree.ElementTree import Element, SubElement, tostring

import cv2
import numpy as np

from napari_mtem.core.cuts.control import Control
from napari_mtem.core.pieces.numbering import Piece
from napari_mtem.core.values.arrays import Array, Box, Shape, around, relative, size_of, whole
from napari_mtem.io.exports.appearance import appearance_of
from napari_mtem.io.exports.exported import Exported
from napari_mtem.io.exports.pieces import cut_outs
from napari_mtem.io.images.encoding import encode_png, encode_png_in_frame

_THUMBNAIL = 256
_DATE = (2000, 1, 1, 0, 0, 0)  # fixed, so that equal exports are equal


def _thumbnail(pixels: Array, box: Box, shape: Shape) -> Array:
    """Return a small copy of a frame that is clear outside a box, which some pixels cover."""
    longest = max(*shape, _THUMBNAIL)
    thumbnail = np.zeros((*(max(side * _THUMBNAIL // longest, 1) for side in shape), 4), np.uint8)
    place = thumbnail[
        *(slice(side.start * _THUMBNAIL // longest, -(-side.stop * _THUMBNAIL // longest)) for side in box)
    ]
    if place.size:
        place[:] = cv2.resize(pixels, place.shape[1::-1], interpolation=cv2.INTER_AREA)
    return thumbnail


def as_open_raster(work: Exported, control: Control) -> bytes:
    """Return an OpenRaster file with each piece and its ink as layers."""
    appearance = appearance_of(work.with_bands()).in_8_bits()
    height, width = work.parchment.shape
    as_png = partial(encode_png_in_frame, ppi=work.ppi, profile=appearance.profile)
    image = Element("image", version="0.0.5", w=str(width), h=str(height))
    if work.ppi:
        image.attrib |= dict.fromkeys(("xres", "yres"), str(round(work.ppi)))  # the format has whole numbers only
    stack = SubElement(image, "stack")
    used = around(piece.box for piece in work.chosen_pieces()) or whole((1, 1))
    merged = np.zeros((*size_of(used), 4), np.uint8)
    members = {"mimetype": b"image/openraster"}

    def encode(piece: Piece, picture: Array) -> tuple[Array, bytes, bytes]:
        shape = piece.mask.shape
        ink = np.zeros_like(picture)
        np.multiply(work.ink[piece.box] & piece.mask, np.uint8(255), out=ink[..., 3])
        return picture, as_png(picture, whole(shape), shape), as_png(ink, whole(shape), shape)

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
        cv2.copyTo(picture, np.ascontiguousarray(picture[..., 3]), merged[relative(box, used)])
    members["stack.xml"] = tostring(image, "utf-8", xml_declaration=True)
    members["mergedimage.png"] = as_png(merged, used, (height, width))
    members["Thumbnails/thumbnail.png"] = encode_png(_thumbnail(merged, used, (height, width)))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name, _DATE), member)
    return content.getvalue()
