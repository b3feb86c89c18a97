"""A file is replaced on the disk while its fragment is open."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from support import infrared_picture, stack

BROWN = (infrared_picture()[..., None] * np.array([1, 0.75, 0.5])).astype(np.uint8)


def test_a_cut_out_is_of_the_picture_that_was_opened(tmp_path):
    Image.fromarray(BROWN).save(tmp_path / "a.png")
    work = mtem.Annotation(mtem.read_fragment(tmp_path / "a.png"))
    (before, _) = work.export(tmp_path / "before", ["pieces"])
    Image.fromarray(BROWN[::-1] // 2).save(tmp_path / "a.png")
    (after, _) = work.export(tmp_path / "after", ["pieces"])
    assert after.read_bytes() == before.read_bytes()


def test_a_band_of_another_picture_is_not_mixed_in(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", stack())
    fragment = mtem.read_fragment(tmp_path / "a.tif")
    tifffile.imwrite(tmp_path / "a.tif", stack()[:, ::-1], compression="zlib")
    for read in (lambda: fragment.read(5), lambda: fragment.with_pair(1, 2).last):
        with pytest.raises(mtem.MtemError, match=r"a\.tif: it has changed since a was opened"):
            read()
    assert np.array_equal(fragment.last, stack()[-1])
