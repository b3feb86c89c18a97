"""Every export that shows the photograph shows it as it is."""

import io
import zipfile

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from jp2 import GREY, GREY_PROFILE, RGB_PROFILE, SRGB, jp2
from support import patch, piece

SKIN, SHAPE = (198, 158, 103), (120, 140)
SHEET, LETTER = patch(SHAPE, np.s_[20:100, 20:120]), patch(SHAPE, np.s_[30:40, 30:60])
COLOUR = np.where(SHEET[..., None], np.where(LETTER[..., None], 40, SKIN), 235).astype(np.uint8)
COLOUR += np.indices(SHAPE)[1, ..., None].astype(np.uint8) // 8 * ~SHEET[..., None]  # or it would pass for a mask
DEEP, TWELVE = COLOUR * np.uint16(257), np.rint(COLOUR * (4095 / 255)).astype(np.uint16)


def exported(path, out):
    """The PNG files that show the picture, by format."""
    fragment = mtem.read_fragment(path)
    work = mtem.Annotation(fragment, "otsu")
    work.start_from(LETTER, SHEET)
    cut_out, one, _, layers = work.export(out, ["cutout", "pieces", "layers"])
    with zipfile.ZipFile(layers) as archive:
        return {"cutout": cut_out.read_bytes(), "pieces": one.read_bytes(), "layers": archive.read("data/piece_1.png")}


def skin_in(png):
    """In 8 bits."""
    pixels = imagecodecs.png_decode(png)
    return tuple(np.rint(pixels[50, 50, :-1] * (255 / np.iinfo(pixels.dtype).max)))


@pytest.mark.parametrize("in_colour", [True, False])
@pytest.mark.parametrize(
    ("name", "values", "encode"),
    [
        ("a.png", COLOUR, imagecodecs.png_encode),
        ("a.png", DEEP, imagecodecs.png_encode),
        ("a.tif", TWELVE, imagecodecs.tiff_encode),
        ("a.jp2", TWELVE, lambda values: jp2(values, SRGB if values.ndim == 3 else GREY, 12)),
        ("a.jp2", TWELVE // 4, lambda values: jp2(values, SRGB if values.ndim == 3 else GREY, 10)),
    ],
)
def test_the_skin_keeps_its_colour_at_any_depth(tmp_path, name, values, encode, in_colour):
    (tmp_path / name).write_bytes(encode(values if in_colour else values[..., 0].copy()))
    found = {name: skin_in(png) for name, png in exported(tmp_path / name, tmp_path / "out").items()}
    assert found == dict.fromkeys(found, SKIN if in_colour else (198, 198, 198))


@pytest.mark.parametrize("composite", [COLOUR, DEEP, TWELVE])
def test_the_cut_out_shows_a_composite_and_pieces_keep_the_raw_values(tmp_path, composite):
    raw = piece().bands.last[200:320, 230:370]
    for name, values in (("a_001.tif", raw // 2), ("a_012.tif", raw), ("a_color.tif", composite)):
        tifffile.imwrite(tmp_path / name, values)
    files = exported(tmp_path / "a_012.tif", tmp_path / "out")
    assert skin_in(files["cutout"]) == SKIN
    assert imagecodecs.png_decode(files["pieces"])[50, 50, 0] == raw[70, 70]
    assert imagecodecs.png_decode(files["layers"])[..., 0].max() > 150


@pytest.mark.parametrize(
    ("suffix", "in_colour"),
    [*((suffix, True) for suffix in ("png", "jpg", "tif", "webp", "avif", "jp2")), ("png", False), ("jp2", False)],
)
def test_the_colour_profile_goes_along(tmp_path, suffix, in_colour):
    path, (values, profile) = (
        tmp_path / f"a.{suffix}",
        (COLOUR, RGB_PROFILE) if in_colour else (COLOUR[..., 0], GREY_PROFILE),
    )
    if suffix == "jp2":
        path.write_bytes(jp2(values.copy(), profile))
    else:
        Image.fromarray(values).save(path, icc_profile=profile, quality=98)
    for png in exported(path, tmp_path / "out").values():
        with Image.open(io.BytesIO(png)) as image:
            assert (image.info["icc_profile"], image.mode) == (profile, "RGBA" if in_colour else "LA")
            assert np.abs(np.array(image)[50, 50, 0].astype(int) - SKIN[0]) < 4
    work = mtem.Annotation(mtem.read_fragment(path), "otsu")
    work.start_from(LETTER, SHEET & ~patch(SHAPE, (50, 50)))
    assert len(work.export(tmp_path / "out", ["pieces"], overwrite=True)) == 2  # they are still known as ours
