import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from jp2 import GREY, jp2
from support import infrared_picture, iou, piece

SHADES, SHAPE = infrared_picture(), piece().parchment
# As in our own cut-outs, what is clear has the colour of the skin.
FILLED, ALPHA = np.where(SHAPE, SHADES, np.median(SHADES[SHAPE])).astype(np.uint8), SHAPE * np.uint8(255)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.png", lambda path: Image.fromarray(np.dstack([FILLED, ALPHA])).save(path)),
        ("a.png", lambda path: Image.fromarray(np.dstack([FILLED] * 3 + [ALPHA])).save(path)),
        (
            "a.png",
            lambda path: Image.fromarray(np.where(SHAPE, SHADES | 1, np.uint8(180))).save(path, transparency=180),
        ),
        ("a.png", lambda path: path.write_bytes(imagecodecs.png_encode(np.dstack([FILLED, ALPHA]) * np.uint16(257)))),
        ("a.tif", lambda path: tifffile.imwrite(path, np.dstack([FILLED, ALPHA]), extrasamples=["unassalpha"])),
        ("a.jp2", lambda path: path.write_bytes(jp2(np.dstack([FILLED, ALPHA]), GREY, roles=[(0, 1), (1, 0)]))),
    ],
)
def test_what_is_clear_in_a_grey_picture_is_background(tmp_path, name, write):
    write(tmp_path / name)
    fragment = mtem.read_fragment(tmp_path)
    result = mtem.Annotation(fragment).result
    assert fragment.first is None and (fragment.last[~SHAPE] == np.iinfo(fragment.last.dtype).max).all()
    assert iou(result.parchment, SHAPE) > 0.98 and iou(result.ink, piece().ink) > 0.75


def test_our_own_cut_out_of_raw_bands_is_read_again(work, tmp_path):
    path = work.export(tmp_path, ["pieces"])[0]
    opaque = imagecodecs.png_decode(path.read_bytes())[..., 3] > 0
    result = mtem.Annotation(mtem.read_fragment(path)).result
    assert iou(result.parchment, opaque) > 0.95 and 0.05 < result.ink.sum() / opaque.sum() < 0.4


def test_an_alpha_channel_of_zeros_hides_nothing(tmp_path):
    Image.fromarray(np.dstack([SHADES, SHADES * 0])).save(tmp_path / "a.png")
    assert np.array_equal(mtem.read_fragment(tmp_path).last, SHADES)
