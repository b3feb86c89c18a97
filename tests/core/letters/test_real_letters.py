import pytest

import letter_truth as truth
import napari_mtem as mtem
from support import needs, needs_frames


@needs("letters/*", "qsd/infrared/*")
@needs_frames
@pytest.mark.filterwarnings("ignore::napari_mtem.MtemWarning")
@pytest.mark.parametrize(("name", "placed", "read"), [("105-Fg003", 0.9, 0.6), ("P.Corn.XIII", 0.9, 0.55)])
def test_real_letters_are_placed_and_read(name, placed, read):
    path, known = truth.known_letters(name)
    work = mtem.Annotation(mtem.read_fragment(path))
    assert truth.share_read(work.letters(), known) > read
    work.transcribe(truth.text_of(known))
    assert truth.share_placed(work.letters(), known) > placed
