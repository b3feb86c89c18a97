import struct

import numpy as np
import pytest

from napari_mtem.core.editing.corrections import Edits
from napari_mtem.core.values.arrays import whole
from napari_mtem.core.values.boxed import Boxed
from napari_mtem.io.stored.packing import pack_edits, pack_mask, unpack_edits, unpack_mask

SHAPE = 500, 701


def image():
    values = np.zeros(SHAPE, np.uint8)
    values[:256, :384] = 1
    values[400:, 600:] = np.random.default_rng(0).integers(0, 4, (100, 101))
    return values


def test_masks_and_edits_come_back_whole_and_like_tiles_are_stored_once():
    assert np.array_equal(unpack_mask(pack_mask(Boxed.of(image() > 0)), SHAPE).framed(), image() > 0)
    packed = pack_edits(Edits.from_image(image()))
    assert np.array_equal(unpack_edits(packed, SHAPE, 3).read(whole(SHAPE)), image())
    assert len(packed) < 4 * 128**2


@pytest.mark.parametrize(
    "unpack",
    [
        lambda: unpack_mask(pack_mask(Boxed.of(image() > 0))[:-1], SHAPE),
        lambda: unpack_mask(pack_mask(Boxed.of(image() > 0)), (400, 701)),
        lambda: unpack_mask(struct.pack("<I", 2**31), SHAPE),
        lambda: unpack_edits(pack_edits(Edits.from_image(image())), SHAPE, 2),
        lambda: unpack_edits(pack_edits(Edits.from_image(image())), (300, 701), 3),
    ],
)
def test_what_does_not_fit_is_refused(unpack):
    with pytest.raises(ValueError, match=r"."):
        unpack()
