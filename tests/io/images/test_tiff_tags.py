"""TIFF files are read as their tags say."""

import uuid

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import napari_mtem as mtem
from napari_mtem.io.bands.discovery import find_candidates
from napari_mtem.io.masks import read_mask
from support import patch

BANDS = np.random.default_rng(0).integers(0, 3000, (4, 48, 64)).astype(np.uint16)
MASK = patch((48, 64), np.s_[8:20, 10:35])
WHITE = np.where(MASK, 0, 255).astype(np.uint8)
GREY = {"photometric": "minisblack", "planarconfig": "contig"}


def assert_bands(path, bands):
    fragment = mtem.read_fragment(path)
    assert np.array_equal([fragment.read(n) for n in range(len(fragment.bands))], bands)
    return fragment


@pytest.mark.parametrize("spare", [BANDS[2], MASK * np.uint16(65535)], ids=["noise", "selection"])
def test_a_spare_channel_is_no_band(tmp_path, spare):
    for number, band in (("001", BANDS[0]), ("012", BANDS[1])):
        tifffile.imwrite(tmp_path / f"f_{number}.tif", np.dstack([band, spare]), extrasamples=[0], **GREY)
    assert [candidate.name for candidate in find_candidates([tmp_path])[0]] == ["f"]
    assert_bands(tmp_path / "f_012.tif", BANDS[:2])


def test_extra_samples_are_bands_unless_they_are_alpha_or_a_selection(tmp_path):
    path = tmp_path / "stack.tif"
    for kinds, kept in (([0, 0, 0], [0, 1, 2, 3]), ([0, 0, 2], [0, 1, 2]), ([1, 0, 0], [0, 2, 3])):
        tifffile.imwrite(path, np.dstack(BANDS), extrasamples=kinds, **GREY)
        assert_bands(path, BANDS[kept])
    tifffile.imwrite(path, np.dstack([BANDS[0], MASK * np.uint16(65535)]), extrasamples=[0], **GREY)
    assert_bands(path, BANDS[:1])


@pytest.mark.parametrize("form", [{"ome": True}, {"shaped": True}])
def test_a_recto_and_a_verso_in_one_file_are_not_paired(tmp_path, form):
    with tifffile.TiffWriter(tmp_path / "both.tif", **form) as tiff:
        for side in (BANDS[:2], BANDS[2:]):
            tiff.write(side, metadata={"axes": "CYX"})
    with pytest.raises(mtem.MtemError, match=r"both\.tif.*several images.*file of its own"):
        mtem.read_fragment(tmp_path / "both.tif")


@pytest.mark.parametrize("mode", ["CMYK", "LAB", "P", "YCbCr"])
def test_other_colour_models_are_colour_pictures(tmp_path, mode):
    colours = np.where(MASK[..., None], (51, 0, 102), (204, 153, 51)).astype(np.uint8)
    Image.fromarray(colours).convert(mode).save(tmp_path / "a.tif")
    fragment = mtem.read_fragment(tmp_path / "a.tif")
    assert fragment.is_colour
    assert np.abs(np.dstack([fragment.read(n) for n in (2, 1, 0)]) - colours.astype(int)).max() < 16
    tifffile.imwrite(tmp_path / "f_001.tif", WHITE)
    (tmp_path / "a.tif").rename(tmp_path / "f_012.tif")
    with pytest.raises(mtem.MtemError, match="colour picture, not a band"):
        mtem.read_fragment(tmp_path / "f_001.tif")


def packed(bits, values, **options):
    """tifffile cannot pack samples with every version of the codecs, so the tags are set afterwards."""

    def write(path):
        rows = np.packbits(
            np.unpackbits(values.astype(np.uint8)[..., None], axis=2)[..., -bits:].reshape(48, -1), axis=1
        )
        tifffile.imwrite(path, rows, metadata=None, **options)
        with tifffile.TiffFile(path, mode="r+b") as tiff:
            tags = tiff.pages.first.tags
            tags["ImageWidth"].overwrite(64)
            tags["BitsPerSample"].overwrite(bits)
            if "ColorMap" in tags:
                tags["ColorMap"].overwrite(options["colormap"][:, : 2**bits].ravel().tolist())

    return write


def palette(*colours):
    return np.pad(np.array(colours, np.uint16).T * 257, ((0, 0), (0, 256 - len(colours))))


def palette_with_alpha(path):
    picture = Image.merge("PA", [Image.fromarray(MASK.astype(np.uint8)).convert("P"), Image.new("L", (64, 48), 255)])
    picture.putpalette([255, 255, 255, 0, 0, 0])
    picture.save(path)


MASKS = {
    "RGB with a spare channel": lambda path: tifffile.imwrite(
        path, np.dstack([WHITE] * 3 + [np.roll(~WHITE, 20, 0)]), photometric="rgb", extrasamples=[0]
    ),
    "CMYK": lambda path: tifffile.imwrite(path, np.dstack([WHITE * 0] * 3 + [~WHITE]), photometric="separated"),
    "4-bit WhiteIsZero": packed(4, MASK * 15, photometric="miniswhite"),
    "1-bit palette": packed(1, MASK, photometric="palette", colormap=palette((255, 255, 255), (200, 0, 0))),
    "palette with alpha": palette_with_alpha,
    "Group 4": lambda path: Image.fromarray(~MASK).save(path, compression="group4"),
    "cut out of a white sheet": lambda path: Image.fromarray(np.dstack([WHITE | 255, WHITE])).save(path),
    "a PNG by another name": lambda path: Image.fromarray(WHITE).save(path, format="PNG"),
}


