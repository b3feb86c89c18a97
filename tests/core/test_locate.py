import numpy as np
import pytest

from napari_mtem.core.arrays import whole
from napari_mtem.core.bands import Bands
from napari_mtem.core.locate import locate_fragment
from napari_mtem.core.region import inside_box
from support import NAMES, QSD, in_frame, needs_qsd, piece, read_png, real


def check(frame):
    inside = inside_box(locate_fragment(frame.bands), whole(frame.ink.shape))
    assert np.count_nonzero(frame.parchment & ~inside) <= 1e-3 * frame.parchment.sum()
    unit = min(inside.shape) // 22
    assert not inside[: 3 * unit].any()
    assert not inside[-3 * unit :].any()
    assert not inside[:, : 2 * unit].any()


@pytest.mark.parametrize("seed", range(3))
def test_the_sample_in_a_small_frame(seed):
    check(in_frame(piece(), (1500, 2000), seed))


@needs_qsd
@pytest.mark.parametrize("seed", range(len(NAMES)))
def test_real_fragments_in_full_frames(seed):
    check(in_frame(real(NAMES[seed]), seed=seed))


@needs_qsd
def test_no_real_outline_passes_for_furniture():
    for path in (QSD / "parchment_masks").glob("*.png"):
        last = np.where(read_png(path), 1000, 120)
        assert locate_fragment(Bands(np.full_like(last, 100), last)) == (), path.name


@needs_qsd
@pytest.mark.parametrize("name", NAMES)
def test_cropped_images_are_left_whole(name):
    bands = real(name).bands
    assert locate_fragment(bands) == ()
    assert locate_fragment(bands.crop(np.s_[bands.shape[0] // 2 :, : bands.shape[1] // 2])) == ()
