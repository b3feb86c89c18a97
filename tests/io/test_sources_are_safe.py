"""No write replaces a source, whatever the user agrees to."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import napari_mtem as mtem
from support import infrared_picture, stack, write_fragment


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_bands_are_not_exported_over_raw_bands(command, tmp_path):
    first = write_fragment(tmp_path / "multispectral_images")
    tifffile.imwrite(first.with_name("frag_011.tif"), stack()[-2])
    before = contents(tmp_path)
    with pytest.raises(mtem.MtemError, match=r"frag_012\.tif.*never replaced"):
        mtem.Annotation(mtem.read_fragment(first, (1, 11)), "otsu").export(tmp_path, ["masks", "bands"], overwrite=True)
    mtem.Annotation(mtem.read_fragment(first), "otsu").export(tmp_path, ["bands"], overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("victim", "format_"), [("infrared/a.png", "bands"), ("a_ink.png", "ink")])
def test_a_photograph_that_was_never_opened_is_safe_too(tmp_path, victim, format_):
    (tmp_path / "infrared").mkdir()
    Image.fromarray(infrared_picture(40)).save(tmp_path / victim)
    before = contents(tmp_path)
    work = mtem.Annotation(mtem.Fragment.from_arrays("a", [infrared_picture()]), "otsu")
    with pytest.raises(mtem.MtemError, match="never replaced"):
        work.export(tmp_path, [format_], overwrite=True)
    with pytest.raises(mtem.MtemError, match="never replaced"):
        work.save(tmp_path / victim, overwrite=True)
    assert contents(tmp_path) == before


def test_a_batch_does_not_write_a_mask_over_its_input(command, tmp_path):
    (tmp_path / "ink_masks").mkdir()
    Image.fromarray(infrared_picture()).save(source := tmp_path / "ink_masks" / "a.png")
    command("segment", source, "-o", tmp_path, "--method", "otsu")
    assert np.array_equal(Image.open(source), infrared_picture())
