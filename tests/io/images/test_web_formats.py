"""Formats besides TIFF and PNG, and grey pictures that are stored in colour."""

import cv2
import imagecodecs
import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from support import infrared_picture

GREY = infrared_picture()
BROWN = (GREY[..., None] * np.array([1, 0.75, 0.5])).astype(np.uint8)
FORMATS = {"jp2": "JPEG2000", "webp": "WEBP", "bmp": "BMP", "avif": "AVIF", "jfif": "JPEG"}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["a.{}", "a.png", "a.download", "a"])
def test_a_picture_is_read_by_its_contents(tmp_path, suffix, name):
    path = tmp_path / name.format(suffix)
    for picture in (GREY, BROWN):
        Image.fromarray(picture).save(path, FORMATS[suffix], quality=95)
        fragment = mtem.read_fragment(tmp_path)
        assert (fragment.name, fragment.is_colour) == ("a", picture is BROWN)
        assert np.abs(fragment.last.astype(int) - GREY).mean() < 3
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(mtem.MtemError, match="truncated"):
        mtem.read_fragment(path)


@pytest.mark.parametrize(
    ("name", "encode"),
    [
        ("a.jpg", lambda values: imagecodecs.jpeg8_encode(values, level=98, bitspersample=12)),
        ("a.jpg", lambda values: imagecodecs.jpeg8_encode(values, lossless=True, bitspersample=12)),
        ("a.avif", lambda values: imagecodecs.avif_encode(values, level=100, speed=10, bitspersample=12)),
        ("a.jp2", lambda values: imagecodecs.jpeg2k_encode(values, level=0)),
    ],
)
def test_deep_pictures_keep_their_depth(tmp_path, name, encode):
    values = GREY.astype(np.uint16) * 16
    (path := tmp_path / name).write_bytes(encode(values))
    assert np.abs(mtem.read_fragment(path).last.astype(int) - values).mean() < 8
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(mtem.MtemError, match="truncated"):
        mtem.read_fragment(path)


def one_pixel_off(picture):
    picture[5, 5, 0] += 1


def slight_tint(picture):
    picture[:] = np.minimum(picture * np.array([1.04, 1, 0.95]) + (2, 0, 0), 255)


def caption(picture):
    cv2.putText(picture, "Plate 124", (10, 385), 0, 0.8, (255, 40, 40), 2)


def logo(picture):
    picture[10:50, 10:90] = (20, 60, 220)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["png", "tif", "jpg"])
@pytest.mark.parametrize("change", [one_pixel_off, slight_tint, caption, logo])
def test_a_touch_of_colour_leaves_a_picture_grey(tmp_path, change, suffix):
    change(picture := np.dstack([GREY] * 3))
    Image.fromarray(picture).save(tmp_path / f"a.{suffix}", quality=95)
    fragment = mtem.read_fragment(tmp_path)
    assert fragment.first is None
    assert np.abs(fragment.last.astype(int) - GREY)[60:350].mean() < 2


def test_a_small_brown_fragment_on_a_large_mount_is_in_colour(tmp_path):
    Image.fromarray(np.pad(BROWN, ((500, 500), (500, 500), (0, 0)), constant_values=240)).save(tmp_path / "a.png")
    assert mtem.read_fragment(tmp_path).is_colour


@pytest.mark.parametrize("suffix", ["png", "gif", "webp"])
def test_an_animation_is_refused(tmp_path, suffix):
    Image.fromarray(GREY).save(tmp_path / f"a.{suffix}", save_all=True, append_images=[Image.fromarray(GREY[::-1])])
    with pytest.raises(mtem.MtemError, match="an animation"):
        mtem.read_fragment(tmp_path)