@pytest.mark.parametrize("form", MASKS)
def test_masks_in_every_colour_model(tmp_path, form):
    MASKS[form](tmp_path / "mask.tif")
    for foreground in ("auto", "black"):
        assert np.array_equal(read_mask(tmp_path / "mask.tif", "ink", foreground), MASK)


def test_floating_point_white_is_zero_is_inverted(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", BANDS[0] / np.float32(4096), photometric="miniswhite")
    assert_bands(tmp_path / "a.tif", 1 - BANDS[:1] / np.float32(4096))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("suffix", ["tif", "png", "jpg"])
def test_orientation_is_applied(tmp_path, suffix, orientation):
    stored, path = Image.fromarray(WHITE), tmp_path / f"a.{suffix}"
    stored.getexif()[274] = orientation
    if suffix == "tif":
        tifffile.imwrite(path, WHITE, extratags=[(274, "H", 1, orientation, True)])
    else:
        stored.save(path, exif=stored.getexif(), quality=100)
    expected = np.array(ImageOps.exif_transpose(stored)) < 128
    assert np.array_equal(mtem.read_fragment(path).last < 128, expected)
    assert np.array_equal(read_mask(path, "ink"), expected)


@pytest.mark.parametrize("beside", ["colour", "transparency"])
@pytest.mark.parametrize("is_first", [True, False])
def test_a_full_size_page_of_another_kind_is_passed_over(tmp_path, beside, is_first):
    other = {"data": np.dstack([WHITE, WHITE, ~WHITE])}
    other = other if beside == "colour" else {"data": MASK, "photometric": "mask", "subfiletype": 4}
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        for page in [other, {"data": BANDS[:2]}][:: 1 if is_first else -1]:
            tiff.write(**page)
    assert_bands(tmp_path / "a.tif", BANDS[:2])


@pytest.mark.parametrize("names", [("s_C0", "s_C1"), ("s_ir", "s_blue")])
def test_an_ome_set_with_a_file_for_each_channel(tmp_path, names):
    ids = [f"urn:uuid:{uuid.UUID(int=n)}" for n in (1, 2)]
    parts = '<Channel EmissionWavelength="924"/><Channel EmissionWavelength="445"/>' + "".join(
        f'<TiffData FirstC="{n}" IFD="0"><UUID FileName="{names[n]}.ome.tif">{ids[n]}</UUID></TiffData>' for n in (0, 1)
    )
    for name, own, band in zip(names, ids, BANDS, strict=False):
        xml = (
            f'<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{own}"><Image>'
            f'<Pixels DimensionOrder="XYCZT" Type="uint16" SizeX="64" SizeY="48" SizeC="2" SizeZ="1" SizeT="1">{parts}'
            "</Pixels></Image></OME>"
        )
        tifffile.imwrite(tmp_path / f"{name}.ome.tif", band, description=xml, metadata=None)
    for path in (tmp_path, *tmp_path.iterdir()):
        assert assert_bands(path, BANDS[1::-1]).name == "s"


@pytest.mark.parametrize("form", [{"ome": True}, {"imagej": True}, {}])
def test_bands_split_out_of_a_stack_keep_its_description_and_still_open(tmp_path, form):
    tifffile.imwrite(tmp_path / "stack.tiff", BANDS, photometric="minisblack", **form)
    with Image.open(tmp_path / "stack.tiff") as stack:
        description = stack.tag_v2[270]
    for number, band in (("001", BANDS[0]), ("012", BANDS[3])):
        Image.fromarray(band).save(tmp_path / f"f_{number}.tif", description=description)
    assert_bands(tmp_path / "f_001.tif", BANDS[[0, 3]])


@pytest.mark.parametrize(("unit", "size"), [("pm", 1e-3), ("Å", 0.1), ("µm", 1e3), ("mm", 1e6), ("m", 1e9)])
def test_ome_wavelengths_in_any_unit(tmp_path, unit, size):
    channels = {"EmissionWavelength": [924 / size, 445 / size], "EmissionWavelengthUnit": [unit] * 2}
    tifffile.imwrite(tmp_path / "a.tif", BANDS[:2], ome=True, metadata={"axes": "CYX", "Channel": channels})
    assert [band.wavelength for band in assert_bands(tmp_path / "a.tif", BANDS[1::-1]).bands] == [445, 924]


@pytest.mark.parametrize(("tag", "value"), [("Compression", 32809), ("PhotometricInterpretation", 32803)])
def test_a_sound_file_in_an_unread_form_is_not_called_damaged(tmp_path, tag, value):
    tifffile.imwrite(tmp_path / "a.tif", BANDS[0])
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as tiff:
        tiff.pages.first.tags[tag].overwrite(value)
    with pytest.raises(mtem.MtemError, match=r"a\.tif: its c.* is not read\. Save it"):
        mtem.read_fragment(tmp_path / "a.tif")
