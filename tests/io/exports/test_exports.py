import json

import numpy as np
import pytest
import shapely
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import napari_mtem as mtem
from napari_mtem.core.values.arrays import bounding_box
from napari_mtem.io.exports.outlines import outlines
from support import patch, read_pair, read_png


def covered(geometry, shape):
    rows, columns = np.indices(shape)
    return shapely.contains_xy(geometry, columns + 0.5, rows + 0.5)


@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 0.3, 0.6, 0.9, 1]))
def test_outlines_are_valid_and_cover_exactly_the_pixels(seed, density):
    mask = np.pad(np.random.default_rng(seed).random((9, 12)) < density, ((3, 0), (5, 1)))
    geometry = outlines(mask)
    assert geometry.is_valid
    assert geometry.area == mask.sum()
    assert np.array_equal(covered(geometry, mask.shape), mask)


@pytest.mark.slow
def test_every_format_holds_the_corrected_masks(work, tmp_path):
    work.paint("S_I", patch((400, 460), np.s_[20:30, 40:50]))
    work.paint("S_P", patch((400, 460), np.s_[250:260, 300:310]), on=False)
    with pytest.warns(mtem.MtemWarning, match="scale is not known"):
        work.export(tmp_path, ["all"])
    ink, parchment = work.result.ink, work.result.parchment

    def picture(name):
        with Image.open(tmp_path / name) as image:
            return np.array(image)

    assert np.array_equal(read_pair(tmp_path, "frag"), (ink, parchment))
    assert np.array_equal(picture("background_masks/frag.png"), ~parchment * np.uint8(255))
    assert np.array_equal(picture("frag_picture.png") == 255, np.dstack([ink, parchment & ~ink, ~parchment]))
    assert np.array_equal(tifffile.imread(tmp_path / "frag_labels.tif"), parchment.astype(int) + ink)
    assert np.array_equal(read_png(tmp_path / "frag_ink.png"), ~ink)
    assert np.array_equal(picture("frag_cutout.png")[..., 3] == 255, parchment[bounding_box(parchment)])
    outline = shapely.from_wkt((tmp_path / "frag_parchment.wkt").read_text())
    assert any(polygon.interiors for polygon in outline.geoms)
    assert np.array_equal(covered(outline, ink.shape), parchment)
    feature = json.loads((tmp_path / "frag.geojson").read_text())["features"][1]
    assert feature["properties"]["class"] == feature["properties"]["classification"]["name"] == "ink"
    assert np.array_equal(covered(shapely.geometry.shape(feature["geometry"]), ink.shape), ink)
    gamma = (work.fragment.last / 65535) ** (1 / 2.2)
    assert np.abs(picture("frag_last_normalized.png") - 255 * (gamma - gamma.min()) / np.ptp(gamma)).max() < 0.51


def test_an_export_replaces_nothing_unasked(work, tmp_path):
    work.export(tmp_path)
    work.export(tmp_path)
    work.paint("S_I", patch((400, 460), (0, 0)))
    with pytest.raises(mtem.MtemError, match="--overwrite"):
        work.export(tmp_path, ["picture", "masks"])
    assert not (tmp_path / "frag_picture.png").exists()
    work.export(tmp_path, overwrite=True)
    assert read_pair(tmp_path, "frag")[0][0, 0]
