import io

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from napari_mtem.io.images.sparse_png import png_in_frame

SHAPE = 1500, 3003


@pytest.mark.parametrize("channels", [0, 2, 4])
@pytest.mark.parametrize(
    "box", [np.s_[0:1500, 0:3003], np.s_[700:1401, 13:2000], np.s_[1499:1500, 2990:3003], np.s_[0:0, 0:0]]
)
def test_it_decodes_to_the_box_in_an_empty_frame(box, channels):
    frame = np.zeros((*SHAPE, channels), np.uint8) if channels else np.zeros(SHAPE, bool)
    frame[box] = np.random.default_rng(0).integers(0, 256 if channels else 2, frame[box].shape)
    content = png_in_frame(frame[box], box, SHAPE)
    assert np.array_equal(np.asarray(Image.open(io.BytesIO(content))), frame)
    assert np.array_equal(imagecodecs.png_decode(content).astype(frame.dtype), frame)  # which checks the checksums
