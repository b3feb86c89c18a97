"""ENVI headers, against their specification."""

import numpy as np
import pytest
import tifffile

import napari_mtem as mtem
from generated_pages import synthetic_page
from napari_mtem.annotation.matching import unmatched
from napari_mtem.batch.finding import plates_in
from support import iou, piece, stack

CUBE = stack()[[0, 5, 11]]
TYPES = {"uint16": 12, "int16": 2, "float32": 4}


def write(folder, more="", cube=CUBE, data="c.raw", name="c"):
    if data:
        (folder / data).write_bytes(cube.tobytes())
    sizes = "bands = {}\nlines = {}\nsamples = {}".format(*cube.shape)
    (path := folder / f"{name}.hdr").write_text(
        f"ENVI\n{sizes}\ndata type = {TYPES[cube.dtype.name]}\ninterleave = bsq\n{more}\n"
    )
    return path


def planes(fragment):
    return np.array([fragment.read(n) for n in range(len(fragment.bands))])


@pytest.mark.parametrize("data", ["c", "c.hyspex", "c.bin", "c.anything"])
def test_the_data_file_is_found_under_any_extension(tmp_path, data):
    write(tmp_path, data=data)
    (tmp_path / "c.log").write_text("captured")
    for place in (tmp_path, tmp_path / "c.hdr", tmp_path / data):
        assert np.array_equal(planes(mtem.read_fragment(place)), CUBE)


def test_of_two_data_files_it_is_the_one_in_the_stated_order(tmp_path):
    (tmp_path / "c.bil").write_bytes(CUBE.transpose(1, 0, 2).tobytes())
    assert np.array_equal(planes(mtem.read_fragment(write(tmp_path, data="c.bsq"))), CUBE)


@pytest.mark.parametrize("data", ["c", "c.tif", "c.dat"])
def test_a_header_may_describe_a_tiff(tmp_path, data):
    tifffile.imwrite(tmp_path / data, CUBE, photometric="minisblack", planarconfig="separate", compression="zlib")
    write(tmp_path, "file type = TIFF\nwavelength = {445, 638, 924}", data=None)
    fragment = mtem.read_fragment(tmp_path)
    assert np.array_equal(planes(fragment), CUBE) and fragment.bands[-1].wavelength == 924


@pytest.mark.parametrize(("kind", "value"), [("uint16", 65535), ("int16", -9999), ("float32", -3.40282e38)])
def test_a_declared_border_is_black(tmp_path, kind, value):
    cube = np.pad(CUBE.astype(kind), ((0, 0), (30, 30), (30, 30)), constant_values=value)
    result = mtem.Annotation(mtem.read_fragment(write(tmp_path, f"data ignore value = {value}", cube))).result
    assert iou(result.parchment, np.pad(piece().parchment, 30)) > 0.95


def test_bad_bands_are_left_out(tmp_path):
    fragment = mtem.read_fragment(write(tmp_path, "bbl = {0, 1, 1, 1.0, 0}", np.pad(CUBE, ((1, 1), (0, 0), (0, 0)))))
    assert np.array_equal(planes(fragment), CUBE) and np.array_equal(fragment.first, CUBE[0])
    with pytest.raises(mtem.MtemError, match="all its bands as bad"):
        mtem.read_fragment(write(tmp_path, "bbl = {0, 0, 0}"))


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("band names = {Band 1:scan_2019.dat, Band 2:scan_2019.dat, Band 3:scan_2019.dat}", [None] * 3),
        ("band names = {scan_2019.dat, scan_2020.dat, scan_2021.dat}", [None] * 3),
        ("wavelength units = Unknown\nwavelength = {1, 2, 3}", [None] * 3),
        ("wavelength = {1.0, 2.0, 3.0}", [None] * 3),
        ("wavelength units = Index\nwavelength = {401, 502, 603}", [None] * 3),
        ("wavelength = {0.4, 0.5, 1}", [400, 500, 1000]),
        ("wavelength units = Micrometers\nwavelength = {1, 2, 3}", [1000, 2000, 3000]),
        ("wavelength units = Wavenumber\nwavelength = {25000, 20000, 10000}", [400, 500, 1000]),
        ("wavelength units = Wavenumber\nwavelength = {16000, 12500, 10000}", [625, 800, 1000]),
        ("wavelength units = Angstroms\nwavelength = {4000, 5000, 10000}", [400, 500, 1000]),
        ("wavelength units = mm\nwavelength = {0.0004, 0.0005, 0.001}", [400, 500, 1000]),
    ],
)
def test_wavelengths(tmp_path, more, expected):
    fragment = mtem.read_fragment(write(tmp_path, more))
    assert [band.wavelength and round(band.wavelength) for band in fragment.bands] == expected
    assert np.array_equal(fragment.last, CUBE[-1])


def test_references_are_no_fragments(tmp_path):
    for name in ("c", "DARKREF_c", "WHITEREF_c"):
        write(tmp_path, data=f"{name}.raw", name=name)
    assert mtem.read_fragment(tmp_path).name == "c"
    assert mtem.read_fragment(tmp_path / "DARKREF_c.hdr").name == "DARKREF_c"


@pytest.mark.slow
@pytest.mark.parametrize("black", [[0], [2], [0, 1, 2]])
@pytest.mark.filterwarnings("ignore::napari_mtem.MtemWarning")
def test_a_black_band_raises_nothing(tmp_path, black):
    (cube := synthetic_page().bands[::2].copy())[black] = 0
    work = mtem.Annotation(mtem.read_fragment(write(tmp_path, cube=cube)))
    assert work.result.warnings or 2 not in black
    work.paint("S_I", np.eye(600, 700))
    work.learn()
    assert work.result.ink[50, 50]


def test_a_cube_whose_data_is_replaced_is_segmented_and_indexed_again(tmp_path, command):
    header = write(tmp_path)
    arguments = "segment", header, "-o", tmp_path / "out", "--method", "otsu"
    (plate,), _ = plates_in([header], tmp_path / "index")
    plate.run()
    assert command(*arguments)[1].startswith("1 segmented") and command(*arguments)[1].startswith("1 up to date")
    assert plate.signature() is not None
    (tmp_path / "c.raw").write_bytes(CUBE[:, ::-1].tobytes())
    assert command(*arguments)[1].startswith("1 segmented") and plate.signature() is None


def test_two_cubes_with_equal_headers_are_two_pictures(tmp_path):
    cubes = [write(tmp_path, cube=np.roll(CUBE, n, axis=2), data=f"{n}.raw", name=str(n)) for n in range(3)]
    own, *theirs = (mtem.Annotation(mtem.read_fragment(path), "otsu")._work.up_to_date() for path in cubes)
    others = own.decisions.others.holding(unmatched(own, theirs[0])).holding(unmatched(own, theirs[1]))
    assert [other.name for other in others] == ["1", "2"]
