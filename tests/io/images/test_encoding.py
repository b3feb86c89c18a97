import io
import zlib

import numpy as np
import pytest
from PIL import Image

from napari_mtem.io.images.encoding import encode_png


@pytest.mark.parametrize("shape", [(1, 1), (32, 5), (33, 70), (200, 31)])
@pytest.mark.parametrize("filled_rows", [np.s_[:0], np.s_[:], np.s_[-1:], np.s_[90:100]])
def test_a_mask_reads_back_as_0_and_255_wherever_it_is_empty(shape, filled_rows):
    mask = np.zeros(shape[::-1], bool).T  # not contiguous
    mask[filled_rows] = np.random.default_rng(0).random(mask[filled_rows].shape) < 0.5
    with Image.open(io.BytesIO(encode_png(mask, 300))) as image:
        assert (image.mode, round(image.info["dpi"][0])) == ("L", 300)
        assert np.array_equal(np.array(image), mask * 255)


def test_a_masks_checksum_is_right_across_empty_strips():
    mask = np.zeros((500, 3000), bool)
    mask[40:50], mask[300:310, ::3] = True, True
    content = encode_png(mask)
    rows = zlib.decompress(content[content.index(b"IDAT") + 4 : content.rindex(b"IEND") - 8])  # checks the sum
    assert rows == np.pad(mask * np.uint8(255), ((0, 0), (1, 0))).tobytes()
