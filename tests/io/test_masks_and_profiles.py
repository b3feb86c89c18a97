import numpy as np
import pytest
from PIL import Image

import napari_mtem as mtem
from napari_mtem.io.masks import PolarityError, find_masks, read_mask, read_masks
from napari_mtem.io.stored.profiles import save_profile
from support import patch, stack

MASK = patch((40, 50), np.s_[8:30, 10:35])
INK = patch((40, 50), np.s_[12:16, 14:30])


def coloured(mask, on, off):
    return Image.fromarray(np.where(mask[..., None], on, off).astype(np.uint8))


def with_palette(indices, colours):
    picture = Image.fromarray(indices.astype(np.uint8)).convert("P")
    picture.putpalette(colours)
    return picture


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize("kind", ["ink", "parchment"])
@pytest.mark.parametrize(
    "picture",
    [
        Image.fromarray(MASK.astype(np.uint8)),
        Image.fromarray(MASK.astype(np.uint8) * 255),
        Image.fromarray(MASK.astype(np.uint16) * 65535),
        Image.fromarray(MASK),
        Image.fromarray(~MASK),
        with_palette(~MASK, [255, 255, 255, 0, 0, 0]),
        with_palette(MASK, [0, 0, 0, 128, 0, 0]),
        coloured(MASK, (255, 255, 255), (0, 0, 0)),
        coloured(MASK, (0, 0, 0), (255, 255, 255)),
        coloured(MASK, (255, 0, 0), (255, 255, 255)),
        coloured(MASK, (255, 255, 255, 255), (0, 0, 0, 255)),
        coloured(MASK, (0, 0, 0, 255), (0, 0, 0, 0)),
        coloured(MASK, (255, 0, 0, 100), (255, 255, 255, 0)),
        coloured(MASK, (0, 255), (0, 0)),
    ],
)
def test_forms_of_one_mask(tmp_path, picture, kind, suffix):
    picture.save(tmp_path / f"mask.{suffix}")
    assert np.array_equal(read_mask(tmp_path / f"mask.{suffix}", kind), MASK)


@pytest.mark.parametrize(
    "picture",
    [
        Image.fromarray(MASK.astype(np.uint8) + INK),
        with_palette(MASK.astype(int) + INK, [0, 0, 255, 0, 255, 0, 255, 0, 0]),
        Image.fromarray(np.dstack([INK, MASK & ~INK, ~MASK]).astype(np.uint8) * 255),
    ],
)
def test_three_classes_in_one_picture(tmp_path, picture):
    picture.save(tmp_path / "both.png")
    assert np.array_equal(read_masks(find_masks(tmp_path / "both.png", "a"), MASK.shape), (INK, MASK))


def test_masks_that_cannot_be_read_safely(tmp_path):
    path = tmp_path / "one.png"
    Image.fromarray(~patch(MASK.shape, np.s_[:9, :20])).save(path)
    with pytest.raises(PolarityError, match="--foreground"):
        read_mask(path, "parchment")
    assert read_mask(path, "parchment", "black").sum() == 180
    with pytest.raises(mtem.MtemError, match="both ink and parchment"):
        read_masks(find_masks(path, "a"), MASK.shape)
    with pytest.raises(mtem.MtemError, match="should be 9 x 9"):
        read_masks({"ink": path, "parchment": path}, (9, 9), "white")
    Image.fromarray(stack()[-1]).save(path)
    with pytest.raises(mtem.MtemError, match="shades of grey"):
        read_mask(path, "ink")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_profiles_as_notepad_saves_them(tmp_path, encoding):
    profile, path = mtem.load_profile("qsd").replace(name="קומראן"), tmp_path / "profile.json"
    save_profile(profile, path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert mtem.load_profile(path) == profile


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 2', "Upgrade"),
        ("mtem-profile", "other", "not an MTEM profile"),
        ("[10.0, 313.0", "[7.0, 313.0", "must rise"),
        ("313.0", "NaN", "finite"),
        ('"ink":', "ink:", "line"),
    ],
)
def test_bad_profiles_are_explained(tmp_path, old, new, words):
    path = tmp_path / "bad.json"
    save_profile(mtem.load_profile("paper"), path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(mtem.MtemError, match=rf"bad\.json.*{words}"):
        mtem.load_profile(path)


def test_a_few_stray_pixels_of_colour_do_not_spoil_a_mask(tmp_path):
    picture = np.full((60, 80, 3), 255, np.uint8)
    picture[10:30, 10:30], picture[50, 50] = 0, (255, 0, 0)
    Image.fromarray(picture).save(tmp_path / "ink.png")
    assert read_mask(tmp_path / "ink.png", "ink")[10:30, 10:30].all()
