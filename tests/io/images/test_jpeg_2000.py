import imagecodecs
import numpy as np
import pytest
import yaml

import napari_mtem as mtem
from jp2 import CMYK, GREY, GREY_PROFILE, RGB_PROFILE, SRGB, SYCC, jp2
from napari_mtem.io.images.pictures import IMAGE_SUFFIXES
from support import infrared_picture, stack
from training import ROOT

SHADES = infrared_picture()
PALETTE = (np.arange(256)[:, None] * np.array([1, 0.75, 0.5])).astype(np.uint8)
BROWN = PALETTE[SHADES]


def read(tmp_path, content, name="a.jp2"):
    (tmp_path / name).write_bytes(content)
    return mtem.read_fragment(tmp_path)


def colours(fragment):
    assert fragment.is_colour
    return np.dstack([fragment.read(index) for index in (2, 1, 0)])


@pytest.mark.parametrize("values", [SHADES, SHADES.astype(np.uint16) * 257, stack()[-1]])
def test_a_profile_leaves_grey_values_as_they_are(tmp_path, values):
    fragment = read(tmp_path, jp2(values, GREY_PROFILE))
    assert fragment.first is None and np.array_equal(fragment.last, values)


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        lambda: jp2(BROWN, RGB_PROFILE),
        lambda: jp2(SHADES, SRGB, palette=PALETTE),
        lambda: jp2(BROWN[..., ::-1].copy(), SRGB, roles=[(0, 3), (0, 2), (0, 1)]),
        lambda: jp2(np.dstack([SHADES * 0 + 255, BROWN]), SRGB, roles=[(1, 0), (0, 1), (0, 2), (0, 3)]),
        lambda: jp2(np.dstack([255 - BROWN, SHADES * 0]), CMYK),
        lambda: jp2(np.dstack([np.full_like(BROWN, (0, 64, 128)), 255 - SHADES]), CMYK),
    ],
)
def test_colours_are_what_the_boxes_say(tmp_path, content):
    assert np.abs(colours(read(tmp_path, content())).astype(int) - BROWN).max() <= 1


def test_luma_and_chroma_become_rgb(tmp_path):
    found = colours(read(tmp_path, jp2(np.dstack([SHADES, SHADES * 0 + 98, SHADES * 0 + 148]), SYCC)))
    assert np.abs(found[SHADES == 150].astype(int) - (178, 146, 97)).max() <= 1


def test_twelve_bit_alpha_is_opaque_at_4095(tmp_path):
    values = np.dstack([BROWN.astype(np.uint16) * 16, np.full(SHADES.shape, 4095, np.uint16)])
    values[:9, :, 3] = 0
    found = colours(read(tmp_path, jp2(values, SRGB, 12, roles=[(0, 1), (0, 2), (0, 3), (1, 0)])))
    assert np.array_equal(found[9:], values[9:, :, :3]) and (found[:9] == 4095).all()


@pytest.mark.slow
@pytest.mark.parametrize("space", [GREY, SRGB, 0])
def test_twelve_components_are_twelve_bands(tmp_path, space):
    fragment = read(tmp_path, jp2(np.dstack(stack()), space))
    assert not fragment.is_colour and np.array_equal([fragment.read(index) for index in range(12)], stack())


def test_lab_is_refused_and_not_misread(tmp_path):
    with pytest.raises(mtem.MtemError, match=r"a\.jp2: it is sound, but in a form that is not read"):
        read(tmp_path, jp2(BROWN, 14))


def test_the_high_throughput_kind_is_read(tmp_path):
    assert np.array_equal(read(tmp_path, imagecodecs.htj2k_encode(SHADES), "a.jph").last, SHADES)


def test_napari_offers_the_reader_for_every_ending():
    (reader,) = yaml.safe_load((ROOT / "napari.yaml").read_text())["contributions"]["readers"]
    assert {".jph", *IMAGE_SUFFIXES, ".mtem", ".mtms"} == {pattern[1:] for pattern in reader["filename_patterns"]}
