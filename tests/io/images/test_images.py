import struct
import subprocess
import sys

import imagecodecs
import numpy as np
import pytest
import tifffile

import napari_mtem as mtem
from napari_mtem.core.values.bands import WAVELENGTHS
from support import VERSION_1, rewrite_annotation

BANDS = np.random.default_rng(0).integers(0, 3000, (12, 48, 64)).astype(np.uint16)
ORDER = [5, 11, 0, 3, 1, 2, 4, 10, 9, 8, 7, 6]
SHUFFLED = [WAVELENGTHS[index] for index in ORDER]


def assert_read(path, bands=BANDS):
    fragment = mtem.read_fragment(path)
    assert np.array_equal(fragment.first, bands[0], equal_nan=True)
    assert np.array_equal(fragment.last, bands[-1], equal_nan=True)
    assert fragment.first.dtype.isnative
    return fragment


def write_pair(folder, write, suffix="tif", bands=BANDS):
    for number, band in (("001", bands[0]), ("012", bands[-1])):
        write(folder / f"a_{number}.{suffix}", band)
    return folder / f"a_001.{suffix}"


@pytest.mark.parametrize(
    "options",
    [
        *({"compression": name} for name in (None, "lzw", "zlib", "zstd", "packbits")),
        {"tile": (16, 16), "compression": "lzw", "predictor": True},
        {"rowsperstrip": 5, "byteorder": ">"},
        {"bigtiff": True},
        {"imagej": True},
        {"ome": True},
        {"metadata": None},
    ],
    ids=str,
)
def test_encodings(tmp_path, options):
    assert_read(write_pair(tmp_path, lambda path, band: tifffile.imwrite(path, band, **options)))
    tifffile.imwrite(tmp_path / "stack.tif", BANDS, **options)
    assert np.array_equal(assert_read(tmp_path / "stack.tif").read(4), BANDS[4])


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (np.moveaxis(BANDS, 0, -1), {}),
        (np.moveaxis(BANDS, 0, -1), {"planarconfig": "contig", "photometric": "minisblack"}),
        (np.moveaxis(BANDS[[0, -1]], 0, -1), {"planarconfig": "contig", "photometric": "minisblack"}),
        (np.moveaxis(BANDS[[0, -1]], 0, -1), {}),
        (BANDS, {"planarconfig": "separate", "photometric": "minisblack"}),
        (BANDS[[0, 5, -1]], {"photometric": "minisblack"}),
        (np.stack([BANDS] * 3, axis=-1), {"photometric": "rgb"}),
        (BANDS, {"imagej": True, "truncate": True}),
        (BANDS[ORDER], {"imagej": True, "metadata": {"Labels": [f"{nm} nm" for nm in SHUFFLED]}}),
        (
            BANDS[ORDER],
            {"ome": True, "metadata": {"axes": "CYX", "Channel": {"EmissionWavelength": SHUFFLED}}},
        ),
        (
            BANDS[ORDER],
            {"ome": True, "metadata": {"axes": "CYX", "Channel": {"Name": [f"{nm}nm" for nm in SHUFFLED]}}},
        ),
    ],
)
def test_stack_layouts(tmp_path, array, options):
    tifffile.imwrite(tmp_path / "stack.tif", array, **options)
    assert_read(tmp_path / "stack.tif")


@pytest.mark.parametrize("layout", ["thumbnail first", "thumbnail last", "sub-images", "levels as pages"])
def test_thumbnails_and_pyramids_are_not_bands(tmp_path, layout):
    def write(path, image):
        with tifffile.TiffWriter(path) as tiff:
            if layout == "thumbnail first":
                tiff.write(np.zeros((6, 8, 3), np.uint8), metadata=None)
            tiff.write(image, metadata=None, subifds=1 if layout == "sub-images" else None)
            if layout == "thumbnail last":
                tiff.write(np.zeros((6, 8), np.uint16), metadata=None)
            elif layout != "thumbnail first":
                tiff.write(image[..., ::2, ::2], subfiletype=1, metadata=None)

    assert_read(write_pair(tmp_path, write))
    write(tmp_path / "stack.tif", BANDS)
    assert len(assert_read(tmp_path / "stack.tif").bands) == 12


