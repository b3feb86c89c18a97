"""Raw files are TIFFs whose first page is a thumbnail."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from napari_mtem.io.bands.discovery import account_for
from support import infrared_picture

GREY = infrared_picture()
SENSOR = {"photometric": "cfa", "extratags": [(33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]}
DNG = [(50706, "B", 4, (1, 4, 0, 0))]


def write_under_a_thumbnail(path, tags=(), **picture):
    with tifffile.TiffWriter(path) as tiff:
        tiff.write(np.dstack([GREY[::3, ::3]] * 3), subfiletype=1, subifds=1, extratags=tags, metadata=None)
        tiff.write(GREY.astype(np.uint16) * 16, metadata=None, **picture)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.NEF", SENSOR), ("a.tif", SENSOR), ("a.download", {"tags": DNG}), ("a.dng", {"tags": DNG}), ("a.iiq", {})],
)
def test_a_raw_file_is_refused_and_the_jpeg_beside_it_is_read(tmp_path, name, kind):
    write_under_a_thumbnail(tmp_path / name, **kind)
    Image.fromarray(GREY).save(tmp_path / "a.jpg")
    with pytest.raises(mtem.MtemError, match=r"camera raw file.*Save it as TIFF"):
        mtem.read_fragment(tmp_path / name)
    ((candidate,), passed_over), _ = account_for([tmp_path])
    assert (candidate.name, candidate.path.name) == ("a", "a.jpg") and "camera raw" in passed_over[tmp_path / name]


def test_an_ordinary_picture_under_its_thumbnail_is_read_whole(tmp_path):
    write_under_a_thumbnail(tmp_path / "a.tif")
    assert np.array_equal(mtem.read_fragment(tmp_path).last, GREY.astype(np.uint16) * 16)