def test_a_stack_written_page_by_page(tmp_path):
    for band in BANDS:
        tifffile.imwrite(tmp_path / "stack.tif", band, append=True)
    assert len(assert_read(tmp_path / "stack.tif").bands) == 12


@pytest.mark.parametrize("channels", [1, 3])
def test_grey_as_png_or_rgb(tmp_path, channels):
    def as_saved(band):
        return np.dstack([band] * channels).squeeze()

    assert_read(write_pair(tmp_path, lambda path, band: tifffile.imwrite(path, as_saved(band))))
    (tmp_path / "png").mkdir()
    assert_read(
        write_pair(tmp_path / "png", lambda p, band: p.write_bytes(imagecodecs.png_encode(as_saved(band))), "png")
    )


@pytest.mark.parametrize("bands", [BANDS.astype(np.uint8), np.where(BANDS < 50, np.nan, BANDS).astype(np.float32)])
def test_other_types_keep_their_values(tmp_path, bands):
    assert_read(write_pair(tmp_path, tifffile.imwrite, bands=bands), bands)


@pytest.mark.parametrize("metadata", [{}, None])
@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.6, 0.95, 0.99])
def test_a_truncated_stack_never_passes_for_a_shorter_one(tmp_path, share, compression, metadata, capfd):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, BANDS, compression=compression, metadata=metadata)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(mtem.MtemError, match=r"stack\.tif.*(truncated|empty)"):
        mtem.read_fragment(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("last", "words"),
    [
        (BANDS[-1, :40], "differ in size"),
        (BANDS[-1].astype(np.uint8), "for display"),
        (BANDS[:3].transpose(1, 2, 0), "colour"),
    ],
)
def test_a_last_band_that_does_not_match(tmp_path, last, words):
    path = write_pair(tmp_path, tifffile.imwrite)
    tifffile.imwrite(tmp_path / "a_012.tif", last)
    with pytest.raises(mtem.MtemError, match=words):
        mtem.read_fragment(path)


def test_ambiguous_stacks_are_refused(tmp_path):
    tifffile.imwrite(tmp_path / "time.tif", BANDS.reshape(2, 6, 48, 64))
    for band in (BANDS[0], BANDS[1], BANDS[2, :46, :60]):
        tifffile.imwrite(tmp_path / "uneven.tif", band, append=True)
    tifffile.imwrite(tmp_path / "many.tif", np.zeros((300, 310, 310), np.uint8), compression="zlib")
    for name, words in (("time", "ambiguous"), ("uneven", "differ in size"), ("many", "over 256 bands")):
        with pytest.raises(mtem.MtemError, match=words):
            mtem.read_fragment(tmp_path / f"{name}.tif")


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_huge_headers_are_refused_under_a_memory_cap(tmp_path):
    def huge_tiff(path, band):
        tifffile.imwrite(path, band, metadata=None)
        with tifffile.TiffFile(path, mode="r+b") as tiff:
            for tag in ("ImageWidth", "ImageLength"):
                tiff.pages.first.tags[tag].overwrite(60_000)

    def huge_png(path, band):
        content = imagecodecs.png_encode(band)
        path.write_bytes(content[:16] + struct.pack(">II", 60_000, 60_000) + content[24:])

    (tmp_path / "png").mkdir()
    script = """
import resource, sys, psutil, napari_mtem as m
m.read_fragment, m.Annotation
cap = psutil.Process().memory_info().vms + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try: (m.Annotation.load if path.endswith("mtem") else m.read_fragment)(path)
    except m.MtemError as error: print(error)
"""
    rewrite_annotation(VERSION_1, tmp_path / "a.mtem", lambda document, _: document.update(shape=[60_000, 60_000]))
    paths = (
        write_pair(tmp_path, huge_tiff),
        write_pair(tmp_path / "png", huge_png, "png"),
        tmp_path / "a.mtem",
    )
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True).count("over the limit") == 3
